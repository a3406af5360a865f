"""How often a patrol uses each edge and visits each vertex, in the long run."""

import math
from collections.abc import Hashable

import numpy as np

from ..._patrols import Patrol, closed_classes


class Usage:
    def __init__(self, patrol: Patrol) -> None:
        graph, chain, game = patrol.graph, patrol._chain, patrol.graph._game
        visits = chain.layout(game).frequencies(chain.p, patrol.states.index(patrol.start))
        visits *= closed_classes(chain.states, chain.tail, chain.head) >= 0
        flow = visits[chain.tail] * chain.p
        edge = game.edge_between(chain.vertex[chain.tail], chain.vertex[chain.head])
        by_edge = np.bincount(edge, flow, len(game.tail)).tolist()
        self.edges: dict[tuple[Hashable, Hashable], float] = dict(
            zip(graph._edges, by_edge, strict=True)
        )
        mean_move = float(flow @ game.time[edge])
        by_vertex = np.bincount(chain.vertex, visits, game.vertices).tolist()
        self.time_between_visits = {
            vertex: mean_move / share if share > 0 else math.inf
            for vertex, share in zip(graph.vertices, by_vertex, strict=True)
        }
