"""Which defenders a restart changes, and which targets they then see to."""

from collections.abc import Sequence

import numpy as np

from ..._base import Floats, Ints
from ..._objectives import ROUNDING, Beat, Lineup, losses_with
from .game import TeamGame
from .tuning import DRAFT


class Assignment:
    """Each target belongs to whoever does most for it, or else visits it, or else is nearest."""

    def __init__(self, team: TeamGame, lineup: Lineup) -> None:
        self._team, self.lineup = team, lineup
        beats, guardable = lineup.beats, team.part >= 0
        misses = np.array([beat.miss for beat in beats])
        for row, beat in zip(misses, beats, strict=True):
            row[team.stops_of(beat)] -= ROUNDING
        self._owner = np.where(guardable, misses.argmin(axis=0), -1)
        if len(unseen := np.flatnonzero(guardable & (misses.min(axis=0) == 1))):
            distance = team.distances(unseen, beats)
            self._owner[unseen] = np.where(
                distance.min(axis=0) < np.inf, distance.argmin(axis=0), -1
            )
        self._worst = np.zeros(len(beats))
        np.maximum.at(self._worst, self._owner[self._owner >= 0], lineup.losses[self._owner >= 0])

    def worst_of(self, beats: Sequence[Beat]) -> float:
        return float(self._worst[self._numbers(beats)].max())

    def weakest_first(self) -> list[Beat]:
        return [self.lineup.beats[k] for k in np.argsort(-self._worst, kind="stable")]

    def neighbours(self, beat: Beat, rng: np.random.Generator) -> list[Beat]:
        """The others in its part of the graph, roughly the nearest and least pressed first."""
        beats, stops = self.lineup.beats, self._team.stops_of(beat)
        if len(stops) == 0:
            return []
        distance = self._team.distances(rng.permutation(stops)[: DRAFT.sampled_stops], beats).min(
            axis=1
        )
        rank = np.argsort(np.argsort(distance, kind="stable")) + rng.normal(0, 1, len(beats))
        rank += 2 * self._worst / (self._worst.max() or 1)
        return [beats[k] for k in np.argsort(rank) if beats[k] is not beat and distance[k] < np.inf]

    def stakes(self, beats: Sequence[Beat]) -> Floats:
        others = [beat for beat in self.lineup.beats if beat not in beats]
        return losses_with(self._team.game, others)

    def targets(self, beats: Sequence[Beat], most: int = 0) -> Ints:
        """Their own, and with room for more, those that they pass or that lie nearest."""
        own = np.isin(self._owner, self._numbers(beats))
        if own.any() and own.sum() >= most:
            return np.flatnonzero(own)
        distance = self._team.distances(np.arange(len(own)), beats).min(axis=0)
        distance[self._team.part < 0] = np.inf
        nearest = np.argsort(np.where(own, -1, distance), kind="stable")
        nearest = nearest[: max(most, (distance == 0).sum())]
        return nearest[distance[nearest] < np.inf]

    def shifted(self, weak: Beat, strong: Beat, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Their targets, with enough moved over the border that their values may meet."""
        time, highest = self._team.routes.time, self._team.game.highest_cost
        mine, theirs = self.targets([weak]), self.targets([strong])
        gap = (self.worst_of([weak]) - self.worst_of([strong])) / highest
        count = 1 + int(
            len(mine) * np.clip(gap * rng.uniform(*DRAFT.shifted), 0, DRAFT.most_shifted)
        )
        across = time[np.ix_(theirs, mine)].min(axis=0)
        gate = mine[(across * rng.lognormal(0, DRAFT.gate_noise, len(mine))).argmin()]
        nearest = np.argsort(across + rng.uniform(0, DRAFT.compactness) * time[gate, mine])
        moved = nearest[: min(count, len(mine) - 1)]
        return np.delete(mine, moved), np.union1d(theirs, mine[moved])

    def _numbers(self, beats: Sequence[Beat]) -> list[int]:
        return [self.lineup.beats.index(beat) for beat in beats]
