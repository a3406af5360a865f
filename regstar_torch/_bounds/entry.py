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
from .._graphs import PatrolGraph, data_of, game_of
from .prover import Prover

_MOST_THREADS = 3  # more would wait for Python's lock

Ending = Literal["time limit", "exhausted", "interrupted"]


@public
class Bound(NamedTuple):
    """What `upper_bound` proved.

    Attributes:
        value: No strategy of one defender, with any memory, is worth more.
        reason: The argument that proved it: "the highest cost", "reachability", "counting",
            "visits", "paths" or "observer".
        ended: "time limit", "interrupted", or "exhausted" if no argument can prove more.
        seconds: How long it took.
    """

    value: float
    reason: str
    ended: Ending
    seconds: float


@public
def upper_bound(
    graph: PatrolGraph,
    attacker: str = "edge",
    time_limit: float = DEFAULT_SECONDS,
    *,
    progress: bool = False,
    late: float | str | None = None,
) -> Bound:
    """Prove a value that no patrol of one defender can exceed.

    Args:
        graph: The graph.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        time_limit: The seconds to spend on it; by default 30. Ctrl-C gives the best so far.
        progress: Whether to show the bound so far on standard error.
        late: Allow for trips and stops that take longer by this share, as 0.1 or "10%". The
            default is that of `solve`: 10% on a graph with a clock, and 0 on one without.

    Returns:
        The bound, in units of cost, with the argument that proved it.

    Raises:
        InputError: Attack times are unknown.

    Examples:
        >>> rs.upper_bound(rs.load_graph("example:office-1"), time_limit=0.5).value <= 100
        True
    """
    late = data_of(graph).usual_lateness if late is None else lateness(late)
    game = game_of(graph).with_attack_times().if_late(late)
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
