"""`regstar graph`."""

import argparse
from typing import Any

from .._base import InputError
from .._graphs import PatrolGraph, duration, warn_of_unreachable_targets
from .._readers import holds_sites, load_sites
from . import output
from .options import check_outputs, graph_from, stakes

_SITE_OPTIONS = ("speed", "metric", "streets", "far", "drop_far", "where", "column", "encoding")


def run(options: argparse.Namespace) -> None:
    check_outputs([options.out], [options.input, options.streets])
    given = {name: vars(options)[name] for name in _SITE_OPTIONS if vars(options)[name] is not None}
    if holds_sites(options.input):
        graph = _from_sites(options, given)
    elif given:
        flag = next(iter(given)).replace("_", "-")
        raise InputError(
            f"--{flag} applies to lists of sites, in .csv, .tsv, .txt or .geojson files"
        )
    else:
        graph = graph_from(options.input, options)
    warn_of_unreachable_targets(graph)
    graph.save(options.out)

    times = graph._game.time
    counts = {"vertices": len(graph.vertices), "edges": len(times), "targets": len(graph.targets)}
    lines = {
        "Graph": "{vertices} vertices, {edges} directed edges, {targets} targets".format(**counts),
        "Travel times": " to ".join(duration(graph, t) for t in (times.min(), times.max())),
        "Written": options.out,
    }
    if graph._seconds_per_step:
        lines["Travel times"] += f", rounded up to steps of {graph._seconds_per_step:g} s"
    output.present(options.json, counts | {"out": options.out}, lines)


def _from_sites(options: argparse.Namespace, given: dict[str, Any]) -> PatrolGraph:
    if options.time_attribute:
        raise InputError("--time-attribute applies to graph files, not to lists of sites")
    where: dict[str, list[str]] = {}
    for column, value in given.pop("where", ()):
        where.setdefault(column, []).append(value)
    columns = dict(given.pop("column", ()))
    return load_sites(options.input, where=where, columns=columns, **given, **stakes(options))
