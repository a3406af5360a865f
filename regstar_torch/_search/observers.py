"""What watches a search, besides TensorBoard: its record, progress, a bound and a checkpoint."""

from collections.abc import Callable
from typing import NamedTuple

from .._base import ProgressLine, public, rounded_up
from .._bounds import Prover
from .._budget import Budget
from .._patrols import Scored
from .loop import Observer, Status
from .recipe import Outcome

_CHECKPOINT_SECONDS = 1.0
_BOUND_SHARE = 0.3


@public
class Run(NamedTuple):
    """One restart. Its `value` is None if it was dropped early or lost."""

    value: float | None
    steps: int
    seconds: float


class Record(Observer):
    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.curve: list[tuple[int, float]] = []  # restarts so far, and each new best value

    def restart_ended(self, number: int, outcome: Outcome, status: Status) -> None:
        value = outcome.best.value if outcome.best else None
        self.runs.append(Run(value, outcome.steps, outcome.seconds))
        self.close(status)

    def close(self, status: Status) -> None:
        if not self.curve or status.best.value != self.curve[-1][1]:
            self.curve.append((status.restarts, status.best.value))


class Progress(Observer):
    def __init__(self) -> None:
        self._line = ProgressLine()

    def tick(self, status: Status) -> None:
        best, seconds = status.best.value, status.seconds
        limit = "" if status.bound is None else f" of at most {rounded_up(status.bound)}"
        text = f"best {best:.6g}{limit} after {status.restarts} restarts, {seconds:.0f} s"
        self._line.show(text, status.progress, seconds)

    def close(self, status: Status) -> None:
        self._line.close()


class Proving(Observer):
    """Spends a share of the search's time on a bound."""

    def __init__(self, prover: Prover, known: float) -> None:
        """`known` is the search's own bound, which serves if it ends before any proof begins."""
        self._prover, self._known, self._spent = prover, known, 0.0

    @property
    def _bound(self) -> float:
        return min(self._prover.best[0], self._known)

    def tick(self, status: Status) -> None:
        began, budget = status.seconds, Budget(status.timetable.left_for_restarts)
        if status.bound is None:
            self._prover.prepare(budget.share(_BOUND_SHARE))
        while self._spent + status.seconds - began < _BOUND_SHARE * status.seconds:
            if budget.passed() or not self._prover.take_turn(budget, status.best.value):
                break
        self._spent += status.seconds - began
        status.bound = self._bound

    def close(self, status: Status) -> None:
        status.bound = self._bound


class Checkpoint(Observer):
    def __init__(self, save: Callable[[Status], None]) -> None:
        self._save = save
        self._saved: Scored | None = None
        self._due = _CHECKPOINT_SECONDS

    def tick(self, status: Status) -> None:
        began = status.seconds
        if status.restarts and status.best is not self._saved and began >= self._due:
            self._save(status)
            self._saved, self.closing_seconds = status.best, status.seconds - began
            # A large patrol is slow to write, and must not hold up the search.
            self._due = began + max(_CHECKPOINT_SECONDS, 30 * self.closing_seconds)
