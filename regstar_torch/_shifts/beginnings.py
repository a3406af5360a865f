"""How shifts begin: afresh, by taking over from earlier ones, or after a call-out."""

import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from .._base import DAY, Duty, InputError, time_in_words, warn
from .._evaluator import gaps_of
from .._graphs import data_of, game_of
from .._outputs import rules_of
from .._patrols import Team, beat_of, defenders_of, parts_of
from .clock import JUST_PAST, SlowClock, departure_of, in_zone, moment_after
from .cutting import Cutting, Handover
from .errands import errand_for
from .resuming import EarlierShifts

Period = tuple[datetime, datetime]
Visits = dict[str, list[float]]  # by the name of a rule


@dataclass
class Beginning:
    """Times are in steps since the first departure."""

    departure: datetime | None
    lag: float = 0.0  # what the earlier shifts' clock reads then
    visits: Visits = field(default_factory=dict)  # earlier ones, from which some rules go on
    delay: float = 0.0  # by which the shifts are late to take over
    period: Period | None = None  # of duty
    left_sheet: float | None = None  # until when a guard who was called out kept to the sheet


class Request(NamedTuple):
    team: Team
    depart: datetime | str | None
    zone: tzinfo | None
    duty: Duty | None

    @property
    def unit(self) -> float:
        return data_of(self.team.graph).seconds_per_step or 1

    def steps_between(self, first: datetime, second: datetime) -> float:
        return (second.timestamp() - first.timestamp()) / self.unit


def afresh(cutting: Cutting, request: Request) -> Beginning:
    cutting.begin_afresh()
    if not request.duty:
        return Beginning(departure_of(request.depart, request.zone))
    period = request.duty.next_period(datetime.now(request.zone), or_present=False)
    minutes = 1 + cutting.all_on_patrol * request.unit // 60
    return Beginning(in_zone(moment_after(period[0], -60 * minutes), request.zone), period=period)


def taking_over(cutting: Cutting, request: Request, earlier: EarlierShifts) -> Beginning:
    cutting.take_over(handovers := earlier.handovers())
    lag, began = _lag_behind(handovers, cutting.clock), earlier.departure(request.zone)
    if request.duty:
        return _for_duty(cutting, request, earlier, lag, _clock_time(began, "--duty"))
    departure, delay = departure_of(request.depart, began.tzinfo if began else request.zone), 0.0
    if began:
        delay = request.steps_between(began, departure) - lag if departure else 0
        if round(delay, 6) > 0:
            warn(
                f"the first guard leaves {time_in_words(delay * request.unit)} too late to take "
                "over from the earlier shifts, so the value does not hold across that change; "
                "leave out the departure to avoid this"
            )
            lag += delay
        else:
            lag, delay = lag - cutting.leave_earlier(max(-delay, 0)), 0
            zone = (departure or began).tzinfo
            departure = in_zone(moment_after(began, lag * request.unit), zone)
    return Beginning(departure, lag, earlier.visits(lag), delay)


def _for_duty(
    cutting: Cutting, request: Request, earlier: EarlierShifts, lag: float, began: datetime
) -> Beginning:
    """Within a period the walk goes on at once, and else it pauses until the next begins."""
    duty, unit, zone = request.duty, request.unit, began.tzinfo
    assert duty is not None
    ended = in_zone(moment_after(began, (lag + cutting.all_on_patrol) * unit), zone)
    period = duty.next_period(ended, or_present=True)
    if period[1].timestamp() < datetime.now().timestamp():
        period = duty.next_period(datetime.now(zone), or_present=False)
    if period[0].timestamp() <= ended.timestamp():
        departure = in_zone(moment_after(began, lag * unit), zone)
        return Beginning(departure, lag, earlier.visits(lag), period=period)
    departure = in_zone(moment_after(period[0], -cutting.all_on_patrol * unit), zone)
    # Only a rule that is longer than a period goes on, as if the two were joined end to end.
    last_end = duty.next_period(ended - timedelta(days=1), or_present=True)[1]
    joined = earlier.visits(request.steps_between(began, last_end) - cutting.all_on_patrol)
    visits = {
        rule.name: [time for time in joined[rule.name] if time <= cutting.all_on_patrol]
        for rule in rules_of(request.team)
        if rule.limit * unit > duty.length
    }
    return Beginning(departure, request.steps_between(began, departure), visits, period=period)


