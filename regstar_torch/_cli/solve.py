"""`regstar solve`."""

import argparse
import itertools
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._base import InputError
from .._graphs import ATTACKERS
from .._outputs import write_report
from .._search import DEFAULT_SECONDS, METHODS, NORMALISATIONS, solve
from . import output
from .options import add_command, add_graph_options, add_json, check_outputs, graph_from

_CONNECT_SECONDS = 10
_ENDINGS = {"optimal": "; no patrol can do better", "interrupted": "; interrupted"}


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "solve", _run, "search for a patrol")
    add = parser.add_argument
    add("graph", metavar="GRAPH", help="a graph file, or an example such as example:office-2")
    add(
        "--memory",
        type=_memory,
        default="auto",
        metavar="N|auto",
        help="the most memory elements for a vertex (default: auto)",
    )
    add("--attacker", choices=ATTACKERS, help="what the attacker sees (default: edge)")
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"default: {DEFAULT_SECONDS:g}, or none with --restarts",
    )
    add("--restarts", type=int, metavar="N", help="stop after this many runs")
    add("--seed", type=int, metavar="N", help="with --restarts, makes the result repeat")
    add("--threads", type=int, metavar="N", help="how many runs at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--start", metavar="PATROL.json", help="improve on this patrol, or resume from it")
    add("--method", choices=METHODS, default="default", help="the search, or the paper's two")
    add("--normalisation", choices=NORMALISATIONS, help="for the paper's methods: N1 or Np")
    add("--out", metavar="PATROL.json", help="default: patrol.json, or the next free patrol-N.json")
    add("--logdir", metavar="DIR", help="write curves for TensorBoard")
    add("--report", metavar="FILE.html", help="also write a report")
    add_json(parser)
    add_graph_options(parser)


def _memory(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _free_name() -> str:
    numbered = (f"patrol-{number}.json" for number in itertools.count(2))
    names = itertools.chain(["patrol.json"], numbered)
    return next(name for name in names if not Path(name).exists())


def _run(options: argparse.Namespace) -> int:
    graph = graph_from(options.graph, options)
    out = _free_name() if options.out is None else options.out
    check_outputs([out, options.report], [options.graph])
    check_outputs([options.report], [options.start])
    passed_on = "attacker time_limit restarts seed threads start method normalisation logdir"
    settings = {name: vars(options)[name] for name in passed_on.split()}
    with _cluster(options.scheduler) as executor, _interrupted_on_termination():
        result = solve(
            graph, options.memory, executor=executor, checkpoint=out, progress=True, **settings
        )
    if options.report:
        write_report(result.patrol, options.report)

    runs, ending = len(result.runs), _ENDINGS.get(result.ended, "")
    facts = output.facts_of(result.patrol)
    facts.update(restarts=runs, seconds=result.seconds, seed=result.seed, ended=result.ended)
    effort = f"{runs} restart{'s' * (runs != 1)} in {result.seconds:.1f} s"
    lines = {
        "Search": f"{effort}, seed {result.seed}{ending}",
        "Written": ", ".join(filter(None, (out, options.report, options.logdir))),
    }
    output.present(options.json, facts | {"out": out}, output.summary_of(result.patrol) | lines)
    return output.INTERRUPTED if result.ended == "interrupted" else 0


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
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


@contextmanager
def _interrupted_on_termination() -> Iterator[None]:
    """Batch systems end a job with SIGTERM, which should keep the best patrol as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
