"""A patrolling game as plain arrays, with vertices and targets numbered from 0."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Flags, Floats, InputError, Ints, positions_in
from .sparse import strong_components
from .travel import Complete, EdgeList, Travel

NO_ATTACK_TIMES = (
    "protection needs an attack time for every target, and this graph's are unknown; "
    "give them, or use the objective detection-time"
)


@dataclass(frozen=True, eq=False)
class Game:
    travel: Travel
    target_vertex: Ints
    cost: Floats
    attack_time: Ints  # 0 where it is unknown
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
    def home_edges(self) -> Flags:
        """The edges of the strongly connected part that holds the costliest target on a cycle."""
        parts = self.component[self.tail[self.on_cycle]]
        worth = np.zeros(self.vertices)
        np.maximum.at(worth, self.component[self.target_vertex], self.cost)
        return self.on_cycle & (self.component[self.tail] == parts[worth[parts].argmax()])

    @cached_property
    def _edge_keys(self) -> Ints:
        return self.tail * self.vertices + self.head

    def edge_between(self, tail: Ints, head: Ints) -> Ints:
        """The edges that join these vertices, or -1 where none does."""
        return positions_in(self._edge_keys, tail * self.vertices + head)

    @cached_property
    def has_attack_times(self) -> bool:
        return bool(self.attack_time.all())

    def with_attack_times(self) -> "Game":
        if not self.has_attack_times:
            raise InputError(NO_ATTACK_TIMES)
        return self

    def with_edges(self, edges: Flags) -> "Game":
        return replace(
            self, travel=EdgeList(self.vertices, *(part[edges] for part in self.travel.listed))
        )

    def with_targets(self, targets: Ints | Flags) -> "Game":
        stakes = self.cost[targets], self.attack_time[targets], self.detection[targets]
        return Game(self.travel, self.target_vertex[targets], *stakes)

    def coarsened(self, unit: float) -> "Game":
        """On a clock whose steps are this long. Times go to the nearest, so it is not exact."""

        def rounded(times: Ints) -> Ints:
            return np.rint(times / unit).clip(min=1).astype(np.int64)

        travel = EdgeList(self.vertices, self.tail, self.head, rounded(self.time))
        return replace(self, travel=travel, attack_time=rounded(self.attack_time))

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
