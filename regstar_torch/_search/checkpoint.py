"""Keeps the best patrol so far on disk, and never loses a better one, or another problem's."""

import math
from collections.abc import Callable
from pathlib import Path

from .._base import PathLike, encoded, is_stream, warn, write_text
from .._evaluator import Scored
from .._graphs import PatrolGraph
from .._objectives import ROUNDING, Objective
from .._patrols import (
    Patrol,
    Team,
    bytes_in,
    copy_beside,
    is_patrol_file,
    scored_of,
    set_aside,
    team_for,
    text_of_file,
)
from .loop import Observer, Status

_SECONDS_BETWEEN = 1.0
_WRITES_APART = 30  # a large patrol is slow to write, and must not hold up the search


class Checkpoint(Observer):
    """Saves the best patrol now and then. Another search may write to its file at any time.

    `loss_held` scores what is in the file, and gives None for another problem's patrol.
    """

    def __init__(
        self,
        path: PathLike,
        patrol_now: Callable[[Status], Patrol | Team],
        loss_held: Callable[[], float | None],
    ) -> None:
        self._path, self._patrol_now, self._loss_held = Path(path), patrol_now, loss_held
        self._seen, self._loss_seen = self._look()
        self._saved: Scored | None = None
        self._kept: dict[Path, float] = {}  # the better patrols, with their losses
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
        text, loss = text_of_file(patrol), status.best.loss - ROUNDING * abs(status.best.loss)
        self._keep_what_was_seen(loss)
        # Scoring takes time, so look again. A time stamp would miss a write in the same tick.
        while bytes_in(self._path) != self._seen:
            self._seen, self._loss_seen = self._look()
            self._keep_what_was_seen(loss)
        write_text(self._path, text)
        self._saved = status.best
        self._seen, self._loss_seen = encoded(text), math.inf
        for path in [path for path, kept in self._kept.items() if loss <= kept]:
            path.unlink(missing_ok=True)
            del self._kept[path]

    def _look(self) -> tuple[bytes, float | None]:
        contents = bytes_in(self._path)
        return contents, self._loss_held() if is_patrol_file(contents) else None

    def _keep_what_was_seen(self, loss: float) -> None:
        if self._loss_seen is None:
            set_aside(self._path, self._seen)
        elif self._loss_seen < loss:
            name = copy_beside(self._path, self._seen, "better")
            self._kept[name] = self._loss_seen
            warn(
                f"{self._path} held a better patrol than this search has found so far. That one is "
                f"kept as {name}, and is removed only if this search does as well"
            )


def loss_in_file(
    path: PathLike,
    graphs: list[PatrolGraph],
    objective: Objective,
    attacker: str,
    defenders: int,
    survive: int,
    late: float,
) -> float | None:
    """What the patrol in a file loses in this problem, or None if it was made for another."""
    team = team_for(path, graphs, attacker, late)
    if team is None or team.defenders > defenders or team.survive != survive:
        return None
    if team.metadata.get("objective") != objective.metadata(0.0).get("objective"):
        return None
    return math.inf if team.broken_rules else objective.loss_given(scored_of(team))