def called_out(
    cutting: Cutting,
    request: Request,
    earlier: EarlierShifts | None,
    start: Hashable,
    defender: int | None,
) -> Beginning:
    """From a site, in place of the earlier shifts: those of one defender, or of all."""
    cutting.begin_afresh(start, defender)
    began = earlier and _clock_time(earlier.departure(request.zone), "a call-out")
    zone = began.tzinfo if began else request.zone
    departure = departure_of(request.depart, zone)
    if earlier and began:
        departure = _within(request, began, earlier.length)
    elif request.duty:
        departure = departure or datetime.now(zone).replace(microsecond=0)
    beginning = Beginning(departure)
    if request.duty and departure:
        beginning.period = request.duty.next_period(departure, or_present=True)
    if earlier and began and departure:
        beginning.lag = request.steps_between(began, departure)
        beginning.left_sheet = earlier.last_kept(beginning.lag, start, defender)
        visits = earlier.visits(beginning.lag, beginning.left_sheet)
        beginning.visits = _run_errands(cutting, request.team, start, visits, defender)
    return beginning


def _within(request: Request, began: datetime, length: float) -> datetime:
    """The moment of a call-out. A time of day is the one in these shifts that is nearest to now."""
    zone, ends = began.tzinfo, moment_after(began, length * request.unit)
    now = datetime.now(zone).replace(microsecond=0)
    first = began + JUST_PAST  # what has only just passed is then still in the shifts
    days = range(math.ceil(request.steps_between(began, ends) * request.unit / DAY) + 1)
    moments = [departure_of(request.depart, zone, first + timedelta(day)) or now for day in days]
    inside = [m for m in moments if began.timestamp() <= m.timestamp() <= ends.timestamp()]
    if not inside:
        raise InputError(
            f"a call-out at {request.depart or 'this moment'} is outside the shifts that it is to "
            f"replace, from {began:%a %d %b %H:%M} to {ends:%a %d %b %H:%M}; give its time with "
            "--depart, or leave out --after"
        )
    return min(inside, key=lambda moment: abs(moment.timestamp() - now.timestamp()))


def _run_errands(
    cutting: Cutting, team: Team, start: Hashable, visits: Visits, only: int | None
) -> Visits:
    """Send each defender first to its sites that are due. Returns the visits that rest on them."""
    numbered, concerned = enumerate(defenders_of(team), 1), Visits()
    for part in parts_of(team):
        defenders = dict(itertools.islice(numbered, part.defenders))
        game, rules = game_of(part.graph), data_of(part.graph).rules
        named = {rule.site: rule.name for rule in rules_of(team) if rule.binds(min(defenders))}
        names = [named[part.graph.vertices[v]] for v in rules.vertex]
        planned = rules.if_late(team.late)
        left = (limit + max(visits[name]) for name, limit in zip(names, rules.limit, strict=True))
        due = np.array([cutting.clock.steps_within(float(steps)) for steps in left], np.float64)
        keeps = {
            number: gaps_of(game, beat_of(each.patrol).chain, (0,), rules.vertex) <= planned.limit
            for number, each in defenders.items()
        }
        is_open = np.full(len(rules), only in (None, *defenders))
        for number in (number for number in defenders if only not in (None, number)):
            is_open &= ~keeps[number]  # by one who keeps to their sheet
        rest_on_them = np.flatnonzero(is_open & keeps.get(only or 0, True))
        concerned |= {names[k]: visits[names[k]] for k in rest_on_them}
        for number, each in defenders.items():
            if (
                only in (None, number)
                and each.lap is None
                and (own := is_open & keeps[number]).any()
            ):
                cutting.send_on(errand_for(each.patrol, start, planned[own], due[own]), number)
                is_open &= ~own
    return concerned


def _clock_time(began: datetime | None, what: str) -> datetime:
    if began is None:
        raise InputError(f"for {what}, the earlier shifts need clock times, as --depart gives")
    return began


def _lag_behind(handovers: list[Handover], clock: SlowClock) -> float:
    """The steps from when the earlier shifts' clock read 0 until this one does."""
    lags = [handover.reading - clock.reading(handover.planned) for handover in handovers]
    if max(lags) - min(lags) > 1 + clock.late:
        warn(
            "the earlier shifts allow for another lateness, so not every relief takes over at the "
            "time of the hand-over, and the value holds only from when all have"
        )
    return lags[0]
