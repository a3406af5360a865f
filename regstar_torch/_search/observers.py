"""What watches a search, besides its checkpoint: its record, progress and a bound."""

import math
from typing import NamedTuple

from .._base import ProgressLine, public, rounded_up
from .._budget import Budget
from .._objectives import Objective, Protection
from .loop import Observer, Status
from .recipe import Outcome

_BOUND_SHARE = 0.3  # of the time
_MET = 1e-4  # a gap to a proven bound, as a share of the highest cost


@public
class Run(NamedTuple):
    """The record of one restart of the search.

    Attributes:
        value: Its patrol's value, or for another objective than protection its loss. It is None
            if the restart was dropped early or lost.
        steps: How many steps of the optimiser it took.
        seconds: How long it ran.
    """

    value: float | None
    steps: int
    seconds: float


class Record(Observer):
    """Keeps each restart's result, and each new best one."""

    def __init__(self, objective: Objective) -> None:
        self.runs: list[Run] = []
        self.curve: list[tuple[int, float]] = []  # with the number of restarts so far
        self._shown = objective.shown

    def restart_ended(self, number: int, outcome: Outcome, status: Status) -> None:
        value = self._shown(outcome.best.loss) if outcome.best else None
        self.runs.append(Run(value, outcome.steps, outcome.seconds))
        self.close(status)

    def close(self, status: Status) -> None:
        best = self._shown(status.best.loss)
        if math.isfinite(best) and not (self.curve and best == self.curve[-1][1]):
            self.curve.append((status.restarts, best))


class Progress(Observer):
    """Shows the best result so far on standard error."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self._line = objective, ProgressLine()

    def tick(self, status: Status) -> None:
        best = f"{self._objective.best} {self._objective.shown(status.best.loss):.6g}"
        limit = "" if status.bound is None else f" of at most {rounded_up(status.bound)}"
        text = f"{best}{limit} after {status.restarts} restarts, {status.seconds:.0f} s"
        self._line.show(text, status.progress, status.seconds)

    def close(self, status: Status) -> None:
        self._line.close()


class Proving(Observer):
    """Spends a share of the search's time on a bound."""

    def __init__(self, objective: Protection) -> None:
        from .._bounds import Prover  # only now, for HiGHS can clash with other solvers

        self._objective, self._spent = objective, 0.0
        self._prover = Prover(objective.game, objective.attacker)

    def tick(self, status: Status) -> None:
        began, budget = status.seconds, Budget(status.timetable.left_for_restarts)
        if status.bound is None:
            self._prover.prepare(budget.share(_BOUND_SHARE))
        value = self._objective.shown(status.best.loss)
        while self._spent + status.seconds - began < _BOUND_SHARE * status.seconds:
            if budget.passed() or not self._prover.take_turn(budget.share(_BOUND_SHARE), value):
                break
        self._spent += status.seconds - began
        self.close(status)

    def close(self, status: Status) -> None:
        """The search's own bound serves if it ends before any proof begins."""
        highest = self._objective.game.highest_cost
        status.bound = min(self._prover.best[0], highest - self._objective.least_loss)
        status.good_enough = (1 + _MET) * highest - status.bound
