"""A street map from OSMnx's GraphML: snapping sites to it, and the fastest ways between them."""

import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._base import (
    Floats,
    InputError,
    Ints,
    Position,
    arc_of_chord,
    as_float,
    is_degrees,
    on_sphere,
    position_of,
    show,
    warn,
)
from .._graphs import Attributes, Draft, Ways, strong_components

_USUAL_KPH = 30.0
_KPH_PER_MPH = 1.609344
_SAMPLE_METRES = 25.0  # distance to a street is measured to points this far apart along it
_MOST_SAMPLES_PER_SEGMENT = 200


class Streets:
    """The largest strongly connected part of a map. With `speed`, its own speeds are ignored."""

    def __init__(self, draft: Draft, speed: float | None) -> None:
        self.positions = _positions(draft)
        self.in_degrees = is_degrees(draft.attributes.get("crs", "epsg:4326")) and bool(
            (np.abs(self.positions) <= (180, 90)).all()
        )
        number = {junction: k for k, junction in enumerate(draft.nodes)}
        self._streets: dict[tuple[int, int], tuple[float, Attributes]] = {}
        self._guessed = 0
        for tail, head, street in draft.edges:
            try:
                if tail not in number or head not in number:
                    raise InputError("it ends at an unknown junction")
                ends, seconds = (number[tail], number[head]), self._seconds(street, speed)
            except InputError as error:
                raise InputError(f"the street {show(tail)} -> {show(head)}: {error}") from None
            if ends not in self._streets or seconds < self._streets[ends][0]:
                self._streets[ends] = seconds, street
        if not self._streets:
            raise InputError("the map has no streets")
        if self._guessed:
            warn(
                f"{self._guessed} streets have no speed, so {_USUAL_KPH:g} km/h is assumed; "
                "--speed sets one for all"
            )
        ordered = sorted(self._streets)
        tails, heads = np.array(ordered).T
        component = strong_components(len(number), tails, heads)
        self._core = component == np.bincount(component).argmax()
        self._shapes: dict[tuple[int, int], list[Position]] = {}

    def _seconds(self, street: Attributes, speed: float | None) -> float:
        if speed is None and "travel_time" in street:
            return _measure(street, "travel_time")
        kph = speed or _kph(street.get("speed_kph")) or _kph(street.get("maxspeed"))
        self._guessed += kph is None
        return _measure(street, "length") / ((kph or _USUAL_KPH) / 3.6)

    def snap(self, sites: Floats, far: float) -> tuple[Ints, Floats]:
        """Each site's nearest junction, and its distance in metres from the streets."""
        junctions = np.flatnonzero(self._core)
        points = self._in_space(sites)
        metres, nearest = KDTree(self._in_space(self.positions[junctions])).query(points)
        if (metres > far).any():  # beside a long street, a site is far only from its junctions
            metres = np.minimum(metres, KDTree(self._street_points()).query(points)[0])
        return junctions[nearest], arc_of_chord(metres) if self.in_degrees else metres

    def _in_space(self, positions: Floats) -> Floats:
        return on_sphere(positions) if self.in_degrees else positions

    def _street_points(self) -> Floats:
        shapes = [
            self._shape(ends)
            for ends in self._streets
            if self._core[ends[0]] and self._core[ends[1]]
        ]
        if not shapes:
            return self._in_space(self.positions[self._core])
        starts = self._in_space(np.array([point for shape in shapes for point in shape[:-1]]))
        spans = (
            self._in_space(np.array([point for shape in shapes for point in shape[1:]])) - starts
        )
        counts = np.ceil(np.linalg.norm(spans, axis=1) / _SAMPLE_METRES)
        counts = counts.clip(1, _MOST_SAMPLES_PER_SEGMENT).astype(int)
        segment = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]) / counts[segment]
        return starts[segment] + along[:, None] * spans[segment]

    def ways(self, junction_of: dict[Hashable, int]) -> Ways:
        ordered = sorted(self._streets)
        seconds = np.array([self._streets[ends][0] for ends in ordered])
        bends = [self._shape(ends)[1:-1] for ends in ordered]
        tail, head = np.array(ordered).T
        return Ways(self.positions, tail, head, seconds, bends, junction_of)

    def _position(self, junction: int) -> Position:
        x, y = self.positions[junction].tolist()
        return x, y

    def _shape(self, ends: tuple[int, int]) -> list[Position]:
        if ends not in self._shapes:
            first, last = map(self._position, ends)
            points = _line_string(self._streets[ends][1].get("geometry"))
            if points and math.dist(points[0], first) > math.dist(points[-1], first):
                points.reverse()  # an undirected map stores one line for both ways
            self._shapes[ends] = [first, *points[1:-1], last]
        return self._shapes[ends]


def _positions(draft: Draft) -> Floats:
    positions = []
    for junction, node in draft.nodes.items():
        if (position := position_of(node)) is None:
            raise InputError(f"the junction {show(junction)} has no x and y")
        positions.append(position)
    return np.array(positions, float).reshape(-1, 2)


def _measure(street: Attributes, name: str) -> float:
    if name not in street:
        raise InputError(
            "it has no length" + ", and no travel_time" * ("travel_time" not in street)
        )
    if not 0 <= as_float(street[name]) < math.inf:
        raise InputError(f"its {name} must be a number of at least 0, not {show(street[name])}")
    return float(street[name])


def _kph(value: Any) -> float | None:
    """The mean of a speed or a list of them, as in "['30', '25 mph']"."""
    found = re.findall(r"(\d{1,4}(?:\.\d+)?)\s?(mph)?", str(value))
    speeds = [float(number) * (_KPH_PER_MPH if mph else 1) for number, mph in found]
    return sum(speeds) / len(speeds) if any(speeds) else None


def _line_string(text: Any) -> list[Position]:
    """The points of a WKT line. A line that cannot be read is drawn straight instead."""
    try:
        pairs = [point.split() for point in text.partition("(")[2].rstrip(") \n").split(",")]
        points = [(float(pair[0]), float(pair[1])) for pair in pairs]
    except (AttributeError, ValueError, IndexError):
        return []
    return points if all(math.isfinite(x + y) for x, y in points) else []
