"""`solve`: checks the settings, wires a search to its observers, and runs it."""

import dataclasses
import math
import os
import secrets
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Literal

from .._base import (
    ATTACKERS,
    DEFAULT_SECONDS,
    InputError,
    PathLike,
    check_writable,
    lateness,
    one_of,
    positive,
    public,
    warn,
    whole,
)
from .._budget import Budget, Timetable
from .._evaluator import Memory, lesser
from .._graphs import Attributes, PatrolGraph, data_of, game_of
from .._objectives import Function, as_protection, objective_of
from .._patrols import (
    Patrol,
    Strategy,
    Team,
    TeamStrategy,
    as_team,
    checked_defenders,
    finished,
    forget_false_bounds,
    load_patrol,
    scored_of,
)
from .._version import __version__
from .checkpoint import Checkpoint, loss_in_file
from .loop import Loop, Observer, Status
from .observers import Progress, Proving, Record, Run, SearchCurves
from .recipe import Task
from .ruled.refusal import first_that_keeps
from .settings import as_setting, checked_sizes, checked_threads, round_of_all, search_of
from .team.search import TeamSearch, padded
from .tuning import TUNING, Tuning
from .warm_start import carried_over
from .workers import Workers

_FEW_STEPS = 100  # a restart that takes fewer has hardly begun to anneal
_NO_ROOM = (
    "the result keeps every visit_every, but is worth 0; a longer search, longer times between "
    "visits or another defender may give some protection"
)
_TUNING = ContextVar("tuning", default=TUNING)

Ending = Literal["time limit", "restarts", "optimal", "interrupted"]


@public
@dataclasses.dataclass(frozen=True)
class SolveResult:
    """What `solve` found.

    Attributes:
        patrol: A `Patrol`, or with several defenders a `Team`.
        ended: "time limit", "restarts", "optimal" if the value meets a bound, or "interrupted".
        seconds: How long the search took.
        seed: The seed that was given or drawn.
        runs: A record of each restart.
        bound: A value that no patrol can exceed, if one was asked for.
        loss: The objective's exact loss. For protection, it is the highest cost less the value.
    """

    patrol: Any  # a union would make every typed caller check which it got
    ended: Ending
    seconds: float
    seed: int
    runs: tuple[Run, ...] = dataclasses.field(repr=False)
    bound: float | None = None
    loss: float = math.nan

    @property
    def value(self) -> float:
        """The patrol's protection, whatever the objective."""
        return self.patrol.value

    def __setstate__(self, state: Attributes) -> None:
        patrol = state["patrol"]  # earlier releases knew one objective, and stored no loss
        loss = {"loss": game_of(patrol.graph).highest_cost - patrol.value}
        vars(self).update(loss | state)
        if forget_false_bounds(patrol) and "objective" not in patrol.metadata:
            vars(self).update(loss, bound=None)


