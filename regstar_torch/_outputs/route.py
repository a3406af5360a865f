"""A timed itinerary drawn from a patrol, as CSV, GeoJSON or GPX."""

import csv
import io
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any
from xml.etree import ElementTree

from .._base import (
    InputError,
    Position,
    format_json,
    in_steps,
    limits,
    position_of,
    positive,
    show,
    whole,
    xml_safe,
)
from .._graphs import PatrolGraph
from .._patrols import Stop, Walker


def draw_stops(walker: Walker, stops: int | None, steps: float) -> list[Stop]:
    """The walk for a number of stops, or until the first stop at or after a time."""
    most = limits.ROUTE_STOPS
    count = most + 1 if stops is None else whole(stops, "the number of stops", 2, most)
    route = [walker.stop]
    while len(route) < 2 or (len(route) < count and route[-1].time < steps):
        route.append(next(walker))
    if len(route) > most:
        raise InputError(f"the route would have more than the limit of {most:,} stops")
    return route


def steps_in(duration: float | None, graph: PatrolGraph) -> float:
    """A duration is in seconds where the graph's time is, and in its steps otherwise."""
    if duration is None:
        return math.inf
    in_steps(duration, graph._seconds_per_step, "the duration")  # refuses a unit without a clock
    return positive(duration, "the duration") / (graph._seconds_per_step or 1)


@dataclass
class Route:
    graph: PatrolGraph
    stops: list[Stop]
    departure: datetime | None = None  # without a zone, in this computer's local time
    defender: int | None = None  # in a team
    late: float = 0.0  # the share by which each trip may take longer

    def __post_init__(self) -> None:
        if self.departure and not self.graph._seconds_per_step:
            raise InputError("a time of departure needs a graph with 'seconds_per_step'")

    def rows(self) -> list[dict[str, Any]]:
        axes = ("lon", "lat") if self.graph._in_degrees else ("x", "y")
        rows = [self._fields(number, stop) for number, stop in enumerate(self.stops, 1)]
        for row, stop in zip(rows, self.stops, strict=True):
            if isinstance(stop.vertex, str):
                row["site"] = _inert(stop.vertex)
            if position := position_of(self.graph._nodes[stop.vertex]):
                row.update(zip(axes, position, strict=True))
        return rows

    def features(self) -> list[dict[str, Any]]:
        def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
            geometry = {"type": kind, "coordinates": coordinates}
            return {"type": "Feature", "properties": properties, "geometry": geometry}

        points = [
            feature("Point", self._place(stop, "GeoJSON"), self._fields(number, stop))
            for number, stop in enumerate(self.stops, 1)
        ]
        parts = _cut_at_antimeridian(self._track())
        kind, track = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        return [feature(kind, track, {"name": "route", **self._whose}), *points]

    def gpx_route(self) -> Any:
        route = self._gpx_element("rte")
        for number, stop in enumerate(self.stops, 1):
            element = _gpx_point(route, "rtept", self._place(stop, "GPX"))
            if self.departure:
                utc = self._moment(self._arrived(stop)).astimezone(timezone.utc).isoformat()
                ElementTree.SubElement(element, "time").text = utc.replace("+00:00", "Z")
            ElementTree.SubElement(element, "name").text = xml_safe(str(stop.vertex))
            ElementTree.SubElement(element, "desc").text = self._description(number, stop)
        return route

    def gpx_track(self) -> Any:
        track = self._gpx_element("trk")
        for part in _cut_at_antimeridian(self._track()):
            segment = ElementTree.SubElement(track, "trkseg")
            for position in part:
                _gpx_point(segment, "trkpt", position)
        return track

    def _gpx_element(self, tag: str) -> Any:
        element = ElementTree.Element(tag)
        if self.defender:
            ElementTree.SubElement(element, "name").text = f"Defender {self.defender}"
        return element

    @property
    def _whose(self) -> dict[str, Any]:
        return {"defender": self.defender} if self.defender else {}

    def _fields(self, number: int, stop: Stop) -> dict[str, Any]:
        site = stop.vertex if isinstance(stop.vertex, int | float) else str(stop.vertex)
        clock = "seconds" if self.graph._seconds_per_step else "time"
        fields = self._whose | {
            "stop": number,
            clock: self._elapsed(stop),
            "site": site,
            "memory": stop.memory,
        }
        has_stops = self.graph._attributes.get("times_include_stops")
        if has_stops:
            fields |= {
                "arrival_seconds": self._arrived(stop),
                "departure_seconds": self._elapsed(stop),
            }
        if self.departure:
            fields["arrival"] = self._moment(self._arrived(stop)).isoformat()
        if self.departure and has_stops:
            fields["departure"] = self._moment(self._elapsed(stop)).isoformat()
        if self.late:
            fields[f"slack_{clock}"] = self._slack(number)
        return fields

    def _slack(self, number: int) -> float:
        """How much longer the trip to a stop may take, with the visit. Stops count from 1."""
        before, stop = self.stops[max(number - 2, 0)], self.stops[number - 1]
        tenths = 10 * self.late * (self._elapsed(stop) - self._elapsed(before))
        return math.floor(round(tenths, 6)) / 10

    def _description(self, number: int, stop: Stop) -> str:
        arrived, left = self._arrived(stop), self._elapsed(stop)
        unit = "s" if self.graph._seconds_per_step else "steps"
        slack = f", with {self._slack(number):g} {unit} of slack" * bool(self.late)
        return (
            f"{arrived} {unit} from the start" + f", leaving at {left} s" * (arrived < left) + slack
        )

    def _arrived(self, stop: Stop) -> float:
        """A stop's own time is when its visit ends."""
        seconds = max(0, round(self._elapsed(stop) - self.graph._stop_seconds(stop.vertex), 9))
        return int(seconds) if seconds == int(seconds) else seconds

    def _elapsed(self, stop: Stop) -> float:
        unit = self.graph._seconds_per_step or 1
        return stop.time * int(unit) if unit == int(unit) else round(stop.time * unit, 9)

    def _moment(self, seconds: float) -> datetime:
        assert self.departure is not None
        try:
            # By way of UTC, because the local clocks may change on the way.
            moment = self.departure.astimezone(timezone.utc) + timedelta(seconds=seconds)
            return moment.astimezone(self.departure.tzinfo)
        except (OverflowError, ValueError):
            raise InputError("the route ends after the year 9999") from None

    def _place(self, stop: Stop, kind: str) -> Position:
        position = position_of(self.graph._nodes[stop.vertex])
        if position is None or not self.graph._in_degrees:
            raise InputError(
                f"{kind} needs latitude and longitude, and {show(stop.vertex)} has none; "
                "write CSV instead, or make the graph with `regstar graph`"
            )
        return position

    def _track(self) -> list[Position]:
        legs = list(itertools.pairwise(stop.vertex for stop in self.stops))
        bends, nodes = self.graph._bends(set(legs)), self.graph._nodes
        paths = ((position_of(nodes[u]), *bends[u, v], position_of(nodes[v])) for u, v in legs)
        return [point for path in paths for point in path if point]


