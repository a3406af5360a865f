"""`solve`: checks the settings, wires a search to its observers, and runs it."""

import dataclasses
import math
import secrets
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Literal

from .._base import (
    ATTACKERS,
    DEFAULT_SECONDS,
    PathLike,
    check_writable,
    lateness,
    one_of,
    positive,
    public,
    warn,
    whole,
)
from .._budget import Timetable
from .._evaluator import Memory
from .._graphs import Attributes, PatrolGraph, data_of
from .._objectives import Function, Objective, as_protection, objective_of
from .._patrols import Patrol, Strategy, Team, TeamStrategy, finished, scored_of
from .._stored import forget_false_bounds, pickles
from .._version import __version__
from .checkpoint import Checkpoint, loss_in_file
from .driver import Driver, Ending
from .loop import Observer, Status
from .observers import Progress, Proving, Record, Run
from .salvage import unprotected_in_words
from .settings import as_setting, checked_start, checked_team, checked_threads, lines_for, task_of
from .task import Task
from .tuning import TUNING, Tuning
from .warm_start import beginnings
from .workers import Workers

_FEW_STEPS = 100  # a restart that takes fewer has hardly begun to anneal
_NO_ROOM = (
    "the result keeps every visit_every, but is worth 0; a longer search, longer times between "
    "visits or another defender may give some protection"
)
_TUNING = ContextVar("tuning", default=TUNING)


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
        patrol, graph = state["patrol"], data_of(state["patrol"].graph)
        is_false = forget_false_bounds(patrol.metadata, patrol.late, graph.nodes.values())
        is_false &= "objective" not in patrol.metadata
        vars(self).update(
            pickles.of_result(state, graph.game.highest_cost - patrol.value, is_false)
        )


@public
def solve(
    graph: PatrolGraph | Sequence[PatrolGraph],
    memory: Memory | Literal["auto"] = "auto",
    *,
    objective: str | Function = "protection",
    defenders: int | None = None,
    survive: int | None = None,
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
        graph: The graph, or a list with one for each of unlike defenders. Those have the same
            targets, costs and attack times, and each keeps the rules of its own.
        memory: The most memory elements for a vertex, as one number or a mapping by vertex. With
            "auto" they grow where it pays.
        objective: "protection", "detection-time", or a differentiable function from a space and
            its sigma to what each of k attacks gains if it begins with each move, `[moves, k]`.
        defenders: With more than one, the result is a `Team`. The default is the start's, or 1.
        survive: How many defenders the attacker may remove. The default is the start's, or 0.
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
        logdir: A folder for TensorBoard's curves, and for pictures of the best patrol so far.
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
    earlier = checked_start(start)
    graphs, defenders, survive = checked_team(graph, defenders, survive, earlier)
    graph = graphs[0]
    if attacker is None:
        attacker = earlier.attacker if earlier else "edge"
    one_of(attacker, ATTACKERS, "the attacker")
    usual = 0.0 if objective == "detection-time" else data_of(graph).usual_lateness
    late = (earlier.late if earlier else usual) if late is None else lateness(late)
    restarts = None if restarts is None else whole(restarts, "the number of restarts")
    seconds = math.inf if restarts else DEFAULT_SECONDS
    timetable.limit = seconds if time_limit is None else positive(time_limit, "the time limit")
    seed = secrets.randbits(32) if seed is None else whole(seed, "the seed", least=0)
    threads = checked_threads(threads, executor)
    if checkpoint is not None:
        check_writable(checkpoint)
    goal = objective_of(graph, objective, attacker, late)
    bounded = as_protection(goal, "there is a bound") if bound else None
    task = task_of(graphs, goal, memory, late, defenders, survive, _TUNING.get())
    lines = lines_for(task, method, normalisation)
    if defenders == 1:
        goal.warn_in_advance(graph)
    warm, kept = beginnings(earlier, graphs, task, late, timetable)
    driver = Driver(task, lines, timetable, seed, restarts, threads, warm, kept)
    settings: Attributes = {"method": method, "memory": as_setting(task.caps, memory)}
    settings |= {"time_limit": time_limit and timetable.limit, "seed": seed}
    status, record = driver.status, Record(goal)
    patrol_now = _Maker(graphs, task, attacker, late, survive, settings, record)

    observers: list[Observer] = [record]
    if bound and defenders > 1:
        warn("there is no upper bound for a team yet, so the search has all the time")
    elif bounded:
        observers.append(Proving(bounded))
    if checkpoint is not None:
        held = partial(loss_in_file, checkpoint, graphs, goal, attacker, defenders, survive, late)
        observers.append(saver := Checkpoint(checkpoint, patrol_now, held))
    with closing(Workers(threads, executor)) as workers:
        if callable(objective):
            workers.check_sendable(goal, timetable.for_restarts())
        if logdir is not None:
            from .curves import SearchCurves  # only now, for drawing is slow to import

            observers.append(SearchCurves(logdir, goal, patrol_now))
        observers += [Progress(goal)] if progress else []
        driver.solve_each_alone()
        if (free := driver.value_without_rules()) is not None:
            settings["without_rules"] = free
        ended = driver.run(workers, observers)

    patrol = patrol_now(status)
    if checkpoint is not None:
        saver.save(patrol, status)
    patrol_now.warn_of_shortfalls(status, method, ended)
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


@dataclasses.dataclass
class _Maker:
    """Makes the best result so far into what the user gets."""

    graphs: list[PatrolGraph]
    task: Task[Objective]
    attacker: str
    late: float
    survive: int
    settings: Attributes
    record: Record

    def __call__(self, status: Status) -> Patrol | Team:
        goal, is_team = self.task.objective, self.task.defenders > 1
        # A fresh evaluation may differ in the last bit, so only a search on the clock skips it.
        is_current = goal.measure == "value" and (status.timetable.limit < math.inf or is_team)
        team = finished(
            self.graphs, status.best, self.attacker, self.late, self.survive, is_current
        )
        patrol = team if is_team else team.patrols[0]
        history = {**self.settings, "restarts": status.restarts, "curve": list(self.record.curve)}
        if status.bound is not None:
            history["bound"] = status.bound
        patrol.metadata.update(goal.metadata(status.best.loss))
        patrol.metadata.update(package_version=__version__, search=history)
        return patrol

    def warn_of_shortfalls(self, status: Status, method: str, ended: Ending) -> None:
        task, goal, best = self.task, self.task.objective, status.best
        steps = max((run.steps for run in self.record.runs), default=0)
        is_random = task.defenders == 1 or any(chain.is_fork.any() for chain in best.chains)
        if status.is_stand_in:
            warn(f"no run of the method '{method}' ended, so the result is a plain random walk")
        elif method == "default" and best.loss == goal.greatest_loss:
            why = goal.why_no_good(self.graphs[0], task.defenders, self.late)
            why = _NO_ROOM if self.settings.get("without_rules") else why
            if goal.measure == "value":
                why += ". " + unprotected_in_words(task.protecting, self.graphs[0], best, self.late)
            warn(why)
        elif method == "default" and is_random and ended == "time limit" and steps < _FEW_STEPS:
            warn(
                f"in this time no restart got beyond {steps} steps, so the patrol may be poor; "
                "allow more time"
            )
