"""From a patrol's planned steps to the times on a sheet, and on to the clock on the wall."""

import math
import os
import re
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta, timezone, tzinfo
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from .._base import InputError, show, warn
from .._graphs import PatrolGraph, data_of
from .._patrols import Stop

LOCAL = "local"  # the name of this computer's zone, where it has no other

JUST_PAST = timedelta(hours=2)  # "23:30", typed at 23:35, means tonight
_FINE_TICKS = 10**6  # in a step that is no whole number of seconds


@dataclass(frozen=True)
class SlowClock:
    """Gives each trip and stop 1 + `late` times its planned time, and reads 0 at step `origin`.

    It rounds the running total, to a tick that divides the step. So two stops that the plan puts
    within an attack's time are within it here too, which rounding each trip would not ensure.
    """

    late: float = 0.0
    ticks: int = 1  # in a step
    origin: int = 0

    @classmethod
    def of(cls, graph: PatrolGraph, late: float) -> "SlowClock":
        seconds = data_of(graph).seconds_per_step
        return cls(late, int(seconds) if seconds and seconds % 1 == 0 else _FINE_TICKS)

    @property
    def slowness(self) -> Fraction:
        return 1 + Fraction(str(self.late))

    def starting_at(self, planned: int) -> "SlowClock":
        return replace(self, origin=planned)

    @cached_property
    def _ticks_per_step(self) -> tuple[int, int]:
        """In a planned step, as a ratio. Fractions are too slow for a million stops."""
        return (self.slowness * self.ticks).as_integer_ratio()

    def _ticks_until(self, planned: int) -> int:
        ticks, steps = self._ticks_per_step
        return (planned * ticks + steps - 1) // steps

    def reading(self, planned: int) -> float:
        """In steps, and an int if it is a whole number of them."""
        ticks = self._ticks_until(planned) - self._ticks_until(self.origin)
        return ticks / self.ticks if ticks % self.ticks else ticks // self.ticks

    def planned(self, reading: float) -> int:
        """The inverse of `reading`."""
        ticks, steps = self._ticks_per_step
        return (round(reading * self.ticks) + self._ticks_until(self.origin)) * steps // ticks

    def first_step_from(self, reading: float) -> int:
        """The first planned step at which the clock reads at least this."""
        step = self.planned(reading)
        return step + (self.reading(step) < reading)

    def timed(self, stops: list[Stop]) -> list[Stop]:
        return [Stop(vertex, memory, self.reading(int(time))) for vertex, memory, time in stops]

    def steps_within(self, duration: float) -> int:
        """The most planned steps that surely fit into a time on this clock."""
        ticks = math.floor(round(Fraction(duration) * self.ticks, 3))
        return math.floor(Fraction(ticks, self.ticks) / self.slowness)

    def time_for(self, steps: int) -> float:
        """The most that some planned steps can take on this clock."""
        return self.starting_at(0).reading(steps)


def moment_after(start: datetime, seconds: float) -> datetime:
    try:
        # By way of UTC, because the local clocks may change on the way.
        moment = start.astimezone(timezone.utc) + timedelta(seconds=seconds)
        return moment.astimezone(start.tzinfo)
    except (OverflowError, ValueError):
        raise InputError("the route ends after the year 9999") from None


def zone_name(zone: tzinfo | None) -> str:
    """The name of a zone, or for None of this computer's. A bare offset from UTC has none."""
    if zone is not None:
        return "UTC" if zone is timezone.utc else getattr(zone, "key", None) or ""
    setting = os.environ.get("TZ", str(Path("/etc/localtime").resolve()))
    name = setting.lstrip(":").rpartition("zoneinfo/")[2]
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return LOCAL


def in_zone(moment: datetime, zone: tzinfo | None) -> datetime:
    """Without a zone, in local time. Unlike `astimezone`, that marks an hour that is repeated."""
    return datetime.fromtimestamp(moment.timestamp(), zone)


def departure_of(
    given: datetime | str | None, zone: tzinfo | None, now: datetime | None = None
) -> datetime | None:
    """A time of day alone is the next such time, unless it has only just passed.

    Without a zone, the result is in local time.
    """
    if given is None:
        return None
    moment = given if isinstance(given, datetime) else _parsed(given, zone, now)
    if moment.tzinfo:
        return moment.astimezone(zone) if zone else moment
    moment = moment.replace(tzinfo=zone)
    readings = {moment_after(moment.replace(fold=fold), 0).timestamp() for fold in (0, 1)}
    if isinstance(given, str) and len(readings) > 1:
        warn(
            f"the clocks change at about {moment:%H:%M}, so it was read as "
            f"{moment_after(moment, 0).isoformat()}; to choose, add an offset such as +01:00"
        )
    return moment


def _parsed(text: str, zone: tzinfo | None, now: datetime | None) -> datetime:
    iso = text.replace("Z", "+00:00")
    try:
        if not (hour := re.match(r"(\d\d?):", iso)):
            return datetime.fromisoformat(iso)
        of_day = time.fromisoformat(iso if len(hour[1]) == 2 else f"0{iso}")
    except (ValueError, OverflowError):
        raise InputError(f"{show(text)} is not a time like 22:00 or 2030-01-31T22:00") from None
    now = (now or datetime.now()).astimezone(of_day.tzinfo or zone)
    earliest = (now - JUST_PAST).replace(tzinfo=None)
    is_past = of_day.replace(tzinfo=None) < earliest.time()
    return datetime.combine(earliest.date() + timedelta(days=is_past), of_day)
