"""Which defenders a restart changes, and which targets they then see to."""

from collections.abc import Sequence

import numpy as np

from ..._base import Floats, Ints
from ..._evaluator import Beat, Scored, broken_by, defenders_in
from ..._graphs import Rules
from ..._objectives import ROUNDING
from .game import TeamGame


class Assignment:
    """Each target belongs to whoever does most for it, or else visits it, or else is nearest."""

    def __init__(self, team: TeamGame, best: Scored) -> None:
        self._team, self._tuning, self.best = team, team.tuning.draft, best
        beats, guardable = best.beats, team.part >= 0
        misses = np.array([beat.miss(team.game) for beat in beats])
        for row, beat in zip(misses, beats, strict=True):
            row[team.stops_of(beat)] -= ROUNDING
        self._owner = np.where(guardable, misses.argmin(axis=0), -1)
        if len(unseen := np.flatnonzero(guardable & (misses.min(axis=0) == 1))):
            distance = team.distances(unseen, beats)
            is_reached = distance.min(axis=0) < np.inf
            self._owner[unseen] = np.where(is_reached, distance.argmin(axis=0), -1)
        self._worst = np.zeros(len(beats))
        np.maximum.at(self._worst, self._owner[self._owner >= 0], best.losses[self._owner >= 0])

    def worst_of(self, beats: Sequence[Beat]) -> float:
        return float(self._worst[self._numbers(beats)].max())

    def weakest_first(self) -> list[Beat]:
        return [self.best.beats[k] for k in np.argsort(-self._worst, kind="stable")]

    def neighbours(self, beat: Beat, rng: np.random.Generator) -> list[Beat]:
        """The others in its part of the graph, roughly the nearest and least pressed first."""
        beats, stops = self.best.beats, self._team.stops_of(beat)
        if len(stops) == 0:
            return []
        sample = rng.permutation(stops)[: self._tuning.sampled_stops]
        distance = self._team.distances(sample, beats).min(axis=1)
        rank = np.argsort(np.argsort(distance, kind="stable")) + rng.normal(0, 1, len(beats))
        rank += 2 * self._worst / (self._worst.max() or 1)
        return [beats[k] for k in np.argsort(rank) if beats[k] is not beat and distance[k] < np.inf]

    def stakes(self, beats: Sequence[Beat]) -> Floats:
        """What each attack gains against all the others."""
        others = [beat for beat in self.best.beats if beat not in beats]
        return self._team.objective.together(others).losses

    def rules(self, beats: Sequence[Beat]) -> Rules:
        """Those that none of the others keeps."""
        others = [beat for beat in self.best.beats if beat not in beats]
        return broken_by(self._team.game, others, self._team.rules)

    def targets(self, beats: Sequence[Beat], most: int = 0) -> Ints:
        """Their own, and with room for more, those that they pass or that lie nearest."""
        theirs = np.isin(self._owner, self._numbers(beats))
        if theirs.any() and theirs.sum() >= most:
            return np.flatnonzero(theirs)
        distance = self._team.distances(np.arange(len(theirs)), beats).min(axis=0)
        distance[self._team.part < 0] = np.inf
        nearest = np.argsort(np.where(theirs, -1, distance), kind="stable")
        nearest = nearest[: max(most, (distance == 0).sum())]
        return nearest[distance[nearest] < np.inf]

    def _numbers(self, beats: Sequence[Beat]) -> list[int]:
        return [self.best.beats.index(beat) for beat in beats]


def padded(team: TeamGame, start: Scored) -> Scored:
    """With each missing defender on a copy of the weakest beat, which loses nothing."""
    while defenders_in(start.beats) < team.defenders:
        weakest = Assignment(team, start).weakest_first()[0]
        start = team.objective.together([*start.beats, team.objective.beat(weakest.chain)])
    return start
