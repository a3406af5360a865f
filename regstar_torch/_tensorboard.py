"""Value curves for TensorBoard, from a search or from a user's own loop."""

import itertools
import math
import os
from pathlib import Path
from typing import Any

import torch

from ._files import PathLike
from ._patrol import Patrol
from ._search.loop import Observer, Status
from ._search.recipe import Outcome
from ._strategy import Strategy

_EXACT, _SOFT, _BEST = "value/exact", "value/soft", "value/best"
# A search makes thousands of restarts, and TensorBoard cannot show that many runs.
_FULL_CURVES = 32


def _writer(logdir: PathLike) -> Any:
    from torch.utils.tensorboard import SummaryWriter  # slow to import

    return SummaryWriter(os.fspath(logdir))


class TensorBoardLogger:
    """Logs a training loop's exact value, soft value and best value so far.

    Give it a folder, or a `SummaryWriter` that stays yours to close.
    """

    def __init__(self, logdir: Any) -> None:
        self._owns_writer = isinstance(logdir, str | os.PathLike)
        self.writer = _writer(logdir) if self._owns_writer else logdir
        self.best: Patrol | None = None

    def log(self, strategy: Strategy, step: int, temperature: float = 0.02) -> Patrol:
        """Log one point of each curve, and return the strategy's patrol. Of a batch, the best."""
        patrol = strategy.to_patrol()
        if self.best is None or patrol.value > self.best.value:
            self.best = patrol
        with torch.no_grad():
            soft = strategy.soft_value(temperature).max().item()
        for tag, value in ((_EXACT, patrol.value), (_SOFT, soft), (_BEST, self.best.value)):
            self.writer.add_scalar(tag, value, step)
        self.writer.flush()
        return patrol

    def close(self) -> None:
        if self._owns_writer:
            self.writer.close()

    def __enter__(self) -> "TensorBoardLogger":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class SearchCurves(Observer):
    """A run for each of the first restarts and for each later record, and one for the search."""

    def __init__(self, logdir: PathLike) -> None:
        Path(logdir).mkdir(parents=True, exist_ok=True)
        folders = (Path(logdir, f"solve-{number}") for number in itertools.count(1))
        self._folder = next(folder for folder in folders if not folder.exists())
        self._search = _writer(self._folder)

    def wants_curve(self, number: int) -> bool:
        return number < _FULL_CURVES

    def restart_ended(self, number: int, outcome: Outcome, status: Status) -> None:
        self._search.add_scalar("search/best", status.best.value, status.restarts)
        if outcome.best:
            self._search.add_scalar("search/restart", outcome.best.value, status.restarts)
        if self.wants_curve(number) or outcome.best is status.best:
            self._write_curve(number, outcome)

    def _write_curve(self, number: int, outcome: Outcome) -> None:
        exact = {point.step: point.value for point in outcome.curve if point.value is not None}
        if outcome.best:
            exact[outcome.steps] = outcome.best.value
        with _writer(self._folder / f"restart-{number:04}") as writer:
            for point in outcome.curve:
                writer.add_scalar(_SOFT, point.soft_value, point.step)
            best = -math.inf
            for step, value in exact.items():
                best = max(best, value)
                writer.add_scalar(_EXACT, value, step)
                writer.add_scalar(_BEST, best, step)

    def tick(self, status: Status) -> None:
        self._search.flush()

    def close(self, status: Status) -> None:
        self._search.add_scalar("search/best", status.best.value, status.restarts + 1)
        self._search.close()