def _as_csv(routes: list[Route]) -> str:
    rows, text = [row for route in routes for row in route.rows()], io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    # Quoted text cannot be split into a formula by a spreadsheet that expects semicolons.
    writer = csv.DictWriter(text, names, quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join(names) + "\r\n")
    writer.writerows(rows)
    return text.getvalue()


def _as_geojson(routes: list[Route]) -> str:
    features = [feature for route in routes for feature in route.features()]
    return format_json({"type": "FeatureCollection", "features": features})


def _as_gpx(routes: list[Route]) -> str:
    namespace = "http://www.topografix.com/GPX/1/1"
    root = ElementTree.Element("gpx", version="1.1", creator="regstar-torch", xmlns=namespace)
    root.extend([*map(Route.gpx_route, routes), *map(Route.gpx_track, routes)])
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


FORMATS: dict[str, Callable[[list[Route]], str]] = {
    "csv": _as_csv,
    "geojson": _as_geojson,
    "gpx": _as_gpx,
}


def _gpx_point(parent: Any, tag: str, position: Position) -> Any:
    lon, lat = (f"{degrees:.7f}" for degrees in position)  # GPX allows no exponent
    if float(lon) == 180:  # its range of longitudes ends just short of this
        lon = "179.9999999"
    return ElementTree.SubElement(parent, tag, lat=lat, lon=lon)


def _cut_at_antimeridian(track: list[Position]) -> list[list[Position]]:
    """As RFC 7946 asks, so that maps do not draw a line round the world."""
    parts = [track[:1]]
    for (x, y), (next_x, next_y) in itertools.pairwise(track):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            span = next_x + 2 * edge - x
            crossing = y + (next_y - y) * ((edge - x) / span if span else 0)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_x, next_y))
    return parts


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return "'" + text if risky else text
