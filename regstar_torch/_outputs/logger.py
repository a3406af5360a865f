"""Curves and pictures for TensorBoard, from a user's own loop, and the writer for any."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np
import torch
from torch import Tensor

from .._base import PathLike, public
from .._evaluator import StateSpace
from .._graphs import data_of
from .._objectives import soft_value
from .._patrols import Patrol, Strategy, Team, TeamStrategy, as_team, to_patrol
from .raster import Raster

if TYPE_CHECKING:
    from torch.utils.tensorboard import SummaryWriter

_MOST_CURVES = 50  # targets that get one each; more get a histogram


@public
class TensorBoardLogger:
    """Logs a training loop's values, each target's protection, and a picture of the best patrol.

    Args:
        logdir: A folder, or a `SummaryWriter` that stays yours to close.

    Attributes:
        best: The best patrol or team logged so far, or None.
        writer: The `SummaryWriter`.

    Examples:
        >>> strategy = rs.Strategy(rs.load_graph("example:office-1"))
        >>> with rs.TensorBoardLogger("runs/mine") as logger:
        ...     patrol = logger.log(strategy, step=0)
        >>> logger.best is patrol
        True
    """

    def __init__(self, logdir: Any) -> None:
        self._owns_writer = isinstance(logdir, str | os.PathLike)
        self.writer = open_writer(logdir) if self._owns_writer else logdir
        self.best: Any = None
        self._raster: Raster | None = None

    def log(
        self,
        strategy: Strategy | TeamStrategy | Patrol | Team | tuple[StateSpace, Tensor],
        step: int,
        temperature: float = 0.02,
        *,
        attacker: str = "edge",
    ) -> Any:
        """Log one point of each curve.

        Args:
            strategy: A `Strategy`, a `TeamStrategy`, or a pair of a space and its logits. Or a
                finished patrol or team, which has no soft value.
            step: The point's place on the curves.
            temperature: That of the soft value.
            attacker: "edge" or "vertex", for a pair of a space and its logits.

        Returns:
            The patrol or team that the strategy now gives. Of a batch, it is the best.
        """
        soft, patrol = None, strategy
        with torch.no_grad():
            if isinstance(strategy, tuple):
                patrol = to_patrol(*strategy, attacker=attacker)
                soft = soft_value(*strategy, temperature, attacker=attacker)
            elif not isinstance(strategy, Patrol | Team):
                patrol, soft = strategy.to_patrol(), strategy.soft_value(temperature)
        team = as_team(patrol)
        self._log_targets(team, step)
        if self.best is None or team.value > self.best.value:
            self.best = patrol
            self._log_picture(team, step)
        self.writer.add_scalar("value/exact", team.value, step)
        if soft is not None:
            self.writer.add_scalar("value/soft", soft.max().item(), step)
        self.writer.add_scalar("value/best", self.best.value, step)
        self.writer.flush()
        return patrol

    def _log_targets(self, team: Team, step: int) -> None:
        saved = {
            a.target: data_of(team.graph).nodes[a.target]["cost"] - a.loss for a in team.attacks
        }
        if len(saved) > _MOST_CURVES:
            self.writer.add_histogram("protection", np.array(list(saved.values())), step)
            return
        for target, protection in saved.items():
            self.writer.add_scalar(f"protection/{target}", protection, step)

    def _log_picture(self, team: Team, step: int) -> None:
        if self._raster is None or self._raster.graph is not team.graph:
            self._raster = Raster(team)
        self._raster.log(self.writer, team, step)

    def close(self) -> None:
        """Close the writer, unless it was given."""
        if self._owns_writer:
            self.writer.close()

    def __enter__(self) -> "TensorBoardLogger":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_writer(logdir: PathLike) -> "SummaryWriter":
    from torch.utils.tensorboard import SummaryWriter  # slow to import

    if "://" not in (folder := local_folder(logdir)):  # it will hold pictures of the patrol
        Path(folder).mkdir(0o700, parents=True, exist_ok=True)
    return SummaryWriter(folder)


def local_folder(logdir: PathLike) -> str:
    """The path of a `file:` URL. Anything else is left as it is."""
    url = urlsplit(name := os.fspath(logdir))
    return url2pathname(url.path) if url.scheme == "file" else name
