"""Which defenders a restart changes, and which targets they then see to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._base import Floats, Ints
from ..._evaluator import Beat, Scored, broken_by, defenders_in
from ..._graphs import Rules
from ..._objectives import ROUNDING
from .game import TeamGame


class Assignment:
    """Each target belongs to whoever does most for it, or else visits it, or else is nearest. Where
    defenders may be lost, it belongs to one more than that many."""

    def __init__(self, team: TeamGame, best: Scored) -> None:
        self._team, self._tuning, self.best = team, team.tuning.draft, best
        beats, counts = best.beats, np.array([len(beat.offsets) for beat in best.beats])
        rank = np.array([beat.miss(team.game) for beat in beats])
        for row, beat in zip(rank, beats, strict=True):
            row[team.stops_of(beat)] -= ROUNDING
        if len(short := np.flatnonzero(team.guardable & (counts @ (rank < 1) < team.depth))):
            rank[:, short] += np.where(rank[:, short] < 1, 0, team.distances(short, beats))
        order, better = np.argsort(rank, axis=0, kind="stable"), np.empty(rank.shape)
        np.put_along_axis(better, order, counts[order].cumsum(axis=0) - counts[order], axis=0)
        self._owns = (better < team.depth) & (rank < np.inf) & team.guardable
        self._worst = (self._owns * best.losses).max(axis=1)

    def worst_of(self, beats: Sequence[Beat]) -> float:
        return float(self._worst[self._numbers(beats)].max())

    def excess(self) -> Floats:
        """By target, how much more its beats lose than the mean beat, as a share of the costs."""
        excess = (self._worst - self._worst.mean()) / self._team.game.highest_cost
        return excess @ self._owns / self._team.depth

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

    def twins(self, beat: Beat) -> list[Beat]:
        """Itself, and those who stand in for it on the same patrol. Only together can they gain."""
        is_layered = self._team.depth > 1 and not self._team.members
        return [b for b in self.best.beats if b.chain is beat.chain] if is_layered else [beat]

    def stakes(self, beats: Sequence[Beat], lost: int) -> Floats:
        """What each attack gains against all the others, once so many of them are lost."""
        others = [beat for beat in self.best.beats if beat not in beats]
        return replace(self._team.objective, survive=lost).together(others).losses

    def rules(self, beats: Sequence[Beat]) -> Rules:
        """Those that none of the others keeps. Among unlike defenders, they are the first one's."""
        if self._team.members:
            return self._team.member(beats[0].kind).rules
        others = [beat for beat in self.best.beats if beat not in beats]
        return broken_by(self._team.game, others, self._team.rules)

    def targets(self, beats: Sequence[Beat], most: int = 0) -> Ints:
        """Their own, and with room for more, those that they pass or that lie nearest."""
        theirs = self._owns[self._numbers(beats)].sum(axis=0) > 0
        if theirs.any() and theirs.sum() >= most:
            return np.flatnonzero(theirs)
        distance = self._team.distances(np.arange(len(theirs)), beats).min(axis=0)
        nearest = np.argsort(np.where(theirs, -1, distance), kind="stable")
        nearest = nearest[: max(most, (distance == 0).sum())]
        return nearest[distance[nearest] < np.inf]

    def across_border(self, weak: Beat, strong: Beat, rng: np.random.Generator) -> list[Ints]:
        """Their targets, once the weak one has handed over enough for their values to meet."""
        tuning, time = self._tuning, self._team.routes.time
        own, other = self.targets([weak]), self.targets([strong])
        gap = (self.worst_of([weak]) - self.worst_of([strong])) / self._team.game.highest_cost
        share = np.clip(gap * rng.uniform(*tuning.handed), 0, tuning.most_handed)
        away = time[np.ix_(other, own)].min(axis=0)
        gate = own[(away * rng.lognormal(0, tuning.gate_noise, len(own))).argmin()]
        order = np.argsort(away + rng.uniform(0, tuning.compactness) * time[gate, own])
        handed, kept = np.split(own[order], [min(1 + int(share * len(own)), len(own) - 1)])
        return [np.sort(kept), np.union1d(other, handed)]

    def _numbers(self, beats: Sequence[Beat]) -> list[int]:
        return [self.best.beats.index(beat) for beat in beats]


def padded(team: TeamGame, start: Scored) -> Scored:
    """With each missing defender on a copy of the weakest beat, which loses nothing."""
    while defenders_in(start.beats) < team.defenders:
        weakest = Assignment(team, start).weakest_first()[0]
        start = team.objective.together([*start.beats, team.objective.beat(weakest.chain)])
    return start
