"""A patrolling game as plain arrays, with vertices and targets numbered from 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from .._base import Flags, Floats, Ints


def adjacency(count: int, tail: Ints, head: Ints, weight: Floats | Ints) -> csr_matrix:
    """The sparse matrix of arcs that are sorted by tail."""
    starts = np.searchsorted(tail, np.arange(count + 1)).astype(np.int32)
    entries = (weight.astype(np.float64), head.astype(np.int32), starts)
    return csr_matrix(entries, shape=(count, count))


def strong_components(count: int, tail: Ints, head: Ints) -> Ints:
    """Each node's strongly connected component, for arcs sorted by tail."""
    matrix = adjacency(count, tail, head, np.ones(len(tail)))
    return connected_components(matrix, connection="strong")[1].astype(np.int64)


@dataclass(frozen=True, eq=False)
class Game:
    """Edges are sorted by tail, then head."""

    vertices: int
    tail: Ints
    head: Ints
    time: Ints
    target_vertex: Ints
    cost: Floats
    attack_time: Ints
    detection: Floats

    @cached_property
    def highest_cost(self) -> float:
        return float(self.cost.max())

    @cached_property
    def target_at(self) -> Ints:
        """Each vertex's target, or -1."""
        targets = np.full(self.vertices, -1)
        targets[self.target_vertex] = np.arange(len(self.target_vertex))
        return targets

    @cached_property
    def travel(self) -> csr_matrix:
        return adjacency(self.vertices, self.tail, self.head, self.time)

    @cached_property
    def component(self) -> Ints:
        return strong_components(self.vertices, self.tail, self.head)

    @cached_property
    def on_cycle(self) -> Flags:
        """Which edges a patrol can take again and again."""
        return self.component[self.tail] == self.component[self.head]

    @cached_property
    def endless(self) -> Flags:
        """The vertices from which a walk can go on for ever."""
        cyclic = np.unique(self.tail[self.on_cycle])
        return np.isfinite(dijkstra(self.travel.T, indices=cyclic, min_only=True))

    @cached_property
    def _edge_keys(self) -> Ints:
        return self.tail * self.vertices + self.head

    def edge_between(self, tail: Ints, head: Ints) -> Ints:
        """The edges that join these vertices, or -1 where none does."""
        keys = tail * self.vertices + head
        edges = np.searchsorted(self._edge_keys, keys).clip(max=len(self.tail) - 1)
        return np.where(self._edge_keys[edges] == keys, edges, -1)

    def time_between(self, tail: Ints, head: Ints) -> Ints:
        return self.time[self.edge_between(tail, head)]
