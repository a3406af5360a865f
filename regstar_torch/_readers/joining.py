"""The travel between sites: by a rule, along streets, or from a table of times."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from .._base import (
    METRICS,
    Floats,
    InputError,
    Ints,
    Position,
    limits,
    listing,
    on_sphere,
    one_of,
    show,
    warn,
    whole,
)
from .._graphs import Matrix, Rule, Travel, Ways, travel_of, whole_steps
from .rows import Site
from .sites import Sites
from .streets.snapping import Snapper
from .streets.street_map import StreetMap
from .times import Times, are_default_labels, matched

# A router moves a place to a street, so its own may be this much further off than the nearest.
_SNAPPED_METRES, _SNAPPED_SHARE, _MISPLACED_METRES = 50, 2, 1000
_DOUBTFUL, _IMPOSSIBLE = 130, 400  # km/h for the usual trip; a walk in minutes looks like 250


def by_rule(
    listed: Sites, speed: float | None, metric: str | None, stops: Floats, unit: float
) -> Travel:
    if speed is None:
        raise InputError(
            "travel times need a speed in km/h (--speed), a street map (--streets), or a table of "
            "times (--times)"
        )
    metric = one_of("straight" if metric is None else metric, METRICS, "the metric")
    if metric == "great-circle" and not listed.in_degrees:
        raise InputError("great-circle distances need latitude and longitude, not x and y")
    _warn_of_shared_spots(listed.sites, [site.position for site in listed.sites], "spot")
    rule = Rule(listed.positions, stops, listed.in_degrees, metric == "manhattan", speed, unit)
    whole(rule.time_range[1] or 1, "the longest travel time", most=limits.TIME)
    return rule


def on_streets(listed: Sites, street_map: StreetMap, far: float, drop_far: bool) -> Ways:
    """Leaves in `listed` only the sites that are near enough."""
    snapper = Snapper(street_map)
    snapped = [snapper.nearest(position) for position in listed.positions]
    metres = np.array([distance for distance, _ in snapped])
    near = metres <= far
    if not near.all():
        beyond = [(listed.sites[k], metres[k]) for k in np.flatnonzero(~near)]
        distant = [f"{show(site.name)} ({site.row}, {away:,.0f} m)" for site, away in beyond]
        message = (
            f"{len(distant)} of {len(near)} sites are more than {far:g} m from every connected "
            f"street: {listing(distant, most=100)}"
        )
        if not near.any():
            raise InputError(f"{message}. Is this the right map, and are lat and lon swapped?")
        if not drop_far:
            raise InputError(f"{message}. Use a larger map, raise --far, or give --drop-far")
        warn(f"{message}. They are left out")
        for site, away in beyond:
            listed.left_out.append([site.name, f"{away:,.0f} m from the nearest street"])
    places: dict[Hashable, dict[int, float]] = {}
    for k in np.flatnonzero(near):
        places[listed.sites[k].name] = snapped[k][1]
    listed.sites = [site for site in listed.sites if site.name in places]
    if roofed := [
        show(name) for name, on in places.items() if street_map.streets[min(on)].has_tunnel
    ]:
        warn(
            f"these sites join a street that is a tunnel in part, perhaps there: {listing(roofed)}"
        )
    ways = snapper.ways(places)
    furthest = metres[near].max()
    listed.notes["Streets"] = f"{street_map.note}; sites are up to {furthest:.0f} m from them"
    _warn_of_shared_spots(listed.sites, list(ways.junction_of.values()), "point of a street")
    return ways


def along(ways: Ways, stops: Floats, unit: float) -> Travel:
    blocks = (whole_steps(rows + stops, unit) for rows in ways.seconds_between_sites())
    return Matrix.without_waits(blocks)


def by_times(listed: Sites, times: Times, stops: Floats, unit: float) -> Travel:
    """The table's other places join `listed` with no cost, if the sites need them."""
    count = len(listed.sites)
    number = np.full(times.count, -1)
    number[_rows_of(listed, times)] = np.arange(count)
    tail, head = number[times.tail], number[times.head]
    joined = (tail >= 0) & (head >= 0) & (tail != head)
    _check_speed(listed, tail[joined], head[joined], times.seconds[joined], times.unit)
    if times.names and len(np.unique((tail * count + head)[joined])) < count * (count - 1):
        others = np.flatnonzero(number < 0)
        number[others] = count + np.arange(len(others))
        for k in others:
            listed.sites.append(
                Site("the times", times.names[k], stakes={"cost": 0, "stop_time": 0})
            )
        tail, head = number[times.tail], number[times.head]
        stops = np.append(stops, np.zeros(len(others)))
    kept = (tail >= 0) & (head >= 0)
    listed.notes["Times"] = times.note
    steps = whole_steps(times.seconds[kept] + stops[head[kept]], unit)
    return travel_of(len(listed.sites), tail[kept], head[kept], steps)


