"""Keeps the best patrol so far on disk, and never loses a better one that was there."""

import itertools
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._base import (
    InputError,
    PathLike,
    PatrolWarning,
    as_percent,
    is_stream,
    read_text,
    warn,
    write_text,
)
from .._graphs import PatrolGraph
from .._objectives import ROUNDING, Objective, Protection
from .._patrols import Patrol, Team, as_team, load_patrol
from .loop import Observer, Status

_SECONDS_BETWEEN = 1.0
_WRITES_APART = 30  # a large patrol is slow to write, and must not hold up the search


class Checkpoint(Observer):
    """`earlier_loss` is that of the patrol in the file as the search begins."""

    def __init__(
        self, path: PathLike, patrol_now: Callable[[Status], Patrol | Team], earlier_loss: float
    ) -> None:
        self._path, self._patrol_now, self._earlier_loss = Path(path), patrol_now, earlier_loss
        self._saved: Any = None
        self._kept: Path | None = None
        self._due = math.inf if is_stream(path) else _SECONDS_BETWEEN

    def tick(self, status: Status) -> None:
        began = status.seconds
        if status.restarts and status.best is not self._saved and began >= self._due:
            self.save(self._patrol_now(status), status)
            self.closing_seconds = status.seconds - began
            self._due = began + max(_SECONDS_BETWEEN, _WRITES_APART * self.closing_seconds)

    def close(self, status: Status) -> None:
        if status.has_failed:
            self.save(self._patrol_now(status), status)

    def save(self, patrol: Patrol | Team, status: Status) -> None:
        is_worse = status.best.loss > self._earlier_loss + ROUNDING * abs(self._earlier_loss)
        if is_worse and self._saved is None:
            self._keep_earlier()
        patrol.save(self._path)
        self._saved = status.best
        if self._kept and not is_worse:
            self._kept.unlink(missing_ok=True)

    def _keep_earlier(self) -> None:
        labels = itertools.chain(["better"], (f"better-{k}" for k in itertools.count(2)))
        names = (self._path.with_suffix(f".{label}{self._path.suffix}") for label in labels)
        self._kept = next(name for name in names if not name.exists())
        write_text(self._kept, read_text(self._path))
        warn(
            f"{self._path} held a better patrol than this search has found so far. That one is "
            f"kept as {self._kept}, and is removed only if this search does as well"
        )


def loss_in_file(
    path: PathLike,
    graph: PatrolGraph,
    objective: Objective,
    attacker: str,
    defenders: int,
    late: float,
) -> float:
    """What the patrol in a file loses in this problem, or infinity if it is no answer to it."""
    if is_stream(path) or not Path(path).is_file():
        return math.inf
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PatrolWarning)
            team = as_team(load_patrol(path, graph, late=as_percent(late)))
    except (InputError, OSError):
        return math.inf
    if team.attacker != attacker or team.defenders > defenders:
        return math.inf
    if isinstance(objective, Protection):
        return team._lineup.loss
    return objective.score(team.patrols[0]._chain).loss
