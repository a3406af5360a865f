"""A patrolling game as plain arrays, with vertices and targets numbered from 0."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Flags, Floats, Ints, positions_in
from .sparse import strong_components
from .travel import Complete, EdgeList, Travel


@dataclass(frozen=True, eq=False)
class Game:
    travel: Travel
    target_vertex: Ints
    cost: Floats
    attack_time: Ints
    detection: Floats

    @property
    def vertices(self) -> int:
        return self.travel.vertices

    @property
    def tail(self) -> Ints:
        """With `head` and `time`, the edges in order. A dense graph lists them only if asked."""
        return self.travel.listed.tail

    @property
    def head(self) -> Ints:
        return self.travel.listed.head

    @property
    def time(self) -> Ints:
        return self.travel.listed.time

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
    def component(self) -> Ints:
        if isinstance(self.travel, Complete):
            return np.zeros(self.vertices, np.int64)
        return strong_components(self.vertices, self.tail, self.head)

    @cached_property
    def on_cycle(self) -> Flags:
        """Which edges a patrol can take again and again."""
        return self.component[self.tail] == self.component[self.head]

    @cached_property
    def _edge_keys(self) -> Ints:
        return self.tail * self.vertices + self.head

    def edge_between(self, tail: Ints, head: Ints) -> Ints:
        """The edges that join these vertices, or -1 where none does."""
        return positions_in(self._edge_keys, tail * self.vertices + head)

    def with_edges(self, edges: Flags) -> "Game":
        return replace(
            self, travel=EdgeList(self.vertices, *(part[edges] for part in self.travel.listed))
        )

    def with_targets(self, targets: Ints | Flags) -> "Game":
        stakes = self.cost[targets], self.attack_time[targets], self.detection[targets]
        return Game(self.travel, self.target_vertex[targets], *stakes)

    def is_like(self, other: "Game") -> bool:
        """Whether both have the same edges, times and targets."""
        names = "target_vertex", "cost", "attack_time", "detection"
        same = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)
        if not same or (self.vertices, self.travel.count) != (other.vertices, other.travel.count):
            return False
        if not isinstance(self.travel, Complete):
            return np.array_equal(other.travel.between(self.tail, self.head), self.time)
        every = np.arange(self.vertices)
        return all(
            np.array_equal(other.travel.between(every[rows, None], every), block)
            for rows, block in self.travel.blocks()
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Game, (self.travel, self.target_vertex, self.cost, self.attack_time, self.detection)
