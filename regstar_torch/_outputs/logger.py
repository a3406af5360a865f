"""Value curves for TensorBoard, from a user's own loop."""

import os
from typing import Any

import torch

from .._base import public
from .._patrols import Strategy, TeamStrategy
from .._search import open_writer


@public
class TensorBoardLogger:
    """Logs a training loop's exact value, soft value and best value so far.

    Give it a folder, or a `SummaryWriter` that stays yours to close.
    """

    def __init__(self, logdir: Any) -> None:
        self._owns_writer = isinstance(logdir, str | os.PathLike)
        self.writer = open_writer(logdir) if self._owns_writer else logdir
        self.best: Any = None

    def log(self, strategy: Strategy | TeamStrategy, step: int, temperature: float = 0.02) -> Any:
        """Log one point of each curve, and return the patrol or team. Of a batch, the best."""
        patrol = strategy.to_patrol()
        if self.best is None or patrol.value > self.best.value:
            self.best = patrol
        with torch.no_grad():
            soft = strategy.soft_value(temperature).max().item()
        for tag, value in (
            ("value/exact", patrol.value),
            ("value/soft", soft),
            ("value/best", self.best.value),
        ):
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
