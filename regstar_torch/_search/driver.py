"""Takes one task from its first result to its last polish, with the short searches around it."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal

from .._base import DEFAULT_SECONDS
from .._budget import Budget, Timetable
from .._evaluator import Scored, lesser
from .._objectives import Objective, Protection
from .direct import starts
from .direct.climb import polished
from .loop import Loop, Observer, Status
from .move import Line
from .plain import at_least_uniform, first_result
from .planner import Planner
from .salvage import rescored, salvaged, seen_by
from .task import Task
from .team import moves as team
from .team.assignment import padded
from .team.game import TeamGame
from .workers import Workers

Ending = Literal["time limit", "restarts", "optimal", "interrupted"]


@dataclass
class Driver:
    """`kept` keeps the task's rules, and `warm` is the user's start. Either may lack defenders."""

    task: Task[Objective]
    lines: Sequence[Line]
    timetable: Timetable
    seed: int
    restarts: int | None
    threads: int | None
    warm: Scored | None = None
    kept: Scored | None = None

    def __post_init__(self) -> None:
        task, timetable, warm = self.task, self.timetable, self._whole(self.warm)
        self._is_interrupted, greatest = False, task.objective.greatest_loss
        seconds = min(timetable.limit, DEFAULT_SECONDS) if self.restarts else timetable.limit
        start = None if task.has_rules and warm and warm.loss == greatest else warm
        self._planner = planner = Planner(
            task, self.lines, self.seed, seconds, not self.restarts, start
        )
        is_spread = isinstance(task, TeamGame) and (task.members or task.guardable.any())
        scope = None if task.rules or is_spread else planner.scope
        if scope:
            task.objective.try_on(starts.uniform(scope))
        self._is_fine = bool(scope and scope.has_fine_clock)
        if scope and self._is_fine and scope.climb_seconds(1) < task.tuning.prices.quick:
            timetable.polish = task.tuning.scope.finish_share
        first = self._whole(self.kept) or (warm if task.defenders == 1 else None)
        first = first or first_result(task, scope, timetable.for_first_result())
        is_useful = task.defenders > 1 and (task.has_rules or first.loss < greatest)
        if (member := start or (first if is_useful else None)) and _sees_a_target(task, member):
            planner.admit(member)
        self.status = Status(lesser(warm or first, first), timetable)
        self.status.is_stand_in = not (timetable.paced or warm)  # a baseline reports its own runs

    def value_without_rules(self) -> float | None:
        """What a short search finds, or None if there is nothing to compare or Ctrl-C ends it."""
        task, tuning, best = self.task, self.task.tuning.rules, self.status.best
        if not task.has_rules or task.objective.measure != "value" or best.loss == 0:
            return None
        seconds = tuning.free_share * self.timetable.limit
        found = self._aside(task.without_rules(), seconds, tuning.free_restarts)
        return task.objective.shown(found.loss) if found and not self._is_interrupted else None

    def solve_each_alone(self) -> None:
        """Unlike defenders begin on patrols of their own, so the team is worth at least each."""
        team, status = self.task, self.status
        if not (isinstance(team, TeamGame) and team.members and status.best.loss > 0):
            return
        beats = sorted(status.best.beats, key=lambda b: b.kind)
        shares = team.tuning.team.alone_shares

        def search(kind: int, share: float, is_warm: bool) -> None:
            task, seconds = team.alone[kind], share * self.timetable.limit
            own = task.objective.score(beats[kind].chain)
            given = own if is_warm else None, own if task.rules else None
            found = self._run_apart(task, seconds, self.restarts, *given)
            beats[kind] = team.objective.beat(lesser(found or own, own).chain, kind=kind)

        for kind in range(len(beats)):
            search(kind, shares[0] / len(beats), is_warm=False)
        if not self.restarts:
            search(min(beats, key=lambda beat: beat.worst.loss.max()).kind, shares[1], is_warm=True)
        self._planner.admit(together := team.objective.together(beats))
        status.best = lesser(status.best, together)

    def run(
        self, workers: Workers, observers: Sequence[Observer], is_aside: bool = False
    ) -> Ending:
        status, timetable, task = self.status, self.timetable, self.task
        may_salvage = timetable.paced and not is_aside and isinstance(task.objective, Protection)
        patience = task.tuning.shares.patience if may_salvage and not self.restarts else math.inf
        loop = Loop(self._planner, workers, status, observers, self.restarts, patience)
        try:
            try:
                if self._is_interrupted:
                    raise KeyboardInterrupt
                loop.run()
                ended: Ending = "restarts" if status.restarts == self.restarts else "time limit"
                grace = timetable.stop_restarts()
                loop.wind_down(Budget(0) if loop.solved else grace)
                if timetable.paced:
                    self._finish(may_salvage)
                return (
                    "interrupted" if self._is_interrupted else "optimal" if loop.solved else ended
                )
            except KeyboardInterrupt:
                loop.wind_down(timetable.stop_restarts(interrupted=True))
                if timetable.paced and not is_aside:
                    status.best = at_least_uniform(task, status.best)
        except KeyboardInterrupt:  # a second one, from someone who will not wait
            pass
        except Exception:
            status.has_failed = True
            raise
        finally:
            timetable.stop_restarts()
            for observer in observers:
                observer.close(status)
        return "interrupted"

    def _finish(self, may_salvage: bool) -> None:
        status, task, timetable = self.status, self.task, self.timetable
        greatest = task.objective.greatest_loss
        leader = self._planner.pool.best
        # A patrol of stretches has been polished on its level, and is too large for more.
        is_whole = task.rules or task.defenders > 1 or (leader and not leader.find.small)
        if is_whole and task.may_improve(status.best.loss):
            if isinstance(task, TeamGame):
                best = team.finished(task, status.best, timetable.for_finish())
            else:
                best = polished(task, status.best, timetable.for_finish(), self._is_fine)
            status.best = best if task.is_kept_by(best) else status.best
        status.best = at_least_uniform(task, status.best)
        if may_salvage and status.best.loss == greatest:
            seconds = min(timetable.left, task.tuning.shares.longest_salvage)
            end = Budget(math.inf if timetable.limit == math.inf else seconds)

            def search(easier: Task[Protection], share: float) -> Scored | None:
                count = task.tuning.shares.salvage_restarts
                return self._aside(easier, share * end.seconds_left, count)

            status.best = salvaged(task.protecting, status.best, search)

    def _aside(self, task: Task[Objective], seconds: float, most: int) -> Scored | None:
        """A short search on another task, in this process. None once Ctrl-C has been pressed."""
        polish = task.tuning.stages.polish  # it gets no long finish
        task = replace(
            task, tuning=task.tuning.changed(stages={"finish": polish, "fine_finish": polish})
        )
        is_bound = task.rules or (isinstance(task, TeamGame) and task.members)
        kept = rescored(task.protecting.objective, self.status.best) if is_bound else None
        return self._run_apart(
            task, seconds, self.restarts and min(self.restarts, most), None, kept
        )

    def _run_apart(
        self,
        task: Task[Objective],
        seconds: float,
        restarts: int | None,
        warm: Scored | None,
        kept: Scored | None,
    ) -> Scored | None:
        if self._is_interrupted:
            return None
        timetable = Timetable(max(seconds, 1e-3), paced=True)
        driver = Driver(task, self.lines, timetable, self.seed, restarts, self.threads, warm, kept)
        with closing(Workers(self.threads, None)) as workers:
            self._is_interrupted = driver.run(workers, [], is_aside=True) == "interrupted"
        return driver.status.best

    def _whole(self, result: Scored | None) -> Scored | None:
        return padded(self.task, result) if result and isinstance(self.task, TeamGame) else result


def _sees_a_target(task: Task[Objective], result: Scored) -> bool:
    return bool(seen_by(task, result).any())
