"""`solve`: checks the settings, wires a search to its observers, and runs it."""

import dataclasses
import math
import os
import secrets
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np

from .._base import (
    ATTACKERS,
    DEFAULT_SECONDS,
    METHODS,
    NORMALISATIONS,
    InputError,
    Ints,
    PathLike,
    check_writable,
    one_of,
    positive,
    public,
    show,
    warn,
    whole,
)
from .._bounds import Prover
from .._budget import Budget, Timetable
from .._evaluator import Memory, check_space, memory_sizes
from .._graphs import (
    Game,
    PatrolGraph,
    require_graph,
    warn_of_unreachable_targets,
    why_worth_nothing,
)
from .._patrols import (
    Patrol,
    Strategy,
    Team,
    TeamStrategy,
    as_team,
    checked_defenders,
    load_patrol,
)
from .._version import __version__
from .choice import problem_for, round_of_all
from .curves import SearchCurves
from .loop import Loop, Observer, Status
from .observers import Checkpoint, Progress, Proving, Record, Run
from .paper import PaperProblem
from .recipe import Problem
from .team.problem import TeamProblem
from .warm_start import carried_over, team_carried_over
from .workers import Workers

_FEW_STEPS = 100
_MOST_THREADS = 4096

Ending = Literal["time limit", "restarts", "optimal", "interrupted"]


@public
@dataclasses.dataclass(frozen=True)
class SolveResult:
    """What `solve` found. `ended` is "time limit", "restarts", "optimal" or "interrupted"."""

    patrol: Any  # a Patrol, or with several defenders a Team
    ended: Ending
    seconds: float
    seed: int
    runs: tuple[Run, ...] = dataclasses.field(repr=False)
    bound: float | None = None  # that no patrol can exceed, if one was asked for

    @property
    def value(self) -> float:
        return self.patrol.value


@public
def solve(
    graph: PatrolGraph,
    memory: Memory | Literal["auto"] = "auto",
    *,
    defenders: int | None = None,
    attacker: str | None = None,
    time_limit: float | None = None,
    restarts: int | None = None,
    seed: int | None = None,
    start: Patrol | Team | Strategy | TeamStrategy | PathLike | None = None,
    method: str = "default",
    normalisation: str | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    logdir: PathLike | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    bound: bool = False,
) -> SolveResult:
    """Search for the patrol with the highest value. Ctrl-C returns the best so far.

    Args:
        memory: the most memory elements for each vertex, or "auto" to grow them where it pays.
        defenders: with more than one, the result is a `Team`. The default is the start's, or 1.
        attacker: "edge" or "vertex". The default is the start's, or else "edge".
        time_limit: in seconds. With neither this nor `restarts`, it is 30.
        restarts: how many runs to make. With a `seed` and no time limit, the result repeats.
        start: a patrol, team, strategy or file to improve on. The result is never worth less.
        method: "default", or the paper's "paper" or "baseline", which need a fixed memory.
        normalisation: for the paper's methods, "crop" (N1) or "pivot" (Np).
        threads: how many restarts run at once. The default is torch's or the executor's number.
        executor: runs the restarts instead of threads. Processes must be spawned, not forked.
        logdir: a folder for TensorBoard's curves.
        checkpoint: a file that holds the best patrol so far, and the result at the end.
        progress: whether to show the best value so far on standard error.
        bound: whether to spend a part of the time on an upper bound, and stop if the two meet.
    """
    timetable = Timetable(math.inf, paced=method == "default")
    game = require_graph(graph)._game
    earlier = _as_team(start)
    fewest = earlier.defenders if earlier else 1
    defenders = fewest if defenders is None else checked_defenders(defenders)
    if defenders < fewest:
        raise InputError(f"the start has {fewest} defenders, more than the {defenders} asked for")
    if attacker is None:
        attacker = earlier.attacker if earlier else "edge"
    one_of(attacker, ATTACKERS, "the attacker")
    restarts = None if restarts is None else whole(restarts, "the number of restarts")
    seconds = math.inf if restarts else DEFAULT_SECONDS
    seconds = seconds if time_limit is None else positive(time_limit, "the time limit")
    timetable.limit = seconds
    seed = secrets.randbits(32) if seed is None else whole(seed, "the seed", least=0)
    sizes = _sizes(graph, memory)
    threads = _checked_threads(threads, executor)
    if checkpoint is not None:
        check_writable(checkpoint)
    problem = _problem(game, attacker, sizes, defenders, method, normalisation)
    warm: Any = None
    if isinstance(problem, TeamProblem):
        warm = earlier and problem.padded(team_carried_over(earlier, graph, attacker, sizes))
        first = problem.first(timetable.for_first_result())
        status = Status(warm if warm and warm.value >= first.value else first, timetable)
    else:
        warn_of_unreachable_targets(graph)
        warm = earlier and carried_over(earlier.patrols[0], graph, attacker, sizes)
        status = Status(warm or problem.first(timetable.for_first_result()), timetable)
    record = Record()
    settings = {
        "method": method,
        "memory": _as_setting(sizes, memory),
        "time_limit": time_limit and seconds,
    }

    def patrol_now(status: Status) -> Patrol | Team:
        patrol: Patrol | Team
        if defenders > 1:
            patrol = Team._of_lineup(graph, status.best, attacker)
        else:
            # A fresh evaluation may differ in the last bit, so only a search on the clock skips it.
            known = status.best.worst if seconds < math.inf else None
            patrol = Patrol._of_chain(graph, status.best.chain, attacker, known)
        search = {
            **settings,
            "seed": seed,
            "restarts": status.restarts,
            "curve": list(record.curve),
        }
        if status.bound is not None:
            search["bound"] = status.bound
        patrol.metadata.update(package_version=__version__, search=search)
        return patrol

    observers: list[Observer] = [record]
    if bound and defenders > 1:
        warn("there is no upper bound for a team yet, so the search has all the time")
    elif bound:
        observers.append(Proving(Prover(game, attacker), problem.bound))
    if logdir is not None:
        observers.append(SearchCurves(logdir))
    if checkpoint is not None:
        observers.append(Checkpoint(lambda status: patrol_now(status).save(checkpoint)))
    if progress:
        observers.append(Progress())
    plans, workers = problem.planner(seed, warm), Workers(problem, threads, executor)
    ended = _run(Loop(problem, plans, workers, status, observers, restarts))
    if defenders > 1 and status.best.value == 0:
        status.best = first  # a round of all the targets
        warn(f"the team is worth 0: {why_worth_nothing(graph, attacker, defenders)}")
    elif problem.adaptive and status.best.value == 0:
        status.best = round_of_all(game, attacker, sizes, status.best)
        warn(f"the patrol is worth 0: {why_worth_nothing(graph, attacker)}")

    patrol = patrol_now(status)
    if checkpoint is not None:
        patrol.save(checkpoint)
    steps = max((run.steps for run in record.runs), default=0)
    is_random = defenders == 1 or any(beat.chain.is_fork.any() for beat in status.best.beats)
    if problem.adaptive and is_random and ended == "time limit" and steps < _FEW_STEPS:
        warn(
            f"in this time no restart got beyond {steps} steps, so the patrol may be poor; "
            "allow more time"
        )
    return SolveResult(patrol, ended, status.seconds, seed, tuple(record.runs), status.bound)


