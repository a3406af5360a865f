"""Whether shifts keep every `visit_every`, above all across a join with earlier ones."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from .._base import listing, warn
from .._outputs import Rule, rules_of
from .._patrols import Team
from .cutting import Shift

_ROUNDED = 1e-6  # of a step, since the times come from a file


def warn_of_broken_rules(team: Team) -> None:
    if broken := [rule for rule in rules_of(team) if not rule.is_kept]:
        warn(f"the patrol can break a visit_every: {listing(map(str, broken), 5)}")


def long_waits(
    team: Team, earlier: dict[str, list[float]], shifts: Iterable[Shift], delay: float
) -> list[Rule]:
    """The rules that the join breaks. `earlier` has each rule's visits on the new shifts' clock,
    and `delay` says by how many steps those begin late."""
    later = defaultdict(list)
    for shift in shifts:
        for stop in shift.stops:
            later[stop.vertex].append((shift.defender, stop.time))
    broken, ends = [], max(time for visits in later.values() for _, time in visits)
    for rule in (rule for rule in rules_of(team) if rule.name in earlier):
        before, after = earlier[rule.name], [time for k, time in later[rule.site] if rule.binds(k)]
        wait = rule.gap + delay if delay > 0 else 0  # all that is known if one side has no visit
        if before and not after:
            wait = max(wait, ends - max(before))
        if before and after:
            times = np.sort([*before, *after])
            is_across = (times[1:] >= min(after)) & (times[:-1] <= max(before))
            wait = np.diff(times)[is_across].max(initial=0)
        if wait > rule.limit + _ROUNDED:
            broken.append(rule._replace(gap=float(wait)))
    if broken:
        warn(f"across the join with the earlier shifts, {listing(map(str, broken), 5)}")
    return broken
