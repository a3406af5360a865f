"""Routes as CSV, GeoJSON or GPX, and the choice of a format for a file."""

import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Collection
from datetime import timezone
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from .._base import ROUTE_FORMATS, InputError, PathLike, format_json, position_of, warn, xml_safe
from .._graphs import data_of
from .route import CARRIED, Route, Visit
from .sheet import sheet_of

Point = tuple[float, float, float]

_OUR_MARK = re.compile(rb'regstar-sheet-|creator="regstar-torch"')  # in a sheet, and in a track


def files_of(routes: list[Route], path: PathLike, kind: str | None = None) -> dict[Path, str]:
    """The text for a file. Each driver's sheet, or GPX track, is also a numbered file."""
    file = Path(path)
    kind = kind or file.suffix.lower()[1:]
    kind = "geojson" if kind == "json" else kind
    if kind not in ROUTE_FORMATS:
        raise InputError(f"{path} must end in .csv, .geojson, .gpx or .html, or have a --format")
    files = {}
    if kind != "html" or len(routes) == 1:
        text = FORMATS[kind](routes)
        # Excel reads a CSV file as UTF-8 only after a byte-order mark.
        files[file] = "\ufeff" + text if kind == "csv" and not text.isascii() else text
    for route in routes if kind in ("html", "gpx") and len(routes) > 1 else ():
        label = "".join(f"-{name}-{number}" for name, number in route.whose.items())
        files[file.with_stem(file.stem + label)] = FORMATS[kind]([route])
    return files


def stale_beside(path: PathLike, written: Collection[Path], defender: int | None) -> list[Path]:
    """The sheets or tracks of an earlier run under this name. With a defender, only that one's."""
    file = Path(path)
    whose = rf"-defender-{defender}" if defender else r"(-defender-\d+)?"
    pattern = re.compile(rf"{re.escape(file.stem)}{whose}(-shift-\d+)?{re.escape(file.suffix)}")
    named = (other for other in file.parent.iterdir() if pattern.fullmatch(other.name))
    return [
        other
        for other in named
        if other not in written and other.is_file() and _OUR_MARK.search(other.read_bytes())
    ]


def rows_of(routes: list[Route]) -> list[dict[str, object]]:
    """As the CSV file holds them."""
    rows = []
    for route in routes:
        axes = ("lon", "lat") if data_of(route.graph).in_degrees else ("x", "y")
        for row, stop in zip(route.records(), route.stops, strict=True):
            if isinstance(stop.vertex, str):
                row["site"] = _inert(stop.vertex)
            position = position_of(data_of(route.graph).nodes[stop.vertex]) or ()
            carried = {CARRIED: route.carried} if route.carried and row["stop"] == 1 else {}
            rows.append(row | dict(zip(axes, position, strict=False)) | carried)
    return rows


def _as_csv(routes: list[Route]) -> str:
    rows, text = rows_of(routes), io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    # Quoted text cannot be split into a formula by a spreadsheet that expects semicolons.
    writer = csv.DictWriter(text, names, quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join(names) + "\r\n")
    writer.writerows(rows)
    return text.getvalue()


def _as_geojson(routes: list[Route]) -> str:
    def feature(kind: str, coordinates: object, properties: dict[str, object]) -> dict[str, object]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    features = []
    for route in routes:
        parts = [[point[:2] for point in part] for part in _track_of(route)]
        # A line needs two points, even for a defender who only waits.
        parts = [part if len(part) > 1 else part + part for part in parts]
        kind, track = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        features.append(feature(kind, track, {"name": "route", **route.whose}))
        for stop, record in zip(route.stops, route.records(), strict=True):
            features.append(feature("Point", route.place(stop), record))
    return format_json({"type": "FeatureCollection", "features": features})


