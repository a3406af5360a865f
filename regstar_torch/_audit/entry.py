"""`audit`: from a log to an estimate of its policy's value."""

import os
from collections.abc import Hashable, Iterable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

from .._base import (
    ATTACKERS,
    DATE_ORDERS,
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
    warn,
)
from .._graphs import PatrolGraph, require_graph
from .._readers import LogChoices, read_visits, visits_of
from .attacks import Study
from .timeline import timeline_of

_WIDE = 0.15  # an interval, as a share of the highest cost


@public
class Audit(NamedTuple):
    """An upper estimate of a policy's value, with its 95% interval, and the best attack found."""

    value: float
    low: float
    high: float
    target: Hashable
    after: tuple[Hashable, ...]  # the visits that the attacker waits for
    heading: Hashable | None  # where the defender then leaves for, if the attacker sees that
    attacks: int  # that were scored
    visits: int
    shifts: int
    reading: str  # what was concluded of a file, and what was left out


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
    where: Mapping[str, Any] | None = None,
    layer: str | None = None,
    dates: str | None = None,
    radius: float = NEAR_METRES,
) -> Audit:
    """How well the best attacker who studied a log would do. A longer log may reveal a better one.

    Args:
        log: a table with the columns time and site; or `Stop`s, or pairs of a step and a site.
        longest_gap: a longer time between two visits is a break between shifts. It is in seconds,
            or in steps if the graph has no clock.
        columns: names the column for time, site, date, shift or defender, or for a position.
        step_seconds: the length of a step, for clock times on a graph that does not say.
        where, layer: as in `load_sites`, for the log.
        dates: "day-first" or "month-first", where the dates do not settle it.
        radius: in a log of positions, one within this many metres of a site is a visit.
    """
    game = require_graph(graph)._game.with_attack_times()
    one_of(attacker, ATTACKERS, "the attacker")
    unit = graph._seconds_per_step if step_seconds is None else positive(step_seconds, "a step")
    if longest_gap is not None:
        in_steps(longest_gap, unit, "the longest gap")  # which refuses a unit without a clock
        longest_gap = positive(longest_gap, "the longest gap") / (unit or 1)
    order = None if dates is None else one_of(dates, DATE_ORDERS, "the order of the dates")
    choices = LogChoices(
        columns or {}, where or {}, layer, encoding, order, positive(radius, "the radius"), unit
    )
    with blaming(log) if isinstance(log, str | os.PathLike) else nullcontext():
        if isinstance(log, str | os.PathLike):
            visits = read_visits(log, graph, choices)
        else:
            visits = visits_of(log, graph)
        if len(visits.time) < 2:
            raise InputError("the log is too short to tell: it has fewer than two visits")
        timeline = timeline_of(visits, game, longest_gap, unit)
        left_out = ", ".join(f"{count:,} {what}" for what, count in timeline.left_out.items())
        if visits.left_out.keys() - {"rows not picked"}:
            warn(f"some rows are no visits. Left out: {left_out}")
        score = Study(timeline, game, attacker).score()
    highest = game.highest_cost
    value, low, high = (
        float(min(max(highest - score.gain + side * score.margin, 0), highest))
        for side in (0, -1, 1)
    )
    seen = set(timeline.vertex.tolist())
    missed = listing(show(name) for name in graph.targets if graph._index[name] not in seen)
    if high - low > _WIDE * highest:
        warn(f"the log is too short to tell much: the value lies between {low:.3g} and {high:.3g}")
    target = graph.targets[score.target]
    if score.when:
        warn(
            f"the patrol keeps to the clock: "
            f"the best attack is on {show(target)}, at about {score.when}"
        )
    reading = "; ".join(
        filter(
            None,
            [
                visits.note,
                missed and f"never visited: {missed}",
                left_out and f"left out: {left_out}",
            ],
        )
    )
    after = [graph.vertices[vertex] for vertex in score.seen]
    heading = after.pop() if attacker == "edge" else None
    counts = score.attacks, len(timeline.time), int(timeline.shift[-1]) + 1
    return Audit(value, low, high, target, tuple(after), heading, *counts, reading)
