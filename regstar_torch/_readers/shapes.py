"""A shape as text, as one point, or as points along its outline."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import Floats, InputError, Position, arc_of_chord, east_of, on_sphere, show

_WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON))\s*[ZM]{0,2}\s*\(", re.I
)

_Part = tuple[int, list[Position]]  # of 0, 1 or 2 dimensions


def is_wkt(text: str) -> bool:
    match = _WKT.match(text)
    return bool(match and re.match(r"[\s(]*[-+.\d]", text[match.end() :]))


def point_of_wkt(text: str) -> tuple[Position, str | None]:
    """With the coordinate system, if the text names one."""
    match = _WKT.match(text)
    try:
        if not match or text.count("(") != text.count(")") or not text.endswith(")"):
            raise ValueError
        return _centre(_parts_of_wkt(text)), match[1] and f"EPSG:{match[1]}"
    except ValueError:
        raise InputError(
            f"the location {show(text)} is not a point, as in POINT (lon lat)"
        ) from None


def _parts_of_wkt(text: str) -> list[_Part]:
    dimension = dimension_of(text) or 0
    # A polygon's first ring is its outline, and the others are holes.
    rings = re.findall(r"\(\s*\(([^()]*)\)" if dimension == 2 else r"\(([^()]*)\)", text)
    return [(dimension, [_position(p.split()) for p in ring.split(",")]) for ring in rings]


def outlines_of(text: str) -> list[Floats]:
    """The lines of a shape that `point_of_wkt` has read. An area's end where they begin."""
    parts = _parts_of_wkt(text) if dimension_of(text) else []
    return [np.array([*points, points[0]] if kind == 2 else points) for kind, points in parts]


def lengths_along(line: Floats, in_degrees: bool) -> Floats:
    """The metres from its start to each of its points."""
    legs = np.linalg.norm(np.diff(on_sphere(line) if in_degrees else line, axis=0), axis=1)
    return np.append(0, (arc_of_chord(legs) if in_degrees else legs).cumsum())


def count_along(line: Floats, in_degrees: bool, spacing: float) -> float:
    """How many points about this far apart a line takes, with its ends unless they meet."""
    gaps = max(1.0, np.round(lengths_along(line, in_degrees)[-1] / spacing))
    return gaps if (line[0] == line[-1]).all() else gaps + 1


def posts_along(line: Floats, in_degrees: bool, count: int) -> list[tuple[Position, Floats]]:
    """Each post, with the ends and corners of its section: the line halfway to the next posts."""
    along, is_closed = lengths_along(line, in_degrees), bool((line[0] == line[-1]).all())
    east = np.unwrap(line[:, 0], period=360) if in_degrees else line[:, 0]
    length = along[-1]

    def points_at(metres: Floats) -> Floats:
        metres = metres % length if is_closed and length else metres
        x = np.interp(metres, along, east)
        x = np.where(in_degrees & (np.abs(x) > 180), east_of(x, 0), x)
        return np.column_stack([x, np.interp(metres, along, line[:, 1])])

    half = length / (count if is_closed else count - 1) / 2
    corners = np.append(along - length, along) if is_closed else along
    posts = []
    for middle in np.linspace(0, length, count, endpoint=not is_closed):
        first, last = corners.searchsorted([middle - half, middle + half])
        points = points_at(np.array([middle, middle - half, middle + half, *corners[first:last]]))
        posts.append(((float(points[0, 0]), float(points[0, 1])), points[1:]))
    return posts


def wkt_of_geojson(geometry: Any) -> str:
    """The shape, or else text that is an error only if its row is picked."""
    try:
        wkt = wkt_of_parts(list(_parts(geometry))) if geometry else ""
        has_height = wkt and geometry["type"] == "Point" and len(geometry["coordinates"]) > 2
        return f"{wkt[:-1]} {geometry['coordinates'][2]})" if has_height else wkt
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        return str(geometry.get("type") if isinstance(geometry, dict) else geometry)


def wkt_of_parts(parts: list[_Part]) -> str:
    """Those of the highest dimension. Several points shrink to their centre."""
    if not parts:
        return ""
    dimension, (x, y) = max(dimension for dimension, _ in parts), _centre(parts)
    lines = (
        ", ".join(f"{x!r} {y!r}" for x, y in points) for kind, points in parts if kind == dimension
    )
    if dimension == 1:
        return f"MULTILINESTRING (({'), ('.join(lines)}))"
    return f"MULTIPOLYGON ((({')), (('.join(lines)})))" if dimension else f"POINT ({x!r} {y!r})"


def dimension_of(text: str) -> int | None:
    """0, 1 or 2 for a point, a line or an area."""
    kind = match[2].upper() if (match := _WKT.match(text)) else None
    return None if kind is None else 2 if "POLYGON" in kind else int("LINE" in kind)


def _parts(geometry: Any) -> Iterator[_Part]:
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member)
        return
    dimension = ["Point", "LineString", "Polygon"].index(str(kind).removeprefix("Multi"))
    coordinates = geometry["coordinates"]
    for member in coordinates if kind.startswith("Multi") else [coordinates]:
        if member:
            points = member[0] if dimension == 2 else member if dimension else [member]
            yield dimension, [_position(point) for point in points]


def _position(numbers: Any) -> Position:
    x, y = map(float, numbers[:2])
    if len(numbers) > 4 or not math.isfinite(x + y):
        raise ValueError
    return x, y


def _centre(parts: list[_Part]) -> Position:
    """The centroid of the largest area, the middle of the longest line, or the mean of points."""
    if not parts or not all(points for _, points in parts):
        raise ValueError
    dimension = max(dimension for dimension, _ in parts)
    paths = [np.array(points) for kind, points in parts if kind == dimension]
    origin = paths[0][0]
    every = np.concatenate(paths)
    across = np.ptp(every[:, 0]) > 350 and (np.abs(every) <= (180, 90)).all()  # the antimeridian
    with np.errstate(all="ignore"):
        paths = [path - origin for path in paths]
        for path in paths if across else ():
            path[:, 0] = east_of(path[:, 0], 0)
        if dimension == 0:
            centre = np.concatenate(paths).mean(axis=0)
        else:
            _, centre = max(map(_area if dimension == 2 else _line, paths), key=lambda p: p[0])
        x, y = _position((origin + centre).tolist())
    return float(east_of(np.array(x), 0)) if across else x, y


def _area(ring: Floats) -> tuple[float, Floats]:
    after = np.roll(ring, -1, axis=0)
    cross = ring[:, 0] * after[:, 1] - after[:, 0] * ring[:, 1]
    if abs(cross.sum()) <= 1e-9 * np.abs(cross).sum():
        return 0, ring.mean(axis=0)
    return abs(cross.sum()), cross @ (ring + after) / (3 * cross.sum())


def _line(path: Floats) -> tuple[float, Floats]:
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])
    return along[-1], np.array([np.interp(along[-1] / 2, along, axis) for axis in path.T])
