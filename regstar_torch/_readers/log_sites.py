"""Which site each row of a log is about: by its name, its id, or its position."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._base import Flags, Floats, InputError, Ints, listing, on_sphere, show, warn
from .._graphs import SITE_ID, PatrolGraph, data_of, families_of, points_of
from .columns import LOCATION_ROLES, matching_columns
from .locations import LocationReader
from .numbers import numbers_of
from .table import Table
from .units import METRES, unit_in

_DRIFT = 2  # times the radius
_DEGREES_IN = {"e6": 1e-6, "e7": 1e-7, "semicircles": 180 / 2**31}  # as trackers' headers say


def finder(graph: PatrolGraph) -> Callable[[str], int | None]:
    """Finds the one vertex that a text names, if need be in another letter case, or by its id."""

    def loose(text: str) -> str:
        # A route guards names against spreadsheets with an apostrophe, and those add ".0".
        text = unicodedata.normalize("NFKC", text).removeprefix("'").removesuffix(".0")
        return " ".join(text.casefold().split())

    exactly = _numbered([str(vertex) for vertex in graph.vertices])
    loosely = _by_id(graph) | _numbered([loose(str(vertex)) for vertex in graph.vertices])
    return lambda text: exactly.get(text, loosely.get(loose(text)))


def known(sites: list[Any], index: Mapping[Any, int]) -> Ints:
    if unknown := [site for site in dict.fromkeys(sites) if site not in index]:
        raise InputError(f"these sites are not in the graph: {listing(map(show, unknown))}")
    return np.array([index[site] for site in sites], np.int64)


def named(table: Table, column: int, graph: PatrolGraph, radius: float) -> Ints:
    """The vertex of each row. A name that several sites share needs a position or an id."""
    sites, vertex_of = list[Any](table.cells(column)), finder(graph)
    index = {text: vertex for text in set(sites) if (vertex := vertex_of(text)) is not None}
    ours, theirs = families_of(data_of(graph).stops), families_of(set(sites))
    for family in ours.keys() & theirs.keys() if data_of(graph).seconds_per_step else ():
        if ours[family] == theirs[family] == [family]:
            continue
        names = set(theirs[family])
        rows = [row for row, site in enumerate(sites) if site in names]
        part = replace(table, rows=[table.rows[row] for row in rows])
        if (vertices := _told_apart(part, column, graph, ours[family], radius)) is not None:
            for row, vertex in zip(rows, vertices, strict=True):
                sites[row] = f"{sites[row]} (another of that name)" if vertex < 0 else vertex
            index |= {vertex: vertex for vertex in vertices if vertex >= 0}
        elif theirs[family] == [family]:
            warn(
                f"{len(ours[family])} sites are named {show(family)}, and the log has no position "
                "or id to tell them apart, so all its visits count for the first"
            )
    stops = set(data_of(graph).stops.values())
    if only_seen := [site for site, vertex in index.items() if vertex not in stops]:
        raise InputError(
            f"the log visits targets that can only be seen: {listing(map(show, only_seen))}"
        )
    return known(sites, index)


def passed(
    table: Table, roles: dict[str, int], graph: PatrolGraph, radius: float, is_chosen: bool
) -> tuple[Ints, Ints, Flags]:
    """The rows of a tracker's log that are at some site, each with every site that it may be at.

    The flags say which are within the radius. At the others, a parked position may have drifted.
    """
    stops = data_of(graph).stops
    places = points_of(data_of(graph).nodes, list(stops), data_of(graph).in_degrees)
    if places is None or ("lat" in roles and not data_of(graph).in_degrees):
        kind = "latitude and longitude" if "lat" in roles else "positions"
        raise InputError(
            f"the log has positions, but the graph's sites have no {kind}; "
            "name a column of sites with --log-column site=NAME"
        )
    axes = {axis: roles[axis] for axis in LOCATION_ROLES if axis in roles}
    track = KDTree(_track(table, axes, data_of(graph).in_degrees, is_chosen))
    near = track.sparse_distance_matrix(KDTree(places), _DRIFT * radius, output_type="ndarray")
    near = near[np.isin(near["i"], near["i"][near["v"] <= radius])]
    if not len(pairs := np.sort(near, order=["i", "j"])):
        raise InputError(
            f"no position is within {radius:g} m of a site; if the log is of these sites, "
            "raise --log-radius, or name the axes with --log-column lat=NAME --log-column lon=NAME"
        )
    vertex = np.array(list(stops.values()))[pairs["j"]]
    return pairs["i"].astype(np.int64), vertex, pairs["v"] <= radius


def _told_apart(
    table: Table, names: int, graph: PatrolGraph, family: list[Hashable], radius: float
) -> list[int] | None:
    """Each row's vertex, or -1 if none of these is there. None if the log cannot tell."""
    vertices = [data_of(graph).index[name] for name in family]
    axes = {
        axis: column
        for axis in (("lon", "lat") if data_of(graph).in_degrees else ("x", "y"))
        for column in matching_columns(table.columns, axis)[:1]
        if all(table.cells(column))
    }
    places = points_of(data_of(graph).nodes, family, data_of(graph).in_degrees)
    if len(axes) == 2 and places is not None:
        distance, nearest = KDTree(places).query(_track(table, axes, data_of(graph).in_degrees))
        if len(np.unique(places, axis=0)) == len(places):
            # A stray position is the tracker's error, but a name that is mostly far off is gone.
            _, name = np.unique(table.cells(names), return_inverse=True)
            is_gone = np.bincount(name, distance > radius) > np.bincount(name) / 2
            return np.where(is_gone[name], -1, np.array(vertices)[nearest]).tolist()
    by_id = {text: vertex for text, vertex in _by_id(graph).items() if vertex in vertices}
    for texts in map(table.cells, matching_columns(table.columns, "id")):
        # A column that only counts the log's rows also holds a site's id now and then.
        if sum(text.casefold() in by_id for text in texts) >= len(texts) / (len(family) + 1):
            return [by_id.get(text.casefold(), -1) for text in texts]
    return None


def _track(table: Table, axes: dict[str, int], in_degrees: bool, is_chosen: bool = False) -> Floats:
    """The rows' points. A cell that holds no place is a lost fix, and lies far from every site."""
    track = np.zeros((len(table.rows), 2))
    for k, (axis, column) in enumerate(axes.items() if len(axes) == 2 else ()):
        header = table.columns[column]
        scales = (size for word, size in _DEGREES_IN.items() if word in header.lower())
        unit = next(scales, 1) if in_degrees else unit_in(header, METRES) or 1
        track[:, k] = unit * numbers_of(table, table.cells(column), axis)
    if len(axes) == 1:
        reader = LocationReader(table, axes, None if in_degrees else "m", axes if is_chosen else ())
        faults, track[:] = [], 0 if in_degrees else 1e100
        for point, (_, cells) in zip(track, table.rows, strict=True):
            try:
                point[:] = reader.shape(cells).points[0]
            except InputError as error:
                faults.append(str(error).replace("--column", "--log-column"))
        if 2 * len(faults) > len(track):
            raise InputError(faults[0])
    return on_sphere(track) if in_degrees else track


def _by_id(graph: PatrolGraph) -> dict[str, int]:
    nodes = data_of(graph).nodes.values()
    return _numbered([str(node.get(SITE_ID, "")).casefold() for node in nodes])


def _numbered(texts: list[str]) -> dict[str, int]:
    counts = Counter(texts)
    return {text: number for number, text in enumerate(texts) if text and counts[text] == 1}