def _run(loop: Loop) -> Ending:
    status, timetable = loop.status, loop.status.timetable
    try:
        try:
            loop.run()
            ended: Ending = "restarts" if status.restarts == loop.restarts else "time limit"
            grace = timetable.stop_restarts()
            loop.wind_down(Budget(0) if loop.solved else grace)
            status.best = loop.problem.finish(status.best, timetable.for_finish())
            return "optimal" if loop.solved else ended
        except KeyboardInterrupt:
            loop.wind_down(timetable.stop_restarts(interrupted=True))
    except KeyboardInterrupt:  # a second one, from someone who will not wait
        pass
    finally:
        timetable.stop_restarts()
        loop.workers.close()
        for observer in loop.observers:
            observer.close(status)
    return "interrupted"


def _as_team(start: Any) -> Team | None:
    if isinstance(start, Strategy | TeamStrategy):
        start = start.to_patrol()
    elif isinstance(start, str | os.PathLike):
        start = load_patrol(start)
    return None if start is None else as_team(start)


def _sizes(graph: PatrolGraph, memory: Any) -> Any:
    if not isinstance(memory, str):
        return memory_sizes(graph, memory)
    if memory != "auto":
        raise InputError(f"memory must be a whole number, a mapping or 'auto', not {show(memory)}")
    return None


def _as_setting(sizes: Any, memory: Any) -> Any:
    if sizes is None:
        return "auto"
    return sizes.tolist() if isinstance(memory, Mapping) else int(np.max(sizes))


def _problem(
    game: Game,
    attacker: str,
    sizes: Ints | None,
    defenders: int,
    method: str,
    normalisation: str | None,
) -> Problem:
    if one_of(method, METHODS, "the method") == "default":
        if normalisation is not None:
            raise InputError("a normalisation applies only to the methods 'paper' and 'baseline'")
        if defenders > 1:
            return TeamProblem(game, attacker, sizes, defenders)
        return problem_for(game, attacker, sizes)
    if defenders > 1:
        raise InputError(f"the method '{method}' is for one defender")
    if sizes is None:
        raise InputError(f"the method '{method}' needs a fixed memory size, such as --memory 2")
    baseline = method == "baseline"
    if baseline and attacker == "vertex":
        raise InputError("the baseline splits edges, so it is defined for the edge attacker only")
    if normalisation is None:
        normalisation = "pivot" if baseline else "crop"
    pivoted = one_of(normalisation, NORMALISATIONS, "the normalisation") == "pivot"
    check_space(game, sizes)
    return PaperProblem(game, attacker, sizes, pivoted, unit_edges=baseline)


def _checked_threads(threads: int | None, executor: Executor | None) -> int | None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"expected a concurrent.futures.Executor, not {type(executor).__name__}; "
            "a Dask client gives one with get_executor()"
        )
    return None if threads is None else whole(threads, "the number of threads", most=_MOST_THREADS)
