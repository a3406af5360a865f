"""Distances on the Earth, taken as a sphere, and the coordinates that graphs carry."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import as_float

EARTH_METRES = 6_371_008.8
LONGITUDE_LATITUDE = "EPSG:4326"  # a graph with this `crs` has longitude in x and latitude in y

Position = tuple[float, float]


def is_degrees(crs: Any) -> bool:
    name = str(crs).lower()
    return name.endswith((":4326", "crs84")) or "+proj=longlat" in name


def position_of(node: Mapping[str, Any]) -> Position | None:
    x, y = as_float(node.get("x")), as_float(node.get("y"))
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None


def path_of(edge: Mapping[str, Any]) -> list[Position]:
    """The points of an edge's `geometry`, or none if it has no usable one."""
    try:
        points = [(float(x), float(y)) for x, y in edge["geometry"]]
    except (KeyError, TypeError, ValueError, OverflowError):
        return []
    return points if all(math.isfinite(x + y) for x, y in points) else []


def on_sphere(degrees: Floats) -> Floats:
    """Points in space, in metres, for rows of longitude and latitude."""
    longitude, latitude = np.radians(degrees).T
    ring = np.cos(latitude)
    unit = np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], -1)
    return EARTH_METRES * unit


def arc_of_chord(metres: Floats) -> Floats:
    return 2 * EARTH_METRES * np.arcsin(np.minimum(metres / (2 * EARTH_METRES), 1))


def east_of(longitude: Floats, origin: Floats | float) -> Floats:
    """The difference in degrees, the short way round."""
    return (longitude - origin + 180) % 360 - 180
