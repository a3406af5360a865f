"""`load_sites`: joins every pair of sites by its travel time."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base import (
    FAR_METRES,
    LONGITUDE_LATITUDE,
    METRICS,
    Floats,
    InputError,
    PathLike,
    blaming,
    limits,
    listing,
    one_of,
    positive,
    probability,
    public,
    read_text,
    show,
    warn,
    whole,
)
from .._graphs import (
    Clock,
    Complete,
    Draft,
    Matrix,
    PatrolGraph,
    Rule,
    Ways,
    graphml,
    travel_of,
    whole_steps,
)
from .sites import Site, Sites, read_sites
from .streets import Streets


@public
def load_sites(
    path: PathLike,
    *,
    speed: float | None = None,
    metric: str | None = None,
    streets: PathLike | None = None,
    far: float = FAR_METRES,
    drop_far: bool = False,
    cost: float | None = None,
    attack_time: float | None = None,
    detection: float | None = None,
    time_unit: float = 1.0,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    encoding: str | None = None,
) -> PatrolGraph:
    """Make a complete graph from a list of sites in CSV, TSV or GeoJSON.

    Args:
        speed: in km/h. It is needed without `streets`, and replaces the map's speeds with them.
        metric: without `streets`: "great-circle", "straight" or "manhattan".
        streets: an OSMnx GraphML file. Sites are snapped to their nearest junctions.
        far: sites further than this many metres from every street are an error.
        drop_far: leave those sites out instead, with a warning.
        cost, attack_time, detection: for sites that the file gives none. Times are in seconds.
        time_unit: the seconds in one step. Travel is rounded up and attack times down.
        columns: names a column for a role: lat, lon, point, x, y, name, id, cost, attack_time or
            detection.
        where: keeps the rows that have, in each column named, its value or one of a list of them.
        encoding: the file's, if it is detected wrongly.
    """
    speed = None if speed is None else positive(speed, "the speed")
    clock, far = Clock(time_unit), positive(far, "the distance that counts as far")
    given = {"cost": cost, "attack_time": attack_time, "detection": detection}
    fill = {
        name: (probability if name == "detection" else positive)(value, f"the {name}")
        for name, value in given.items()
        if value is not None
    }
    if streets is not None and metric is not None:
        raise InputError("give a metric or a street map, not both")
    with blaming(path):
        found = read_sites(path, columns, where, encoding)
    draft = Draft(attributes={"name": Path(path).stem, "seconds_per_step": clock.unit})
    if found.in_degrees:
        draft.attributes["crs"] = LONGITUDE_LATITUDE
    if streets is None:
        sites, travel = found.sites, _rule(found, speed, metric, time_unit)
    else:
        with blaming(streets):
            street_map = Streets(graphml.read(read_text(streets)), speed)
        sites, draft.ways = _on_streets(found, street_map, far, drop_far)
        travel = _street_times(draft.ways, time_unit)
    with blaming(path):
        _add_sites(draft, sites, fill, clock)
        whole(travel.time_range[1] or 1, "the longest travel time", most=limits.TIME)
        draft.travel = travel if len(sites) > 1 else travel_of(1, *np.array([[0], [0], [1]]))
        return PatrolGraph(draft)


def _positions(sites: list[Site]) -> Floats:
    return np.array([site.position for site in sites])


def _rule(found: Sites, speed: float | None, metric: str | None, unit: float) -> Complete:
    if speed is None:
        raise InputError("travel times need a speed in km/h (--speed), or a street map (--streets)")
    metric = one_of("straight" if metric is None else metric, METRICS, "the metric")
    if metric == "great-circle" and not found.in_degrees:
        raise InputError("great-circle distances need latitude and longitude, not x and y")
    _warn_of_shared_spots(found.sites, [site.position for site in found.sites], "spot")
    positions, stops = _positions(found.sites), np.zeros(len(found.sites))
    return Rule(positions, stops, found.in_degrees, metric == "manhattan", speed, unit)


def _street_times(ways: Ways, unit: float) -> Complete:
    matrix = Matrix.of_blocks(whole_steps(rows, unit) for rows in ways.seconds_between_sites())
    np.fill_diagonal(matrix.times, 0)
    return matrix


def _on_streets(
    found: Sites, streets: Streets, far: float, drop_far: bool
) -> tuple[list[Site], Ways]:
    if found.in_degrees != streets.in_degrees:
        kinds = ("plain x and y", "latitude and longitude")
        raise InputError(
            f"the sites have {kinds[found.in_degrees]} but the map has "
            f"{kinds[streets.in_degrees]}; if the sites' x and y are degrees, "
            "give --column lon=X --column lat=Y"
        )
    junctions, metres = streets.snap(_positions(found.sites), far)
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
    sites = [site for site, kept in zip(found.sites, near, strict=True) if kept]
    _warn_of_shared_spots(sites, junctions[near].tolist(), "junction")
    return sites, streets.ways(
        {s.name: j for s, j in zip(sites, junctions[near].tolist(), strict=True)}
    )


def _warn_of_shared_spots(sites: list[Site], spots: Sequence[Hashable], kind: str) -> None:
    names = defaultdict(list)
    for site, spot in zip(sites, spots, strict=True):
        names[spot].append(show(site.name))
    if shared := [" and ".join(group[:4]) for group in names.values() if len(group) > 1]:
        warn(
            f"sites at the same {kind} stay separate targets, one step apart: {listing(shared, 5)}"
        )


def _add_sites(draft: Draft, sites: list[Site], fill: dict[str, float], clock: Clock) -> None:
    for site in sites:
        stakes = fill | site.stakes
        for name in ("cost", "attack_time"):
            if name not in stakes:
                flag = name.replace("_", "-")
                raise InputError(f"{site.row} has no {name}; add it, or give --{flag}")
        stakes["attack_time"] = clock.attack(stakes["attack_time"], f"{site.row}: the attack_time")
        draft.add_node(site.name, {**stakes, "x": site.position[0], "y": site.position[1]})
