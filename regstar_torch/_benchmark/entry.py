"""Runs each method on each graph, and scores what it returns."""

import inspect
import re
import statistics
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future, as_completed
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from .._base import InputError, PatrolWarning, ProgressLine, positive, public, show, whole
from .._bounds import upper_bound
from .._budget import Stopwatch
from .._graphs import PatrolGraph, example, game_of
from .._objectives import Protection
from .._patrols import Patrol, require_patrol
from .._search import solve, uniform_walk
from .suite import SUITE

Method = Callable[..., Patrol]
_Figures = tuple[float, float]
_LONGEST_PROOF = 3.0  # seconds; the bounds on these graphs gain little after that


@public
class BenchmarkRow(NamedTuple):
    """How one method did on one graph. Every value is exact.

    Attributes:
        name: The graph's. `load_graph("example:" + name)` makes one of the fixed set.
        method: "solve", or the name of your own.
        attacker: "vertex" on the signatures, and otherwise "edge".
        mean: Of the values.
        spread: Their standard deviation, or 0 for one seed.
        values: One for each seed.
        seconds: That a run took, on average.
        uniform: The value of the walk that takes every edge alike.
        best_known: The highest value that was known at this release, or None on your own graph.
        bound: A proven value that no patrol exceeds. It may be far above the optimum.
    """

    name: str
    method: str
    attacker: str
    mean: float
    spread: float
    values: tuple[float, ...]
    seconds: float
    uniform: float
    best_known: float | None
    bound: float


@public
def benchmark(
    methods: Method | Mapping[str, Method] | None = None,
    *,
    only: str = "",
    seeds: int = 3,
    time_limit: float = 10.0,
    graphs: Mapping[str, PatrolGraph] | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> list[BenchmarkRow]:
    """Run `solve`, and any methods of your own, on a fixed set of generated graphs.

    Args:
        methods: A function from a graph to a `Patrol`, or several by name. Each also gets `seed`,
            `attacker` and `time_limit` if it has parameters of those names. Its patrol is scored
            afresh, on the benchmark's graph and against its attacker.
        only: A regular expression that picks graphs by their names.
        seeds: How many runs each method has on each graph, with the seeds 0, 1, and so on.
        time_limit: The seconds for each run of `solve`. Your own methods are timed, not stopped.
        graphs: Your own by name, in place of the fixed set. They face the edge attacker.
        executor: Takes the runs side by side, and `solve` then has one thread in each.
        progress: Whether to show a bar on standard error.

    Returns:
        A row for each graph and method.

    Raises:
        InputError: No graph matches, or a method's patrol does not fit its graph.

    Examples:
        >>> def untrained(graph, attacker):
        ...     return rs.Strategy(graph, attacker=attacker).to_patrol()
        >>> ours, yours = rs.benchmark(untrained, only="signature-24", seeds=1, time_limit=1)
        >>> yours.method, yours.mean < ours.mean <= ours.bound
        ('untrained', True)
    """
    seeds, seconds = whole(seeds, "the number of seeds"), positive(time_limit, "the time limit")
    named = _by_name(methods, partial(_solved, threads=1 if executor else None))
    chosen = _chosen(only, graphs)
    cases = SUITE if graphs is None else {}
    attackers = {name: cases[name].attacker if cases else "edge" for name in chosen}
    jobs: dict[tuple[str, str, int], Callable[[], _Figures]] = {}
    for name, graph in chosen.items():
        jobs[name, "", 0] = partial(_limits, graph, attackers[name], min(seconds, _LONGEST_PROOF))
        for seed in range(seeds):
            for label, method in named.items():
                jobs[name, label, seed] = partial(
                    _run, method, graph, attackers[name], seed, seconds
                )
    figures = dict(zip(jobs, _results(list(jobs.values()), executor, progress), strict=True))
    rows = []
    for name in chosen:
        (uniform, bound), best = figures[name, "", 0], cases[name].best_known if cases else None
        for label in named:
            values, times = zip(*(figures[name, label, seed] for seed in range(seeds)), strict=True)
            spread = statistics.stdev(values) if seeds > 1 else 0.0
            found = statistics.mean(values), spread, values, statistics.mean(times)
            rows.append(BenchmarkRow(name, label, attackers[name], *found, uniform, best, bound))
    return rows


def _by_name(methods: Method | Mapping[str, Method] | None, ours: Method) -> dict[str, Method]:
    if callable(methods):
        methods = {getattr(methods, "__name__", "yours"): methods}
    for name in {"solve", ""} & set(methods or {}):
        raise InputError(
            f"a method of your own cannot be named {show(name)}; pass {{name: method}}"
        )
    return {"solve": ours, **(methods or {})}


def _chosen(only: str, graphs: Mapping[str, PatrolGraph] | None) -> dict[str, PatrolGraph]:
    every = list(SUITE if graphs is None else graphs)
    try:
        names = [name for name in every if re.search(only, name)]
    except re.error as error:
        raise InputError(f"{show(only)} is no regular expression: {error}") from None
    if not names:
        raise InputError(f"no graph matches {show(only)}; there are {', '.join(every)}")
    return {name: graphs[name] if graphs else PatrolGraph(example(name)) for name in names}


def _results(
    jobs: list[Callable[[], _Figures]], executor: Executor | None, progress: bool
) -> list[_Figures]:
    watch, results = Stopwatch(), []
    with ExitStack() as stack:
        line = stack.enter_context(closing(ProgressLine())) if progress else None
        futures: list[Future[_Figures]] = [executor.submit(job) for job in jobs] if executor else []
        stack.callback(lambda: [future.cancel() for future in futures])
        for job in (future.result for future in as_completed(futures)) if executor else jobs:
            results.append(job())
            if line:
                done = len(results)
                line.show(f"{done} of {len(jobs)} runs", done / len(jobs), watch.seconds)
    return [future.result() for future in futures] or results


def _solved(
    graph: PatrolGraph, attacker: str, seed: int, time_limit: float, threads: int | None
) -> Patrol:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PatrolWarning)  # the table shows a poor value itself
        result = solve(
            graph, attacker=attacker, late=0, time_limit=time_limit, seed=seed, threads=threads
        )
    if result.ended == "interrupted":
        raise KeyboardInterrupt
    return result.patrol


def _run(method: Method, graph: PatrolGraph, attacker: str, seed: int, seconds: float) -> _Figures:
    """The value, and the seconds that it took."""
    offered = {"attacker": attacker, "seed": seed, "time_limit": seconds}
    wanted, watch = inspect.signature(method).parameters, Stopwatch()
    patrol = method(graph, **{name: value for name, value in offered.items() if name in wanted})
    took, table = watch.seconds, require_patrol(patrol).transitions
    return Patrol(graph, table, start=patrol.start, attacker=attacker).value, took


def _limits(graph: PatrolGraph, attacker: str, seconds: float) -> _Figures:
    """The uniform walk's value, and a bound."""
    objective = Protection(game_of(graph).with_attack_times(), attacker)
    uniform = objective.shown(objective.score(uniform_walk(objective.game)).loss)
    bound = upper_bound(graph, attacker, seconds, late=0)
    if bound.ended == "interrupted":
        raise KeyboardInterrupt
    return uniform, bound.value
