"""What the stops of a list see: by distance, and as further threats at their own site."""

import itertools
from collections.abc import Hashable

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._base import Floats, InputError, chord_of_arc, limits, on_sphere, show
from .._graphs import SEEN_FROM, Attributes
from .sites import Sites

_INCLUDED = 1 + 1e-9  # so that a distance which equals the range counts, however it was rounded


def add_sight(
    listed: Sites, sight: float | None, chance: float | None, nodes: dict[Hashable, Attributes]
) -> bool:
    """Give the targets among `nodes` their `seen_from`. Returns whether distance counts."""
    sites = [*listed.sites, *listed.unvisited]
    ranges = np.array([(sight or 0) if site.sight is None else site.sight for site in listed.sites])
    if chance is not None and not ranges.any():
        raise InputError("--sight-detection goes with --sight, or with a column 'sight'")
    seeing = _seeing(listed, ranges) if ranges.any() else [[] for _ in sites]
    stop_names = {site.name for site in listed.sites}
    for site, stops in zip(sites, seeing, strict=True):
        node = nodes[site.name]
        if "cost" not in node:
            continue
        detection = node.get("detection", 1.0)
        looks = {listed.sites[stop].name: chance or detection for stop in stops}
        looks |= {site.at: detection} if site.at in stop_names else {}
        looks.pop(site.name, None)
        if looks:
            node[SEEN_FROM] = looks
        elif site.name not in stop_names:
            whole = "" if site.section is None else ", with the fence halfway to the next posts"
            closer = "" if site.section is None else " or a smaller --spacing"
            raise InputError(
                f"{site.row}: {show(site.name)} cannot be visited, and no stop sees it{whole}; "
                f"give --sight a range that reaches it{closer}, or add a stop nearby"
            )
    return bool(ranges.any())


def _seeing(listed: Sites, ranges: Floats) -> list[list[int]]:
    """For each site, the stops that have it within their range: of a fence, its whole section."""
    sites = [*listed.sites, *listed.unvisited]
    placed = np.flatnonzero([site.position is not None for site in sites])
    if blind := [site for site in sites if site.position is None and site.stakes.get("cost") != 0]:
        raise InputError(
            f"sight by distance needs positions, and {show(blind[0].name)} has none; give the list "
            "coordinates, or give a graph's targets the attribute seen_from"
        )
    points = np.array([sites[k].position for k in placed])
    if listed.in_degrees:
        points, ranges = on_sphere(points), chord_of_arc(ranges)
    looking = np.flatnonzero(ranges[placed[placed < len(ranges)]])
    tree, question = KDTree(points), (points[looking], _INCLUDED * ranges[placed[looking]])
    if (count := tree.query_ball_point(*question, return_length=True).sum()) > limits.LOOKS:
        raise InputError(
            f"with this sight there are {count:,} pairs of a stop and a site that it sees, above "
            f"the limit of {limits.LOOKS:,}; use a shorter range, or fewer sites"
        )
    seeing: list[list[int]] = [[] for _ in sites]
    for stop, seen in zip(placed[looking].tolist(), tree.query_ball_point(*question), strict=True):
        for site in placed[seen].tolist():
            seeing[site].append(stop)
    for number, site in enumerate(sites):
        if site.section is not None and (stops := seeing[number]):
            # A range is convex, so it holds all that lies between the corners.
            corners = listed.in_space(site.section)
            furthest = cdist(points[placed.searchsorted(stops)], corners).max(axis=1)
            seeing[number] = list(itertools.compress(stops, furthest <= _INCLUDED * ranges[stops]))
    return seeing
