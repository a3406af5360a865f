"""What watches a search, besides TensorBoard: its record, a progress bar and a checkpoint."""

import sys
from collections.abc import Callable
from typing import NamedTuple

from tqdm import tqdm

from .._base import public
from .._patrols import Scored
from .loop import Observer, Status
from .recipe import Outcome

_CHECKPOINT_SECONDS = 1.0
_LOG_LINE_SECONDS = 5.0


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
    """A bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        shape = "{percentage:3.0f}%|{bar:25}| {desc}"
        self._bar = tqdm(total=1.0, bar_format=shape, leave=False, disable=None, miniters=0)
        self._next_line = 0.0

    def tick(self, status: Status) -> None:
        text = (
            f"best {status.best.value:.6g} after {status.restarts} restarts, {status.seconds:.0f} s"
        )
        if not self._bar.disable:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(status.progress - self._bar.n)
        elif status.seconds >= self._next_line:
            print(text, file=sys.stderr, flush=True)
            self._next_line = status.seconds + _LOG_LINE_SECONDS

    def close(self, status: Status) -> None:
        self._bar.close()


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
