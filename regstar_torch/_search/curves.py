"""A search in TensorBoard: one run, with its values, its moves' accounts and its best patrol."""

import contextlib
import itertools
import math
from collections.abc import Callable
from pathlib import Path

from .._base import InputError, PathLike
from .._objectives import Objective
from .._outputs import Raster, local_folder, open_writer
from .._patrols import Patrol, Team, as_team
from .loop import Observer, Status
from .recipe import Outcome

_TRACED = 32  # restarts that get exact values along their way, which slows them
_PAUSE = 1.0  # seconds between two pictures, and two points of the accounts
_DRAWING_SHARE = 0.05  # of the time, at most


class SearchCurves(Observer):
    """The restarts follow each other on one axis of steps, so a search has one colour."""

    def __init__(
        self, logdir: PathLike, objective: Objective, patrol_now: Callable[[Status], Patrol | Team]
    ) -> None:
        self._shown, self._measure = objective.shown, objective.measure
        if "://" in (logdir := local_folder(logdir)):
            raise InputError(f"the search writes curves to a local folder, not to {logdir}")
        Path(logdir).mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            with contextlib.suppress(FileExistsError):  # only one search can make it
                (folder := Path(logdir, f"solve-{number}")).mkdir(0o700)
                break
        self._writer, self._patrol_now = open_writer(folder), patrol_now
        self._raster: Raster | None = None
        self._steps, self._due, self._drawn = 0, 0.0, math.nan

    def wants_curve(self, number: int) -> bool:
        return number < _TRACED

    def _add(self, tag: str, loss: float | None, step: int) -> None:
        if loss is not None and math.isfinite(loss):
            self._writer.add_scalar(tag, self._shown(loss), step)

    def restart_ended(self, number: int, outcome: Outcome, status: Status) -> None:
        for point in outcome.curve if self.wants_curve(number) else ():
            self._add(f"{self._measure}/soft", point.soft_loss, self._steps + point.step)
            self._add(f"{self._measure}/exact", point.loss, self._steps + point.step)
        self._steps += max(1, outcome.steps)
        loss = outcome.best.loss if outcome.best else None
        self._add(f"{self._measure}/exact", loss, self._steps)
        self._add("search/restart", loss, status.restarts)
        self._add_best(status, status.restarts)

    def _add_best(self, status: Status, restarts: int) -> None:
        self._add(f"{self._measure}/best", status.best.loss, self._steps)
        self._add("search/best", status.best.loss, restarts)

    def tick(self, status: Status) -> None:
        if (began := status.seconds) >= self._due:
            self._show(status, status.restarts)
            self.closing_seconds = status.seconds - began
            self._due = status.seconds + max(_PAUSE, self.closing_seconds / _DRAWING_SHARE)

    def _show(self, status: Status, restarts: int) -> None:
        self._add_best(status, restarts)
        for move, account in status.accounts.items():
            if account.ended:
                self._writer.add_scalar(f"seconds by move/{move}", account.seconds, restarts)
                self._writer.add_scalar(f"earned by move/{move}", account.earned, restarts)
        if status.best.loss != self._drawn and not status.has_failed:
            team, self._drawn = as_team(self._patrol_now(status)), status.best.loss
            self._raster = self._raster or Raster(team)
            self._raster.log(self._writer, team, restarts)
        self._writer.flush()

    def close(self, status: Status) -> None:
        self._steps += 1  # the last polish
        with self._writer:
            self._show(status, status.restarts + 1)
