"""`regstar solve`."""

import argparse
import logging
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from .._base import UNKNOWN, InputError, amount, at_least, counted, time_in_words
from .._graphs import PatrolGraph, data_of, game_of
from .._outputs import Brief, wording, write_report
from .._patrols import as_team, bytes_in, checked_defenders, checked_graphs, load_patrol, set_aside
from .._search import TooFewDefenders, solve
from . import output
from .options import check_outputs, files_read, free_name, graph_from, reading_of
from .summary import described

_CONNECT_SECONDS = 10
_ENDINGS = {"optimal": "; no patrol can do better", "interrupted": "; interrupted"}


class _Size(NamedTuple):
    """A row of --compare: what so many defenders are worth, or why they cannot keep the rules."""

    defenders: int
    value: float | None = None
    out: str | None = None
    least: float | None = None  # chance of a catch at a protected target
    unprotected: int | None = None
    refusal: str | None = None

    def facts(self) -> dict[str, object]:
        facts = self._asdict()
        least = facts["least_caught_if_protected"] = facts.pop("least")
        return facts | {"least_caught": 0.0 if self.unprotected else least}

    def in_words(self, graph: PatrolGraph) -> str:
        if self.value is None or self.least is None:
            return f"no patrol: {self.refusal}"
        return (
            f"{amount(self.value, game_of(graph).highest_cost):<6} {self.unprotected} of "
            f"{len(graph.targets)} targets unprotected, the others caught at least "
            f"{at_least(self.least)}; in {self.out}"
        )


def run(options: argparse.Namespace) -> int:
    if options.objective != "protection" and options.attack_time is None:
        options.attack_time = UNKNOWN
    graph, *others = graphs = [graph_from(source, options) for source in options.graph]
    for each in graphs:
        if data_of(each).notes:  # before the search, so that a misreading can be stopped
            output.list_lines(reading_of(each), sys.stderr)
    if others:
        options.defenders = checked_graphs(graphs, options.defenders)[1]
    out = free_name("patrol") if options.out is None else options.out
    smaller = _smaller_teams(options, out)
    if smaller and options.objective != "protection":
        raise InputError(f"a team can be searched for protection only, not for {options.objective}")
    check_outputs([*smaller.values(), out, options.report], [*options.graph, *files_read(options)])
    check_outputs([options.report, *smaller.values()], [options.start])
    passed_on = (
        "attacker late survive time_limit restarts seed threads start method normalisation logdir"
    )
    settings = {name: vars(options)[name] for name in passed_on.split()}
    settings |= {"objective": options.objective, "bound": options.bound, "progress": True}
    sizes: list[_Size] = []
    with _cluster(options.scheduler) as executor, output.interrupted_on_termination():
        for defenders, path in [*smaller.items(), (options.defenders, out)]:
            settings |= {"defenders": defenders, "executor": executor, "checkpoint": path}
            try:
                result = solve(graphs[:defenders] if others else graph, options.memory, **settings)
            except TooFewDefenders as refusal:
                if path == out:
                    raise
                sizes.append(_Size(defenders, refusal=str(refusal)))
                continue
            settings["start"] = result.patrol
            if options.compare:
                coverage = Brief(as_team(result.patrol)).coverage
                sizes.append(_Size(defenders, result.value, path, *coverage))
            if result.ended == "interrupted" or result.value == game_of(graph).highest_cost:
                break
    if options.compare:
        metadata = result.patrol.metadata
        metadata["by_defenders"] = [(size.defenders, size.value) for size in sizes]
        metadata["coverage_by_defenders"] = [(size.least, size.unprotected) for size in sizes]
        if result.ended == "interrupted" and Path(out).exists():
            out = path  # a smaller team must not replace what the file holds
        if out != path:
            set_aside(out, bytes_in(out))
        result.patrol.save(out)
    if options.report:
        write_report(result.patrol, options.report, confidential=options.confidential)

    runs, ending = len(result.runs), _ENDINGS.get(result.ended, "")
    if result.ended == "optimal" and result.bound and result.bound > result.value:
        ending = "; the patrol meets the bound"
    team = as_team(result.patrol)
    facts, lines, details = described(team)
    facts.update(restarts=runs, seconds=result.seconds, seed=result.seed, ended=result.ended)
    effort = f"{counted(runs, 'restart')} in {time_in_words(result.seconds)}"
    details["Search"] = f"{effort}, seed {result.seed}{ending}"
    highest = game_of(graph).highest_cost
    if options.bound:
        facts["bound"] = result.bound
        lines = {"Value": lines["Value"], "Bound": wording.gap(result.bound, highest)} | lines
    if options.compare:
        facts["by_defenders"] = [size.facts() for size in sizes]
        lines |= {counted(size.defenders, "defender"): size.in_words(graph) for size in sizes}
    lines["Written"] = ", ".join(filter(None, (out, options.report, options.logdir)))
    output.present(options.json, facts | {"out": out}, lines, details)
    return output.INTERRUPTED if result.ended == "interrupted" else 0


def _smaller_teams(options: argparse.Namespace, out: str) -> dict[int, str]:
    """With --compare, the file for each number of defenders below the last."""
    if not options.compare:
        return {}
    if options.defenders is None:
        raise InputError("--compare needs --defenders K, the largest team to try")
    fewest = as_team(load_patrol(options.start)).defenders if options.start else 1
    counts = range(max(fewest, 1 + (options.survive or 0)), checked_defenders(options.defenders))
    return {k: str(Path(out).with_suffix(f".{k}{Path(out).suffix}")) for k in counts}


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: run pip install distributed, or install the extra [dask]"
        ) from None
    # The search says what a lost cluster means for it. Dask would add pages of tracebacks.
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