def _as_gpx(routes: list[Route]) -> str:
    namespace = "http://www.topografix.com/GPX/1/1"
    root = ElementTree.Element("gpx", version="1.1", creator="regstar-torch", xmlns=namespace)
    for route in routes:  # the schema fixes this order: waypoints, routes, tracks
        # A device merges waypoints of one name, and cuts long names at the end.
        whose = "".join(f"{number}." for number in route.whose.values())
        for number, call in enumerate(route.calls(), 1):
            _gpx_stop(root, "wpt", route, call.visit, f"{whose}{number:03} ")
    for route in routes:
        element = _gpx_named(root, "rte", route)
        for visit in route.visits():
            _gpx_stop(element, "rtept", route, visit)
    for route in routes:
        element = _gpx_named(root, "trk", route)
        for part in _track_of(route):
            segment = ElementTree.SubElement(element, "trkseg")
            for point in part:
                _gpx_point(segment, "trkpt", route, point)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _as_sheet(routes: list[Route]) -> str:
    if len(routes) > 1:
        raise InputError("each driver gets a sheet of their own, so give --out FILE.html")
    return sheet_of(routes[0])


FORMATS: dict[str, Callable[[list[Route]], str]] = {
    "csv": _as_csv,
    "geojson": _as_geojson,
    "gpx": _as_gpx,
    "html": _as_sheet,
}


def _gpx_named(parent: Element, tag: str, route: Route) -> Element:
    element = ElementTree.SubElement(parent, tag)
    ElementTree.SubElement(element, "name").text = route.name
    return element


def _gpx_stop(parent: Element, tag: str, route: Route, visit: Visit, number: str = "") -> None:
    element = _gpx_point(parent, tag, route, (*route.place(visit.stop), visit.arrived))
    unit = "s" if data_of(route.graph).seconds_per_step else "steps"
    ElementTree.SubElement(element, "name").text = xml_safe(f"{number}{visit.stop.vertex}")
    text = f"{route.name}: " if tag == "wpt" and route.whose else ""
    text += f"{visit.arrived} {unit} from the start"
    text += f", leaving at {visit.left} {unit}" if visit.arrived < visit.left else ""
    text += f", which allows {visit.slack:g} {unit} of slack" if route.clock.late else ""
    ElementTree.SubElement(element, "desc").text = f"{text}; {visit.duty}" if route.shift else text


def _gpx_point(parent: Element, tag: str, route: Route, point: Point) -> Element:
    lon, lat = (f"{degrees:.7f}" for degrees in point[:2])  # GPX allows no exponent
    if float(lon) == 180:  # its range of longitudes ends just short of this
        lon = "179.9999999"
    element = ElementTree.SubElement(parent, tag, lat=lat, lon=lon)
    if route.departure:
        utc = route.moment(round(point[2], 3)).astimezone(timezone.utc).isoformat()
        utc = utc.replace("000+", "+").replace("+00:00", "Z")
        ElementTree.SubElement(element, "time").text = utc
    return element


def _track_of(route: Route) -> list[list[Point]]:
    """Cut at the antimeridian as RFC 7946 asks, so that maps draw no line round the world."""
    track, graph = route.track(), route.graph
    if data_of(graph).attributes.get("on_streets") and not data_of(graph).ways:
        legs = {(a.vertex, b.vertex) for a, b in itertools.pairwise(route.stops)}
        if not all(data_of(graph).bends({(u, v) for u, v in legs if u != v}).values()):
            warn(
                "this patrol's file holds only its own streets, so other ways are drawn straight; "
                "to add the rest, solve with --streets and this file as --start"
            )
    parts = [track[:1]]
    for (x, y, time), (next_x, next_y, next_time) in itertools.pairwise(track):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            span = next_x + 2 * edge - x
            share = (edge - x) / span if span else 0
            crossing = y + (next_y - y) * share, time + (next_time - time) * share
            parts[-1].append((edge, *crossing))
            parts.append([(-edge, *crossing)])
        parts[-1].append((next_x, next_y, next_time))
    return parts


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return "'" + text if risky else text
