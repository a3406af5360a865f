"""A street map from OSMnx's GraphML."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import shapely

from ..._base import (
    LONGITUDE_LATITUDE,
    Floats,
    InputError,
    Position,
    is_degrees,
    needing,
    position_of,
    running_from,
    show,
)
from ..._graphs import Attributes, Draft, strong_components
from ..coordinates import placed
from .speeds import street_seconds


class Street(NamedTuple):
    tail: int
    head: int
    seconds: float
    points: Floats  # from its tail to its head, with both
    can_stop: bool
    has_tunnel: bool


class StreetMap:
    """The largest strongly connected part of a map. With `speed`, its own speeds are ignored.

    It is turned into longitude and latitude if the sites are `in_degrees`.
    """

    def __init__(self, draft: Draft, speed: float | None, in_degrees: bool) -> None:
        self.junctions = _positions(draft)
        number = {junction: k for k, junction in enumerate(draft.nodes)}
        ends, records = [], []
        for tail, head, street in draft.edges:
            name = f"the street {show(tail)} -> {show(head)}"
            if tail not in number or head not in number:
                raise InputError(f"{name}: it ends at an unknown junction")
            if draft.is_directed or _may_be_driven(tail, head, street):
                ends.append((number[tail], number[head]))
                records.append(street | {"ends": name})
        if not ends:
            raise InputError("the map has no streets")
        seconds, sources = street_seconds(records, speed)
        tails, heads = np.array(sorted(ends)).T
        component = strong_components(len(number), tails, heads)
        core = component == np.bincount(component).argmax()
        self.streets = [
            Street(
                tail,
                head,
                time,
                self._shape(tail, head, record),
                _can_stop(record),
                _has_tunnel(record),
            )
            for (tail, head), time, record in zip(ends, seconds, records, strict=True)
            if core[tail] and core[head]
        ]
        if not self.streets:
            raise InputError("the map has no closed route")
        self.note = f"{len(self.streets):,} of {len(ends):,} are connected; timed {sources}"
        self.in_degrees = in_degrees
        self._convert(draft.attributes.get("crs"))

    def _shape(self, tail: int, head: int, street: Attributes) -> Floats:
        first, last = self.junctions[tail], self.junctions[head]
        points = running_from(first, last, _line_string(street.get("geometry")))
        return np.array([first, *points[1:-1], last])

    def _convert(self, crs: str | None) -> None:
        is_on_earth = bool((np.abs(self.junctions) <= (180, 90)).all())
        as_given = is_on_earth and is_degrees(crs or LONGITUDE_LATITUDE)
        if self.in_degrees and not as_given and crs and not is_degrees(crs):
            lengths = np.cumsum([len(self.junctions), *(len(s.points) for s in self.streets)])
            converted = placed(
                np.concatenate([self.junctions, *(s.points for s in self.streets)]), crs
            )
            if not converted.in_degrees:
                raise needing("geo", f"a map in {crs}")
            self.junctions, *shapes = np.split(converted.positions, lengths[:-1])
            self.streets = [s._replace(points=p) for s, p in zip(self.streets, shapes, strict=True)]
        elif as_given != self.in_degrees:
            kinds = ("plain x and y", "latitude and longitude")
            raise InputError(
                f"the sites have {kinds[self.in_degrees]} but the map has {kinds[as_given]}; "
                "name the sites' system with --crs"
            )


def _has_tunnel(street: Attributes) -> bool:
    tunnels = set(re.findall(r"\w+", str(street.get("tunnel", "")).lower()))
    return not tunnels <= {"no", "nan", "none", "false", "building_passage"}


def _can_stop(street: Attributes) -> bool:
    """Not on a motorway or in a tunnel. A merged street has the tags of any of its parts."""
    is_merged = any("," in str(street.get(tag, "")) for tag in ("osmid", "tunnel"))
    return (is_merged or not _has_tunnel(street)) and "motorway" not in str(street.get("highway"))


def _may_be_driven(tail: Hashable, head: Hashable, street: Attributes) -> bool:
    """An undirected OSMnx map keeps a one-way street's direction in `from` and `to`."""
    if str(street.get("oneway")).lower() not in ("true", "yes", "1"):
        return True
    if {str(street.get("from")), str(street.get("to"))} != {str(tail), str(head)}:
        raise InputError(
            "the map is undirected, and does not say which way its one-way streets run; "
            "save the directed graph instead"
        )
    return str(street["from"]) == str(tail)


def _positions(draft: Draft) -> Floats:
    positions = []
    for junction, node in draft.nodes.items():
        if (position := position_of(node)) is None:
            raise InputError(f"the junction {show(junction)} has no x and y")
        positions.append(position)
    return np.array(positions, float).reshape(-1, 2)


def _line_string(text: object) -> list[Position]:
    """The points of a WKT line. A line that cannot be read is drawn straight instead."""
    line = shapely.from_wkt(text, on_invalid="ignore") if isinstance(text, str) else None
    points = shapely.get_coordinates(line)
    return [(x, y) for x, y in points.tolist()] if np.isfinite(points).all() else []
