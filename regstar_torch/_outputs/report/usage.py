"""How often a patrol uses each edge and visits each vertex, in the long run."""

import math
from collections import defaultdict

import numpy as np

from ..._graphs import Edge
from ..._patrols import Patrol, closed_classes


class Usage:
    def __init__(self, patrol: Patrol) -> None:
        graph, chain, game = patrol.graph, patrol._chain, patrol.graph._game
        visits = chain.layout(game).frequencies(chain.p, patrol.states.index(patrol.start))
        visits *= closed_classes(chain.states, chain.tail, chain.head) >= 0
        flow = visits[chain.tail] * chain.p
        self.edges: dict[Edge, float] = defaultdict(float)
        for (tail, head), use in zip(patrol.transitions, flow.tolist(), strict=True):
            self.edges[tail[0], head[0]] += use
        mean_move = float(flow @ chain.times(game))
        by_vertex = np.bincount(chain.vertex, visits, game.vertices).tolist()
        self.time_between_visits = {
            vertex: mean_move / share if share > 0 else math.inf
            for vertex, share in zip(graph.vertices, by_vertex, strict=True)
        }
