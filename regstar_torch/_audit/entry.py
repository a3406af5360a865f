"""`audit`: from a log to an estimate of its policy's value."""

import os
from collections.abc import Hashable, Iterable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from .._base import (
    ATTACKERS,
    DATE_KINDS,
    NEAR_METRES,
    InputError,
    PathLike,
    blaming,
    in_steps,
    listing,
    one_of,
    positive,
    public,
    show,
    time_in_words,
    warn,
    zone_of,
)
from .._graphs import PatrolGraph, data_of, game_of
from .._readers import LogChoices, Opening, read_visits, visits_of
from .attacks import Study
from .timeline import timeline_of

_WIDE = 0.15  # an interval, as a share of the highest cost


@public
class Audit(NamedTuple):
    """What `audit` found in a log.

    Attributes:
        value: An upper estimate of the policy's value, in units of cost.
        low: The lower end of its 95% interval.
        high: The upper end.
        target: The target of the best attack found.
        after: The visits that the attacker waits for. There are none if it goes by its watch.
        heading: Where the defender then leaves for, or None for those and the vertex attacker.
        attacks: How many attacks were scored.
        visits: How many visits the log has.
        shifts: How many unbroken parts it has.
        reading: What was concluded of a file, and what was left out.
    """

    value: float
    low: float
    high: float
    target: Hashable
    after: tuple[Hashable, ...]
    heading: Hashable | None
    attacks: int
    visits: int
    shifts: int
    reading: str


@public
def audit(
    log: PathLike | Iterable[Any],
    graph: PatrolGraph,
    *,
    attacker: str = "edge",
    longest_gap: float | None = None,
    columns: Mapping[str, str] | None = None,
    step_seconds: float | None = None,
    encoding: str | None = None,
    where: Mapping[str, object] | None = None,
    layer: str | None = None,
    dates: str | None = None,
    radius: float = NEAR_METRES,
    timezone: str | None = None,
    decimal: str | None = None,
) -> Audit:
    """Estimate how well the best attacker who studied a log of visits would do.

    Args:
        log: A file with the columns time and site. Or `Stop`s, or pairs of a step and a site.
        graph: The sites, and what is at stake there.
        attacker: "edge" also sees where the defender goes next, and "vertex" does not.
        longest_gap: A longer time between two visits is a break between shifts. It is in seconds,
            or in steps if the graph has no clock.
        columns: Names the column for time, site, date, shift, defender, status, comment, or a
            location, as for `load_sites`.
        step_seconds: The length of a step, for clock times on a graph that does not say.
        encoding: The text's encoding, if it is detected wrongly.
        where: Keeps the rows that have, in each column named, its value or one of a list of them.
        layer: The sheet or file to read, where there are several.
        dates: "day-first", "month-first" or "year-first", where the dates have several readings.
            Numbers may be "spreadsheet" for its day numbers, or "none" for a count of time.
        radius: A position within this many metres of a site is a visit; by default 50.
        timezone: That of local times, such as "Europe/Prague", if the clocks changed.
        decimal: "point" or "comma", where a number such as 1.500 has two readings.

    Returns:
        The estimate, its interval and the attack. It is an upper estimate, because a longer log
        may reveal a better attack.

    Raises:
        InputError: The log is too short, names unknown sites, or has two readings.
        OSError: The file cannot be opened.

    Examples:
        >>> graph = rs.load_graph("example:office-1")
        >>> walker = rs.Walker(rs.solve(graph, 1, restarts=2, seed=0).patrol, seed=0)
        >>> found = rs.audit([next(walker) for _ in range(20_000)], graph)
        >>> found.low <= found.value <= found.high
        True
    """
    game = game_of(graph).with_attack_times()
    one_of(attacker, ATTACKERS, "the attacker")
    choices = log_choices(
        graph, columns, where, layer, encoding, dates, radius, step_seconds, timezone, decimal
    )
    unit = choices.seconds_per_step
    longest_gap = gap_in_steps(longest_gap, unit)
    with blaming(log) if isinstance(log, str | os.PathLike) else nullcontext():
        if isinstance(log, str | os.PathLike):
            visits = read_visits(log, graph, choices)
        else:
            visits = visits_of(log, graph)
        if visits.doubt:
            warn(f"such rows count as visits, but {visits.doubt}")
        if len(visits.time) < 2:
            raise InputError("the log is too short to tell: it has fewer than two visits")
        timeline = timeline_of(visits, game, longest_gap, unit)
        left_out = ", ".join(f"{count:,} {what}" for what, count in timeline.left_out.items())
        if visits.left_out.keys() - {"rows not picked"}:
            warn(f"some rows are no visits. Left out: {left_out}")
        score = Study(timeline, game, attacker).score()
    highest = game.highest_cost
    ends = highest - score.gain + score.margin * np.array([0, -1, 1])
    value, low, high = ends.clip(0, highest).tolist()
    unseen = np.flatnonzero(~game.guarded_from(timeline.vertex))
    missed = listing(show(graph.targets[target]) for target in unseen)
    never = "never seen" if game.has_sight else "never visited"
    if high - low > _WIDE * highest:
        warn(f"the log is too short to tell much: the value lies between {low:.3g} and {high:.3g}")
    target = graph.targets[score.target]
    habit = score.when and f"the best attack is on {show(target)}, at about {score.when}"
    if habit and score.pause:
        habit += (
            f", when it takes a break of about {time_in_words(score.pause * (unit or 1), True)}"
        )
    if habit:
        warn(habit := f"the patrol keeps to the clock: {habit}")
    notes = (
        visits.note,
        habit,
        missed and f"{never}: {missed}",
        left_out and f"left out: {left_out}",
    )
    reading = "; ".join(note for note in notes if note)
    after = [graph.vertices[vertex] for vertex in score.seen]
    heading = after.pop() if attacker == "edge" and after else None
    counts = score.attacks, len(timeline.time), int(timeline.shift[-1]) + 1
    return Audit(value, low, high, target, tuple(after), heading, *counts, reading)


def log_choices(
    graph: PatrolGraph,
    columns: Mapping[str, str] | None,
    where: Mapping[str, object] | None,
    layer: str | None,
    encoding: str | None,
    dates: str | None,
    radius: float,
    step_seconds: float | None,
    timezone: str | None,
    decimal: str | None,
) -> LogChoices:
    unit = (
        data_of(graph).seconds_per_step
        if step_seconds is None
        else positive(step_seconds, "a step")
    )
    order = None if dates is None else one_of(dates, DATE_KINDS, "the order of the dates")
    radius, zone = positive(radius, "the radius"), zone_of(timezone)
    opening = Opening(encoding, layer, decimal, "--log-layer")
    return LogChoices(columns or {}, where or {}, opening, order, radius, unit, zone)


def gap_in_steps(longest_gap: float | None, unit: float | None) -> float | None:
    in_steps(longest_gap, unit, "the longest gap")  # which refuses a unit without a clock
    return None if longest_gap is None else positive(longest_gap, "the longest gap") / (unit or 1)
