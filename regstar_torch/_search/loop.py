"""The main loop: hands out restarts, keeps the best, and knows when to stop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._budget import Budget, Timetable
from .._evaluator import Scored
from .._objectives import ROUNDING
from .planner import Account, Planner
from .recipe import Outcome, Recipe
from .workers import Finished, Workers

_TICK = 0.2  # seconds between reports to the observers
_BATCH_SECONDS, _LARGEST_BATCH = 0.05, 8  # quick restarts go to a worker together
_FORGETTING = 0.9  # of the time of a slow restart, with each quicker one
_LAG, _LONGEST_LAG = 8, 256  # learning lags planning by one part in this of a restart count
_TIME_MARGIN = 0.1  # by which the clock must lead a restart count to set the progress


@dataclass
class Status:
    """Where a search stands."""

    best: Scored
    timetable: Timetable
    restarts: int = 0
    progress: float = 0.0
    bound: float | None = None  # proven so far, if one is wanted
    good_enough: float = -math.inf  # a loss that meets that bound
    has_failed: bool = False  # whether an error is ending it
    accounts: Mapping[str, Account] = field(default_factory=dict)  # by move
    is_stand_in: bool = False  # whether `best` must give way to any restart's result

    @property
    def seconds(self) -> float:
        return self.timetable.elapsed


class Observer:
    """Is told how a search goes, on the thread that started it."""

    closing_seconds = 0.0  # to keep free at the end, for what it has to write

    def wants_curve(self, number: int) -> bool:
        return False

    def restart_ended(self, number: int, outcome: Outcome, status: Status) -> None:
        pass

    def tick(self, status: Status) -> None:
        pass

    def close(self, status: Status) -> None:
        pass


@dataclass
class Loop:
    """With a restart count, results are learned in order and at a fixed distance behind the
    planning. The outcome then cannot depend on how many workers there are, or how fast."""

    planner: Planner
    workers: Workers
    status: Status
    observers: Sequence[Observer]
    restarts: int | None
    patience: float = math.inf  # the progress at which it ends, if no patrol has done any good

    def __post_init__(self) -> None:
        self._queue: list[Recipe] = []
        self._early: Finished = {}
        self._run_seconds = 0.0
        self._rounding = ROUNDING * self.planner.task.objective.scale(None)
        self._adaptive = self.status.timetable.paced  # whether plans depend on results
        self.status.accounts = self.planner.accounts

    @property
    def solved(self) -> bool:
        least = self.planner.task.least_loss + self._rounding if self._adaptive else -math.inf
        is_met = self.status.best.loss <= max(least, self.status.good_enough)
        return is_met and not self.status.is_stand_in

    @property
    def is_futile(self) -> bool:
        is_worthless = self.status.best.loss == self.planner.task.objective.greatest_loss
        return is_worthless and (self.solved or self.status.progress >= self.patience)

    def _keep_time_free(self) -> None:
        best, timetable = self.status.best, self.status.timetable
        timetable.evaluation = best.seconds
        timetable.closing = sum(observer.closing_seconds for observer in self.observers)

    def run(self) -> None:
        status, timetable = self.status, self.status.timetable
        self._keep_time_free()
        while timetable.left_for_restarts and status.restarts != self.restarts:
            if self.solved or self.is_futile:
                break
            self._hand_out()
            self._take_in(self.workers.collect(min(_TICK, timetable.left_for_restarts)))
            self.status.progress = self._progress(self.status.restarts)
            for observer in self.observers:
                observer.tick(self.status)
            self._keep_time_free()

    def wind_down(self, grace: Budget) -> None:
        """Keep what the unfinished restarts have found so far."""
        for number, outcome in (self._early | self.workers.wind_down(grace)).items():
            if not self.solved:
                self._learn(number, outcome)
        self._keep_time_free()

    def _progress(self, restarts: int) -> float:
        by_count = restarts / self.restarts if self.restarts else 0.0
        by_time = self.status.seconds / self.status.timetable.limit
        # Time counts only once it is clearly the tighter limit, so a loose one changes nothing.
        margin = _TIME_MARGIN if self.restarts else 0
        return min(1.0, by_time if by_time > by_count + margin else by_count)

    def _plan(self) -> None:
        recipe = self.planner.plan(self._progress(self.planner.planned))
        traced = any(observer.wants_curve(recipe.number) for observer in self.observers)
        self._queue.append(recipe._replace(traced=traced))

    def _plan_ahead(self, restarts: int) -> None:
        distance = min(max(2, restarts // _LAG), _LONGEST_LAG)
        distance = distance if self._adaptive else _LONGEST_LAG
        while self.planner.planned < min(restarts, self.status.restarts + distance):
            self._plan()

    def _hand_out(self) -> None:
        size = int(min(1 + _BATCH_SECONDS / (self._run_seconds or math.inf), _LARGEST_BATCH))
        if self.restarts:
            self._plan_ahead(self.restarts)
            size = max(1, min(size, len(self._queue) // self.workers.count))
        while self.workers.busy < self.workers.count and (self._queue or not self.restarts):
            while not self.restarts and len(self._queue) < size:
                self._plan()
            batch, self._queue = self._queue[:size], self._queue[size:]
            self.workers.submit(batch, self.status.timetable.for_restarts)

    def _take_in(self, finished: Finished) -> None:
        for number, outcome in finished.items():
            # Follows slow runs at once and quick ones slowly, so that batches seldom overrun.
            self._run_seconds = max(outcome.seconds, _FORGETTING * self._run_seconds)
            if self.restarts:
                self._early[number] = outcome
            else:
                self._learn(number, outcome)
        while self.restarts and self.status.restarts in self._early and not self.solved:
            self._learn(self.status.restarts, self._early.pop(self.status.restarts))
            self._plan_ahead(self.restarts)

    def _learn(self, number: int, outcome: Outcome) -> None:
        self.planner.learn(number, outcome)
        if outcome.best and not self.planner.task.is_kept_by(outcome.best):
            outcome.best = None  # whatever a restart did, nothing that breaks a rule gets past here
        status, result = self.status, outcome.best
        status.restarts += 1
        rival = (math.inf, 0) if status.is_stand_in else (status.best.loss, status.best.states)
        if result and (result.loss, result.states) < rival:
            status.best, status.is_stand_in = result, False
        for observer in self.observers:
            observer.restart_ended(number, outcome, status)
