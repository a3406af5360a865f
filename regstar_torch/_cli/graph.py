"""`regstar graph`."""

import argparse
from typing import Any

from .._base import InputError
from .._graphs import PatrolGraph, warn_of_unreachable_targets
from .._outputs import wording
from .._readers import FAR_METRES, METRICS, ROLES, holds_sites, load_sites
from . import output
from .options import add_command, add_graph_options, add_json, check_outputs, graph_from, stakes

_SITE_OPTIONS = ("speed", "metric", "streets", "far", "drop_far", "where", "column", "encoding")


def add_commands(commands: Any) -> None:
    parser = add_command(
        commands, "graph", _run, "make a graph from a list of sites, or convert one"
    )
    parser.add_argument("input", metavar="INPUT", help="sites in CSV, TSV or GeoJSON, or a graph")
    parser.add_argument("--out", required=True, metavar="GRAPH.json", help="or GRAPH.graphml")
    add_json(parser)
    add = parser.add_argument_group("lists of sites", "Times are in seconds.").add_argument
    add("--speed", type=float, metavar="KM_PER_HOUR", help="with --streets, replaces the map's")
    add("--metric", choices=METRICS, help="distance without streets (default: the direct line)")
    add("--streets", metavar="FILE.graphml", help="an OSMnx street map to travel on")
    add(
        "--far",
        type=float,
        metavar="METRES",
        help=f"how far off the streets is too far (default: {FAR_METRES:g})",
    )
    add(
        "--drop-far", action="store_true", default=None, help="leave out the sites that are too far"
    )
    add("--where", type=_pair, action="append", metavar="COLUMN=VALUE", help="keep only such rows")
    add(
        "--column",
        type=_pair,
        action="append",
        metavar="ROLE=NAME",
        help=f"name the column for one of: {', '.join(ROLES)}",
    )
    add("--encoding", metavar="NAME", help="the file's text encoding, if it is detected wrongly")
    add_graph_options(parser)


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"needs an equals sign, and {text!r} has none")
    return name, value


def _run(options: argparse.Namespace) -> None:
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
        "Travel times": " to ".join(wording.duration(graph, t) for t in (times.min(), times.max())),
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
