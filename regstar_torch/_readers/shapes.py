"""A shape as text, as one point, or as points along its outline."""

import re
from typing import NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError

from .._base import Floats, InputError, Position, arc_of_chord, east_of, on_sphere, show

_WKT = re.compile(
    r"(?i)(?:SRID=(\d+);)?\s*((MULTI|GEOMETRY)?(POINT|LINES|POLYG|COLL)[A-Z ]*\(.*)", re.S
)


class Shape(NamedTuple):
    """Of a collection, only the parts of the highest dimension count."""

    points: list[Position]  # the middle of the largest part, unless the parts are points
    outlines: list[Floats]  # without any holes
    crs: str | None


def is_wkt(text: str) -> bool:
    return bool(_WKT.match(text) and re.search(r"\([\s(]*[-+.\d]+\s+[-+.\d]", text))


def dimension_of(text: str) -> int | None:
    """0, 1 or 2 for WKT of points, lines or areas."""
    return max(2 * ("POLYG" in text.upper()), "LINES" in text.upper()) if is_wkt(text) else None


def shape_of(text: str, lat_first: bool = False) -> Shape:
    try:
        stated = _WKT.match(text)
        parts = shapely.get_parts(shapely.get_parts(shapely.from_wkt(stated[2] if stated else "")))
        corners = shapely.get_coordinates(parts := parts[~shapely.is_empty(parts)])
    except ShapelyError:
        corners = np.zeros(0)
    if not (stated and corners.size and np.isfinite(corners).all()):
        raise InputError(f"the location {show(text)} is not a point, as in POINT (lon lat)")
    if lat_first:
        parts, corners = shapely.transform(parts, np.fliplr), np.fliplr(corners)
    dimensions, crs = shapely.get_dimensions(parts), stated[1] and f"EPSG:{stated[1]}"
    if not (dimension := dimensions.max()):
        return Shape([(x, y) for x, y in corners.tolist()], [], crs)
    parts = parts[dimensions == dimension]
    largest = max(parts, key=shapely.area if dimension == 2 else shapely.length)
    is_across = np.ptp(corners[:, 0]) > 350 and (np.abs(corners) <= (180, 90)).all()
    if is_across:  # the antimeridian
        largest = shapely.transform(largest, lambda xy: xy + (xy < 0) * (360, 0))
    middle = largest.centroid if dimension == 2 else largest.interpolate(0.5, normalized=True)
    lines = shapely.get_exterior_ring(parts) if dimension == 2 else parts
    x = middle.x - 360 * bool(is_across and middle.x > 180)
    return Shape([(x, middle.y)], list(map(shapely.get_coordinates, lines)), crs)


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
