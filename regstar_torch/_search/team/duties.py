"""Which defenders a restart changes, and which targets they then see to."""

from collections.abc import Sequence

import numpy as np

from ..._base import Floats, Ints
from ..._patrols import Beat, Lineup, losses_with
from .ground import Ground


class Duties:
    def __init__(self, ground: Ground, lineup: Lineup) -> None:
        self._ground, self.lineup = ground, lineup
        beats, guardable = lineup.beats, ground.part >= 0
        # A target is the duty of whoever does most for it, or else visits it, or else is nearest.
        misses = np.array([beat.miss for beat in beats])
        for row, beat in zip(misses, beats, strict=True):
            row[ground.stops_of(beat)] -= 1e-9
        self._owner = np.where(guardable, misses.argmin(axis=0), -1)
        if len(unseen := np.flatnonzero(guardable & (misses.min(axis=0) == 1))):
            distance = ground.distances(unseen, beats)
            self._owner[unseen] = np.where(
                distance.min(axis=0) < np.inf, distance.argmin(axis=0), -1
            )
        self._worst = np.zeros(len(beats))
        np.maximum.at(self._worst, self._owner[self._owner >= 0], lineup.loss[self._owner >= 0])

    def worst_of(self, beats: Sequence[Beat]) -> float:
        return float(self._worst[self._numbers(beats)].max())

    def weakest_first(self) -> list[Beat]:
        return [self.lineup.beats[k] for k in np.argsort(-self._worst, kind="stable")]

    def neighbours(self, beat: Beat, rng: np.random.Generator) -> list[Beat]:
        """The others in its part of the graph, roughly the nearest and least pressed first."""
        beats, stops = self.lineup.beats, self._ground.stops_of(beat)
        if len(stops) == 0:
            return []
        distance = self._ground.distances(rng.permutation(stops)[:100], beats).min(axis=1)
        rank = np.argsort(np.argsort(distance, kind="stable")) + rng.normal(0, 1, len(beats))
        rank += 2 * self._worst / max(self._worst.max(), 1e-300)
        return [beats[k] for k in np.argsort(rank) if beats[k] is not beat and distance[k] < np.inf]

    def stakes(self, beats: Sequence[Beat]) -> Floats:
        others = (beat for beat in self.lineup.beats if beat not in beats)
        return losses_with(self._ground.game.cost, others)

    def targets(self, beats: Sequence[Beat], most: int = 0) -> Ints:
        """Their own, and with room for more, those that they pass or that lie nearest."""
        own = np.isin(self._owner, self._numbers(beats))
        if own.any() and own.sum() >= most:
            return np.flatnonzero(own)
        distance = self._ground.distances(np.arange(len(own)), beats).min(axis=0)
        distance[self._ground.part < 0] = np.inf
        nearest = np.argsort(np.where(own, -1, distance), kind="stable")
        nearest = nearest[: max(most, (distance == 0).sum())]
        return nearest[distance[nearest] < np.inf]

    def shifted(self, weak: Beat, strong: Beat, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Their targets, with enough moved over the border that their values may meet."""
        time, highest = self._ground.routes.time, self._ground.game.highest_cost
        mine, theirs = self.targets([weak]), self.targets([strong])
        gap = (self.worst_of([weak]) - self.worst_of([strong])) / highest
        count = 1 + int(len(mine) * np.clip(gap * rng.uniform(0.3, 0.8), 0, 0.3))
        across = time[np.ix_(theirs, mine)].min(axis=0)
        gate = mine[(across * rng.lognormal(0, 0.5, len(mine))).argmin()]
        moved = np.argsort(across + rng.uniform(0, 0.7) * time[gate, mine])[
            : min(count, len(mine) - 1)
        ]
        return np.delete(mine, moved), np.union1d(theirs, mine[moved])

    def _numbers(self, beats: Sequence[Beat]) -> list[int]:
        return [self.lineup.beats.index(beat) for beat in beats]