@public
def solve(
    graph: PatrolGraph,
    memory: Memory | Literal["auto"] = "auto",
    *,
    objective: str | Function = "protection",
    defenders: int | None = None,
    attacker: str | None = None,
    late: float | str | None = None,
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
    """Search for the patrol that protects best, or that has the least loss of another kind.

    The search is a heuristic: the result's value is exact, but a better patrol may exist. Ctrl-C
    returns the best so far.

    Where vertices have a `visit_every`, every result keeps them all, on every walk.

    Args:
        graph: The graph.
        memory: The most memory elements for a vertex, as one number or a mapping by vertex. With
            "auto" they grow where it pays.
        objective: "protection", "detection-time", or a differentiable function from a space and
            its sigma to what each of k attacks gains if it begins with each move, `[moves, k]`.
        defenders: With more than one, the result is a `Team`. The default is the start's, or 1.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state. The default
            is the start's, or "edge".
        late: Plan for trips and stops that take longer by this share, as 0.1 or "10%". The default
            is the start's, or else 10% on a graph with a clock and 0 on one without.
        time_limit: In seconds. With neither this nor `restarts`, it is 30.
        restarts: How many attempts to make.
        seed: With `restarts` and no time limit, it makes the result repeat.
        start: A patrol, team, strategy or file to improve on. The result never loses more,
            unless the start breaks a `visit_every`. The search does not keep to the start's moves;
            to demand visits, give vertices a `visit_every`.
        method: "default", or the paper's "paper" or "baseline", which need a fixed memory.
            Without a start, their result is the best of their own runs, however poor.
        normalisation: For the paper's methods, "crop" (N1) or "pivot" (Np).
        threads: How many restarts run at once. The default is torch's or the executor's number.
        executor: Runs the restarts instead of threads. Processes must be spawned, not forked.
        logdir: A folder for TensorBoard's curves.
        checkpoint: A file that holds the best patrol so far, and the result at the end. If it held
            a better patrol, or one for another problem, that is kept beside it.
        progress: Whether to show the best value so far on standard error.
        bound: Whether to spend 30% of the time on an upper bound, and stop if the two meet.

    Returns:
        The patrol, its value, and how the search went.

    Raises:
        InputError: The settings do not go together, the problem is too large, no patrol that keeps
            every `visit_every` exists or was found, or an objective of your own gives a wrong
            shape, NaN or no gradient.

    Examples:
        >>> result = rs.solve(rs.load_graph("example:office-1"), memory=2, restarts=4, seed=0)
        >>> result.value > 35, result.ended
        (True, 'restarts')
    """
    timetable = Timetable(math.inf, paced=method == "default")
    earlier = _as_team(start)
    fewest = earlier.defenders if earlier else 1
    defenders = fewest if defenders is None else checked_defenders(defenders)
    if defenders < fewest:
        raise InputError(f"the start has {fewest} defenders, more than the {defenders} asked for")
    if attacker is None:
        attacker = earlier.attacker if earlier else "edge"
    one_of(attacker, ATTACKERS, "the attacker")
    usual = 0.0 if objective == "detection-time" else data_of(graph).usual_lateness
    late = (earlier.late if earlier else usual) if late is None else lateness(late)
    restarts = None if restarts is None else whole(restarts, "the number of restarts")
    seconds = math.inf if restarts else DEFAULT_SECONDS
    seconds = seconds if time_limit is None else positive(time_limit, "the time limit")
    timetable.limit = seconds
    seed = secrets.randbits(32) if seed is None else whole(seed, "the seed", least=0)
    sizes, threads = checked_sizes(graph, memory), checked_threads(threads, executor)
    if checkpoint is not None:
        check_writable(checkpoint)
    goal = objective_of(graph, objective, attacker, late)
    bounded = as_protection(goal, "there is a bound") if bound else None
    task = Task(goal, sizes, _TUNING.get(), data_of(graph).rules.if_late(late))
    search = search_of(task, defenders, method, normalisation)
    timetable.polish = search.finish_share
    if defenders == 1:
        goal.warn_in_advance(graph)
    warm = carried_over(earlier, graph, task) if earlier else None
    if task.rules:
        kept = warm or first_that_keeps(task, graph, defenders, late, timetable.for_rules())
        first = search.first_from(kept)
    else:
        first = warm if warm and defenders == 1 else search.first(timetable.for_first_result())
    if warm and isinstance(search, TeamSearch):
        warm = padded(search.task, warm, defenders)
    status = Status(lesser(warm or first, first), timetable)
    status.is_stand_in = not (search.adaptive or warm)  # a baseline reports its own runs alone
    record = Record(goal)
    settings: Attributes = {"method": method, "memory": as_setting(sizes, memory)}
    settings |= {"time_limit": time_limit and seconds, "seed": seed}

    def patrol_now(status: Status) -> Patrol | Team:
        # A fresh evaluation may differ in the last bit, so only a search on the clock skips it.
        is_current = goal.measure == "value" and (seconds < math.inf or defenders > 1)
        team = finished(graph, status.best, attacker, late, is_current)
        patrol = team if defenders > 1 else team.patrols[0]
        history = {**settings, "restarts": status.restarts, "curve": list(record.curve)}
        if status.bound is not None:
            history["bound"] = status.bound
        patrol.metadata.update(goal.metadata(status.best.loss))
        patrol.metadata.update(package_version=__version__, search=history)
        return patrol

    observers: list[Observer] = [record]
    if bound and defenders > 1:
        warn("there is no upper bound for a team yet, so the search has all the time")
    elif bounded:
        observers.append(Proving(bounded))
    if checkpoint is not None:
        held = partial(loss_in_file, checkpoint, graph, goal, attacker, defenders, late)
        observers.append(saver := Checkpoint(checkpoint, patrol_now, held))
    search.begin(seed, warm)
    with closing(Workers(threads, executor)) as workers:
        if callable(objective):
            workers.check_sendable(goal, timetable.for_restarts())
        observers += [SearchCurves(logdir, goal)] if logdir is not None else []
        observers += [Progress(goal)] if progress else []
        loop = Loop(search, workers, status, observers, restarts)
        if task.rules and goal.measure == "value" and not loop.solved:
            settings["without_rules"] = _free_value(loop, defenders, seed, threads)
        ended = _run(loop)
    if search.adaptive and status.best.loss == goal.greatest_loss:
        status.best = first if defenders > 1 else round_of_all(search.task, status.best)
        warn(
            _NO_ROOM if settings.get("without_rules") else goal.why_no_good(graph, defenders, late)
        )
    if status.is_stand_in:
        warn(f"no run of the method '{method}' ended, so the result is a plain random walk")

    patrol = patrol_now(status)
    if checkpoint is not None:
        saver.save(patrol, status)
    steps = max((run.steps for run in record.runs), default=0)
    is_random = defenders == 1 or any(chain.is_fork.any() for chain in status.best.chains)
    if search.adaptive and is_random and ended == "time limit" and steps < _FEW_STEPS:
        warn(
            f"in this time no restart got beyond {steps} steps, so the patrol may be poor; "
            "allow more time"
        )
    loss = scored_of(patrol).loss if goal.measure == "value" else status.best.loss
    return SolveResult(patrol, ended, status.seconds, seed, tuple(record.runs), status.bound, loss)


@contextmanager
def tuned(tuning: Tuning) -> Iterator[None]:
    """Makes `solve` pass this tuning to its search. The public arguments do not show it."""
    token = _TUNING.set(tuning)
    try:
        yield
    finally:
        _TUNING.reset(token)


def _free_value(ruled: Loop, defenders: int, seed: int, threads: int | None) -> float | None:
    """What a short search without the rules finds, or None at Ctrl-C, which ends the other too."""
    task, tuning = ruled.search.task, ruled.search.task.tuning.rules
    timetable = Timetable(tuning.free_share * ruled.status.timetable.limit, paced=True)
    polish = task.tuning.stages.polish  # the figure is a rough one, so it gets no long finish
    hasty = task.tuning.changed(stages={"finish": polish, "fine_finish": polish})
    search = search_of(Task(task.objective, task.caps, hasty), defenders, "default", None)
    status = Status(search.first(timetable.for_first_result()), timetable)
    search.begin(seed, None)
    restarts = ruled.restarts and min(ruled.restarts, tuning.free_restarts)
    with closing(Workers(threads, None)) as workers:
        ruled.is_interrupted = _run(Loop(search, workers, status, [], restarts)) == "interrupted"
    return None if ruled.is_interrupted else task.objective.shown(status.best.loss)


def _run(loop: Loop) -> Ending:
    status, timetable = loop.status, loop.status.timetable
    try:
        try:
            if loop.is_interrupted:
                raise KeyboardInterrupt
            loop.run()
            ended: Ending = "restarts" if status.restarts == loop.restarts else "time limit"
            grace = timetable.stop_restarts()
            loop.wind_down(Budget(0) if loop.solved else grace)
            polished = loop.search.finish(status.best, timetable.for_finish())
            status.best = polished if loop.search.task.is_kept_by(polished) else status.best
            return "optimal" if loop.solved else ended
        except KeyboardInterrupt:
            loop.wind_down(timetable.stop_restarts(interrupted=True))
    except KeyboardInterrupt:  # a second one, from someone who will not wait
        pass
    except Exception:
        status.has_failed = True
        raise
    finally:
        timetable.stop_restarts()
        for observer in loop.observers:
            observer.close(status)
    return "interrupted"


def _as_team(start: object) -> Team | None:
    if isinstance(start, Strategy | TeamStrategy):
        start = start.to_patrol()
    elif isinstance(start, str | os.PathLike):
        start = load_patrol(start)
    return None if start is None else as_team(start)