def _check_speed(
    listed: Sites, tail: Ints, head: Ints, seconds: Floats, unit: float | None
) -> None:
    """Sites that are kilometres apart are not joined in seconds."""
    if not (len(tail) and all(site.position for site in listed.sites)):
        return
    points = listed.in_space(listed.positions)
    some = slice(None, None, 1 + len(tail) // 10_000)
    metres = np.linalg.norm(points[tail[some]] - points[head[some]], axis=1)
    if (speed := 3.6 * np.median(metres / seconds[some].clip(min=1e-9))) > _DOUBTFUL:
        message = f"by the sites' positions, these times mean about {speed:,.0f} km/h"
        advice = "" if unit else " if they are seconds; say what they are with --times-unit"
        if advice and speed > _IMPOSSIBLE:
            raise InputError(message + advice)
        warn(message + advice)


def _by_position(listed: Sites, request: list[Position]) -> list[int]:
    """Each site's place in a router's answer: its own, unless the positions show another."""
    away = cdist(on_sphere(listed.positions), on_sphere(np.array(request)))
    is_near = away <= _SNAPPED_METRES + _SNAPPED_SHARE * away.min(axis=1, keepdims=True)
    if len(away) == len(request) and is_near.diagonal().all():
        rows = np.arange(len(away))
    else:
        rows = linear_sum_assignment(away)[1]
        if len(rows) < len(away) or not is_near[np.arange(len(rows)), rows].all():
            raise InputError("the router's places are not at the sites' positions, in any order")
        warn("the router's answer is not in the order of the list, and is matched by position")
    metres = away[np.arange(len(rows)), rows]
    if far := [show(listed.sites[k].name) for k in np.flatnonzero(metres > _MISPLACED_METRES)]:
        message = f"the router's positions are up to {metres.max():,.0f} m from {listing(far)}"
        if len(far) > len(rows) / 2:
            raise InputError(f"{message}; were lat and lon swapped in the request?")
        warn(message)
    return rows.tolist()


def _rows_of(listed: Sites, times: Times) -> list[int]:
    sites = listed.sites
    if times.request and listed.in_degrees:
        times.names = None
        return _by_position(listed, times.request)
    if times.request is not None and times.count == len(sites):
        times.names = None  # its numbers are places in the request, whatever the sites' ids
    labels = [{site.name for site in sites}, {site.id for site in sites}]
    is_numbered = times.names and are_default_labels(times.names)
    if is_numbered and not any(names <= {*(times.names or ())} for names in labels):
        times.names = None
    if times.names is None:
        if times.count != len(sites):
            raise InputError(
                f"the matrix has no names, and {times.count} rows for {len(sites)} sites"
            )
        times.note += ", in the order of the list"
        return list(range(len(sites)))
    by_id = labels[1] <= {*times.names} and not labels[0] <= {*times.names}
    wanted = [site.id if by_id else site.name for site in sites]
    lack = "travel times; if another column has the names there, give --column name=NAME"
    return matched(wanted, times.names, "the sites", lack)


def _warn_of_shared_spots(sites: list[Site], spots: Sequence[Hashable], kind: str) -> None:
    names = defaultdict(list)
    for site, spot in zip(sites, spots, strict=True):
        names[spot].append(show(site.name))
    if shared := [" and ".join(group[:4]) for group in names.values() if len(group) > 1]:
        warn(
            f"sites at the same {kind} stay separate targets, one step apart: {listing(shared, 5)}"
        )
