"""What watches a search, besides its checkpoint: its record, progress, curves and a bound."""

import contextlib
import itertools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from .._base import InputError, PathLike, ProgressLine, public, rounded_up
from .._budget import Budget
from .._objectives import Objective, Protection
from .loop import Observer, Status
from .recipe import Outcome

_BOUND_SHARE = 0.3  # of the time
_MET = 1e-4  # a gap to a proven bound, as a share of the highest cost
# A search makes thousands of restarts, and TensorBoard cannot show that many runs.
_FULL_CURVES = 32


if TYPE_CHECKING:
    from torch.utils.tensorboard import SummaryWriter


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


def open_writer(logdir: PathLike) -> "SummaryWriter":
    from torch.utils.tensorboard import SummaryWriter  # slow to import

    if "://" not in (folder := _local(logdir)):  # it will hold pictures of the patrol
        Path(folder).mkdir(0o700, parents=True, exist_ok=True)
    return SummaryWriter(folder)


def _local(logdir: PathLike) -> str:
    """The path of a `file:` URL. Anything else is left as it is."""
    url = urlsplit(name := os.fspath(logdir))
    return url2pathname(url.path) if url.scheme == "file" else name


class SearchCurves(Observer):
    """A run for each of the first restarts and for each later record, and one for the search."""

    def __init__(self, logdir: PathLike, objective: Objective) -> None:
        self._shown, self._measure = objective.shown, objective.measure
        if "://" in (logdir := _local(logdir)):
            raise InputError(f"the search writes curves to a local folder, not to {logdir}")
        Path(logdir).mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            self._folder = Path(logdir, f"solve-{number}")
            with contextlib.suppress(FileExistsError):  # only one search can make it
                self._folder.mkdir(0o700)
                break
        self._search = open_writer(self._folder)

    def wants_curve(self, number: int) -> bool:
        return number < _FULL_CURVES

    def restart_ended(self, number: int, outcome: Outcome, status: Status) -> None:
        self._search.add_scalar("search/best", self._shown(status.best.loss), status.restarts)
        if outcome.best:
            shown = self._shown(outcome.best.loss)
            self._search.add_scalar("search/restart", shown, status.restarts)
        if self.wants_curve(number) or outcome.best is status.best:
            self._write_curve(number, outcome)

    def _write_curve(self, number: int, outcome: Outcome) -> None:
        exact = {point.step: point.loss for point in outcome.curve if point.loss is not None}
        if outcome.best:
            exact[outcome.steps] = outcome.best.loss
        with open_writer(self._folder / f"restart-{number:04}") as writer:
            for point in outcome.curve:
                writer.add_scalar(f"{self._measure}/soft", self._shown(point.soft_loss), point.step)
            least = math.inf
            for step, loss in exact.items():
                least = min(least, loss)
                writer.add_scalar(f"{self._measure}/exact", self._shown(loss), step)
                writer.add_scalar(f"{self._measure}/best", self._shown(least), step)

    def tick(self, status: Status) -> None:
        self._search.flush()

    def close(self, status: Status) -> None:
        self._search.add_scalar("search/best", self._shown(status.best.loss), status.restarts + 1)
        self._search.close()
