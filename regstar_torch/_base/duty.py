"""The hours in which a patrol is owed, every day."""

import re
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from .durations import DAY, HOUR
from .errors import InputError, show

_TIME = r"\s*([01]?\d|2[0-4]):([0-5]\d)\s*"
_HOURS = re.compile(rf"{_TIME}(?:[-–—]|to){_TIME}")


class Duty(NamedTuple):
    """Both are seconds on the wall's clock, so a period is an hour off when the clocks change."""

    begins: int  # after midnight
    length: int

    def period(self, day: date, zone: tzinfo | None) -> tuple[datetime, datetime]:
        """The one that begins on this day. Without a zone, it is in this computer's."""
        begins = datetime.combine(day, time(), zone) + timedelta(seconds=self.begins)
        return begins, begins + timedelta(seconds=self.length)

    def next_period(self, moment: datetime, or_present: bool) -> tuple[datetime, datetime]:
        """The first that begins after a moment, or else the one that is under way then."""
        periods = (self.period(moment.date() + timedelta(k), moment.tzinfo) for k in (-1, 0, 1))
        return next(ends for ends in periods if ends[or_present].timestamp() > moment.timestamp())

    def __str__(self) -> str:
        ends = (seconds % DAY for seconds in (self.begins, self.begins + self.length))
        return " to ".join(f"{end // HOUR:02}:{end % HOUR // 60:02}" for end in ends)


def duty_of(text: object) -> Duty:
    """From "22:00-06:00". Equal ends mean the whole day."""
    match = _HOURS.fullmatch(text) if isinstance(text, str) else None
    ends = [HOUR * int(match[k]) + 60 * int(match[k + 1]) for k in (1, 3)] if match else []
    if not ends or max(ends) > DAY:
        raise InputError(f"the hours of duty must be like 22:00-06:00, not {show(text)}")
    return Duty(ends[0] % DAY, (ends[1] - ends[0]) % DAY or DAY)
