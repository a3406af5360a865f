"""`upper_bound`."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Literal, NamedTuple

import torch

from .._base import (
    ATTACKERS,
    DEFAULT_SECONDS,
    ProgressLine,
    lateness,
    one_of,
    positive,
    public,
    rounded_up,
)
from .._budget import Budget, Stop, Stopwatch
from .._graphs import PatrolGraph, require_graph
from .prover import Prover

_MOST_THREADS = 3  # more would wait for Python's lock

Ending = Literal["time limit", "exhausted", "interrupted"]


@public
class Bound(NamedTuple):
    """No strategy of one defender, with any memory, is worth more than `value`."""

    value: float
    reason: str  # "the highest cost", "reachability", "visits", "paths" or "observer"
    ended: Ending
    seconds: float


@public
def upper_bound(
    graph: PatrolGraph,
    attacker: str = "edge",
    time_limit: float = DEFAULT_SECONDS,
    *,
    progress: bool = False,
    late: float | str = 0.0,
) -> Bound:
    """Prove a value that no patrol can exceed, and tighten it until the time limit.

    Ctrl-C returns the best bound so far. `progress` shows it on standard error. With `late`, the
    bound is for trips that all take longer by that share.
    """
    game = require_graph(graph)._game.with_attack_times().if_late(lateness(late))
    prover = Prover(game, one_of(attacker, ATTACKERS, "the attacker"))
    watch, stop, seconds = Stopwatch(), Stop(), positive(time_limit, "the time limit")
    budget, line = Budget(seconds, stop), ProgressLine() if progress else None
    threads = min(torch.get_num_threads(), _MOST_THREADS)
    pool = ThreadPoolExecutor(threads, "regstar")

    def work() -> None:
        while not budget.passed() and prover.take_turn(budget):
            pass

    ended: Ending
    try:
        prover.prepare(budget)
        workers = [pool.submit(work) for _ in range(threads)]
        while wait(workers, 0.2).not_done:
            if line:
                text = f"at most {rounded_up(prover.best[0])}, {watch.seconds:.0f} s"
                line.show(text, watch.seconds / seconds, watch.seconds)
        for worker in workers:
            worker.result()
        ended = "time limit" if budget.passed() else "exhausted"
    except KeyboardInterrupt:
        ended = "interrupted"
    finally:
        stop.set()
        pool.shutdown(wait=False)
        if line:
            line.close()
    return Bound(*prover.best, ended, watch.seconds)
