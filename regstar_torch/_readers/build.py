"""`load_sites`: joins every pair of sites by its travel time."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base import (
    FAR_METRES,
    LONGITUDE_LATITUDE,
    Floats,
    InputError,
    PathLike,
    Position,
    blaming,
    listing,
    positive,
    probability,
    public,
    read_text,
    show,
    warn,
)
from .._graphs import Clock, Draft, PatrolGraph, graphml
from .sites import Site, Sites, read_sites
from .streets import Streets
from .travel import metres_between

_Routes = Iterable[tuple[Floats, list[list[Position]] | None]]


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
    if streets is None:
        sites, routes = found.sites, _direct_routes(found, speed, metric)
    else:
        with blaming(streets):
            street_map = Streets(graphml.read(read_text(streets)), speed)
        sites, routes = _street_routes(found, street_map, far, drop_far)

    draft = Draft(attributes={"name": Path(path).stem, "seconds_per_step": clock.unit})
    if found.in_degrees:
        draft.attributes["crs"] = LONGITUDE_LATITUDE
    with blaming(path):
        _add_sites(draft, sites, fill, clock)
        _add_routes(draft, sites, routes, clock)
        return PatrolGraph(draft)


def _positions(sites: list[Site]) -> Floats:
    return np.array([site.position for site in sites])


def _direct_routes(found: Sites, speed: float | None, metric: str | None) -> _Routes:
    if speed is None:
        raise InputError("travel times need a speed in km/h (--speed), or a street map (--streets)")
    metres = metres_between(_positions(found.sites), found.in_degrees, metric)
    _warn_of_shared_spots(found.sites, [site.position for site in found.sites], "spot")
    return [(row * (3.6 / speed), None) for row in metres]


def _street_routes(
    found: Sites, streets: Streets, far: float, drop_far: bool
) -> tuple[list[Site], _Routes]:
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
    return sites, streets.routes(junctions[near])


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


def _add_routes(draft: Draft, sites: list[Site], routes: _Routes, clock: Clock) -> None:
    for site, (seconds, ways) in zip(sites, routes, strict=True):
        # Rounding to a microsecond keeps a sum's error from costing a whole step.
        for number, (other, time) in enumerate(zip(sites, seconds.round(6).tolist(), strict=True)):
            if other is not site or len(sites) == 1:
                edge: dict[str, Any] = {"time": clock.travel(time, f"{site.row}: a travel time")}
                if ways:
                    edge["geometry"] = ways[number]
                draft.edges.append((site.name, other.name, edge))
