"""`regstar graph`."""

import argparse

from .._graphs import duration, warn_of_unreachable_targets
from . import output
from .options import check_outputs, files_read, graph_from


def run(options: argparse.Namespace) -> None:
    check_outputs([options.out], [options.input, *files_read(options)])
    graph = graph_from(options.input, options)
    warn_of_unreachable_targets(graph)
    graph.save(options.out, compact=options.compact)

    travel = graph._game.travel
    counts = {"vertices": len(graph.vertices), "edges": travel.count, "targets": len(graph.targets)}
    lines = {
        "Graph": "{vertices} vertices, {edges} directed edges, {targets} targets".format(**counts),
        "Travel times": " to ".join(duration(graph, t) for t in travel.time_range),
        "Written": options.out,
    }
    if graph._seconds_per_step:
        lines["Travel times"] += f", rounded up to steps of {graph._seconds_per_step:g} s"
    output.present(options.json, counts | {"out": options.out}, lines)
