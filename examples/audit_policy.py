"""Audit a greedy policy beside a solved patrol, from nothing but their logs."""

import argparse
import itertools
from collections.abc import Hashable, Iterator

import networkx as nx

import regstar_torch as rs


def longest_idle(graph: rs.PatrolGraph) -> Iterator[tuple[int, Hashable]]:
    """Always step towards the target that has waited longest."""
    ways, times = dict(nx.shortest_path(graph.to_networkx(), weight="time")), graph.edges
    now, here, last_visit = 0, graph.vertices[0], dict.fromkeys(graph.targets, -1)
    while True:
        yield now, here
        if here in last_visit:
            last_visit[here] = now
        onward = ways[here][min(last_visit, key=last_visit.get)][1]
        now, here = now + times[here, onward], onward


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--stops", type=int, default=200_000)
stops = parser.parse_args().stops

graph = rs.load_graph("example:office-1")
patrol = rs.solve(graph, memory=2, restarts=20, seed=0).patrol
for name, log in (("greedy", longest_idle(graph)), ("solved", rs.Walker(patrol, seed=0))):
    found = rs.audit(itertools.islice(log, stops), graph)
    print(f"{name}: value {found.value:.1f}, between {found.low:.1f} and {found.high:.1f}")
    print(
        f"  attack {found.target} after {found.after}, as the defender leaves for {found.heading}"
    )
print(f"the solved patrol's exact value {patrol.value:.1f}")
