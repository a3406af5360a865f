"""A search's value curves, for TensorBoard."""

import contextlib
import itertools
import math
import os
from pathlib import Path
from typing import Any

from .._base import PathLike
from .loop import Observer, Status
from .recipe import Outcome

EXACT_TAG, SOFT_TAG, BEST_TAG = "value/exact", "value/soft", "value/best"
# A search makes thousands of restarts, and TensorBoard cannot show that many runs.
_FULL_CURVES = 32


def open_writer(logdir: PathLike) -> Any:
    from torch.utils.tensorboard import SummaryWriter  # slow to import

    return SummaryWriter(os.fspath(logdir))


class SearchCurves(Observer):
    """A run for each of the first restarts and for each later record, and one for the search."""

    def __init__(self, logdir: PathLike) -> None:
        Path(logdir).mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            self._folder = Path(logdir, f"solve-{number}")
            with contextlib.suppress(FileExistsError):  # only one search can make it
                self._folder.mkdir()
                break
        self._search = open_writer(self._folder)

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
        with open_writer(self._folder / f"restart-{number:04}") as writer:
            for point in outcome.curve:
                writer.add_scalar(SOFT_TAG, point.soft_value, point.step)
            best = -math.inf
            for step, value in exact.items():
                best = max(best, value)
                writer.add_scalar(EXACT_TAG, value, step)
                writer.add_scalar(BEST_TAG, best, step)

    def tick(self, status: Status) -> None:
        self._search.flush()

    def close(self, status: Status) -> None:
        self._search.add_scalar("search/best", status.best.value, status.restarts + 1)
        self._search.close()
