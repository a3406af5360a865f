"""Distances between sites where there is no street map."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base import (
    EARTH_METRES,
    METRICS,
    Floats,
    InputError,
    arc_of_chord,
    east_of,
    on_sphere,
    one_of,
)


def metres_between(positions: Floats, in_degrees: bool, metric: str | None) -> Floats:
    """On the globe a straight line is a great circle. Plain x and y are in metres."""
    metric = one_of("straight" if metric is None else metric, METRICS, "the metric")
    if not in_degrees:
        if metric == "great-circle":
            raise InputError("great-circle distances need latitude and longitude, not x and y")
        return cdist(positions, positions, "cityblock" if metric == "manhattan" else "euclidean")
    if metric != "manhattan":
        points = on_sphere(positions)
        return arc_of_chord(cdist(points, points))
    longitude, latitude = positions.T
    shrink = np.cos(np.radians(latitude[:, None] + latitude) / 2)
    east = np.abs(east_of(longitude[:, None], longitude)) * shrink
    return EARTH_METRES * np.radians(east + np.abs(latitude[:, None] - latitude))
