"""The travel between sites: by a rule, along streets, or from a table of times."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from .._base import (
    METRICS,
    Floats,
    InputError,
    Ints,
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

_DOUBTFUL, _IMPOSSIBLE = 130, 400  # km/h for the usual trip; a walk in minutes looks like 250


def by_rule(
    found: Sites, speed: float | None, metric: str | None, stops: Floats, unit: float
) -> Travel:
    if speed is None:
        raise InputError(
            "travel times need a speed in km/h (--speed), a street map (--streets), or a table of "
            "times (--times)"
        )
    metric = one_of("straight" if metric is None else metric, METRICS, "the metric")
    if metric == "great-circle" and not found.in_degrees:
        raise InputError("great-circle distances need latitude and longitude, not x and y")
    _warn_of_shared_spots(found.sites, [site.position for site in found.sites], "spot")
    rule = Rule(found.positions, stops, found.in_degrees, metric == "manhattan", speed, unit)
    whole(rule.time_range[1] or 1, "the longest travel time", most=limits.TIME)
    return rule


def on_streets(found: Sites, street_map: StreetMap, far: float, drop_far: bool) -> Ways:
    """Leaves in `found` only the sites that are near enough."""
    snapper = Snapper(street_map)
    snapped = [snapper.nearest(position) for position in found.positions]
    metres = np.array([distance for distance, _ in snapped])
    near = metres <= far
    if not near.all():
        distant = [
            f"{show(site.name)} ({site.row}, {distance:,.0f} m)"
            for site, distance in zip(found.sites, metres, strict=True)
            if distance > far
        ]
        message = (
            f"{len(distant)} of {len(near)} sites are more than {far:g} m from every connected "
            f"street: {listing(distant, most=100)}"
        )
        if not near.any():
            raise InputError(f"{message}. Is this the right map, and are lat and lon swapped?")
        if not drop_far:
            raise InputError(f"{message}. Use a larger map, raise --far, or give --drop-far")
        warn(f"{message}. They are left out")
        found.left_out += [
            [site.name, f"{distance:,.0f} m from the nearest street"]
            for site, distance in zip(found.sites, metres, strict=True)
            if distance > far
        ]
    places: dict[Hashable, dict[int, float]] = {
        s.name: place
        for s, (_, place), kept in zip(found.sites, snapped, near, strict=True)
        if kept
    }
    found.sites = [site for site in found.sites if site.name in places]
    ways = snapper.ways(places)
    found.notes["Streets"] = (
        f"{street_map.note}; sites are up to {metres[near].max():.0f} m from them"
    )
    _warn_of_shared_spots(found.sites, list(ways.junction_of.values()), "point of a street")
    return ways


def along(ways: Ways, stops: Floats, unit: float) -> Travel:
    return Matrix.without_waits(
        whole_steps(rows + stops, unit) for rows in ways.seconds_between_sites()
    )


def by_times(found: Sites, times: Times, stops: Floats, unit: float) -> Travel:
    """The table's other places join `found` with no cost, if the sites need them."""
    count = len(found.sites)
    number = np.full(times.count, -1)
    number[_rows_of(found.sites, times)] = np.arange(count)
    tail, head = number[times.tail], number[times.head]
    joined = (tail >= 0) & (head >= 0) & (tail != head)
    _check_speed(found, tail[joined], head[joined], times.seconds[joined], times.unit)
    if times.names and len(np.unique((tail * count + head)[joined])) < count * (count - 1):
        others = np.flatnonzero(number < 0)
        number[others] = count + np.arange(len(others))
        found.sites += [
            Site("the times", times.names[k], stakes={"cost": 0, "stop_time": 0}) for k in others
        ]
        tail, head, stops = (
            number[times.tail],
            number[times.head],
            np.append(stops, np.zeros(len(others))),
        )
    kept = (tail >= 0) & (head >= 0)
    found.notes["Times"] = times.note
    steps = whole_steps(times.seconds[kept] + stops[head[kept]], unit)
    return travel_of(len(found.sites), tail[kept], head[kept], steps)


def _check_speed(found: Sites, tail: Ints, head: Ints, seconds: Floats, unit: float | None) -> None:
    """Sites that are kilometres apart are not joined in seconds."""
    if not (len(tail) and all(site.position for site in found.sites)):
        return
    points, some = (
        on_sphere(found.positions) if found.in_degrees else found.positions,
        slice(None, None, 1 + len(tail) // 10_000),
    )
    metres = np.linalg.norm(points[tail[some]] - points[head[some]], axis=1)
    if (speed := 3.6 * np.median(metres / seconds[some].clip(min=1e-9))) > _DOUBTFUL:
        message = f"by the sites' positions, these times mean about {speed:,.0f} km/h"
        advice = " if they are seconds; say what they are with --times-unit" * (unit is None)
        if advice and speed > _IMPOSSIBLE:
            raise InputError(message + advice)
        warn(message + advice)


def _rows_of(sites: list[Site], times: Times) -> list[int]:
    labels = [{site.name for site in sites}, {site.id for site in sites}]
    if (
        times.names
        and are_default_labels(times.names)
        and not any(own <= {*times.names} for own in labels)
    ):
        times.names = None
    if times.names is None:
        if times.count != len(sites):
            raise InputError(
                f"the matrix has no names, and {times.count} rows for {len(sites)} sites"
            )
        times.note += ", in the order of the list"
        return list(range(len(sites)))
    if {site.id for site in sites} <= {*times.names} and not {site.name for site in sites} <= {
        *times.names
    }:
        return matched([site.id for site in sites], times.names, "the sites", "travel times")
    return matched([site.name for site in sites], times.names, "the sites", "travel times")


def _warn_of_shared_spots(sites: list[Site], spots: Sequence[Hashable], kind: str) -> None:
    names = defaultdict(list)
    for site, spot in zip(sites, spots, strict=True):
        names[spot].append(show(site.name))
    if shared := [" and ".join(group[:4]) for group in names.values() if len(group) > 1]:
        warn(
            f"sites at the same {kind} stay separate targets, one step apart: {listing(shared, 5)}"
        )
