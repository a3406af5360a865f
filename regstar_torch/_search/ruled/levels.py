"""Smaller games for a patrol with rules: of the targets at stake, or of stretches."""

from dataclasses import replace

import numpy as np
import torch

from ..._base import Flags, Floats, Ints
from ..._evaluator import Chain
from ..._graphs import Complete, EdgeList, Game, Looks, Rules
from ..._objectives import Objective, Protection
from ..coarse.division import Division, tiers
from ..coarse.level import game_between
from ..lookouts import Stops
from ..recipe import Attempt
from ..task import Reduction, Task
from ..tours import shortened
from ..tuning import Span


class Levels:
    """Makes levels of some stops, of which the wanted ones have a target at stake."""

    def __init__(
        self, task: Task[Objective], stops: Stops, is_wanted: Flags, aim: float, attempt: Attempt
    ) -> None:
        self._task, self._stops, self._is_wanted, self._aim = task, stops, is_wanted, aim
        self._rng, self._budget = attempt.rng, attempt.budget.share(task.tuning.rules.cycle_share)
        self._limits = task.rules.at(stops.vertex)

    def tiered(self, counts: Span) -> Reduction:
        """Stretches of the wanted stops, and of the others by their limits. A dock is alone."""
        task, is_wanted, count = self._task, self._is_wanted, round(counts.draw(self._rng))
        tuning, rates = task.tuning.rules, 1 / self._limits.clip(min=1)
        is_alone = (rates > 0) & (len(task.rules) <= tuning.most_alone)
        groups = [np.flatnonzero(is_wanted & ~is_alone)]
        if len(others := np.flatnonzero(~is_wanted & ~is_alone)):
            groups += tiers(rates, others, 2, task.tuning.division.most_tiers)
        groups = [group for group in groups if len(group)] + list(np.flatnonzero(is_alone)[:, None])
        parts = []
        for group in groups:
            part = self._cut(group, count)
            if is_wanted[group[0]]:
                part = part.improved(tuning.haste, self._rng, self._budget.share(0.5))
            parts.append(part)
        division = parts[0].woven(parts[1:], self._rng)
        # A stretch is walked whole, so each of its stops has the same gaps as its end.
        limits = np.array([self._limits[stops].min() for stops in division.stretches])
        return self._level(division, self._game_of(division), limits)

    def with_side_trips(self, counts: Span) -> Reduction:
        """The quick stretches take the wanted stops alone. Each has a side trip, which adds the
        others nearby, so that those need not cover the same ground in stretches of their own."""
        stops, others = self._stops, np.flatnonzero(~self._is_wanted)
        division = self._cut(np.flatnonzero(self._is_wanted), round(counts.draw(self._rng)))
        quick, sides = division.stretches, []
        nearest = stops.time[np.ix_(division.order, others)].argmin(axis=0)
        home = np.repeat(np.arange(len(quick)), list(map(len, quick)))[nearest]
        for k, stretch in enumerate(quick):
            # The first stop stands for both neighbours, which turns a tour into a path.
            path = np.concatenate([quick[k - 1][-1:], stretch, others[home == k]])
            time = torch.from_numpy(stops.time[np.ix_(path, path)].astype(np.float32))
            time.numpy()[1:, 0] = stops.time[path[1:], quick[(k + 1) % len(quick)][0]]
            kicks = self._task.tuning.tours.kicks_per_stop * len(path)
            tour = shortened(time, np.arange(len(path)), self._rng, kicks, self._budget)
            sides.append(path[np.roll(tour, -tour.argmin())[1:]])
        division = replace(division, stretches=quick + sides, chance=np.tile(division.chance, 2))
        # A side trip protects its quick stretch too, and keeps those of its rules that it can.
        wanted = np.array([self._limits[stretch].min() for stretch in quick])
        added = (np.setdiff1d(*pair) for pair in zip(sides, quick, strict=True))
        further = np.array([self._limits[stretch].min(initial=np.inf) for stretch in added])
        limits = np.concatenate([np.where(wanted < further, wanted, np.inf), further])
        game = self._game_of(division).with_targets(targets := np.arange(len(quick)))
        sight = Looks(targets, targets + len(quick), game.detection)
        return self._level(division, replace(game, sight=sight), limits)

    def _cut(self, group: Ints, count: int) -> Division:
        """A short tour of these stops, in so many stretches."""
        tuning, stops = self._task.tuning, self._stops
        tour = stops.tour(group, self._rng, self._budget.share(0.3), tuning.tours.kicks_per_stop)
        return Division.of_tour(stops, tuning.division, tour, count, tuning.rules.stretch_chance)

    def _game_of(self, division: Division) -> Game:
        return game_between(division, self._aim, None, self._task.tuning.level)

    def _level(self, division: Division, game: Game, limits: Floats) -> Reduction:
        task, costliest = self._task, np.argsort(-game.cost, kind="stable")
        core = costliest[: min(task.tuning.rules.most_targets, np.count_nonzero(game.cost))]
        objective = Protection(game.with_targets(np.sort(core)), "edge")
        ruled = np.flatnonzero(np.isfinite(limits))
        rules = Rules(ruled, limits[ruled].astype(np.int64))
        return Reduction(Task(objective, division.caps(task.caps), task.tuning, rules), division)


def side_laps(level: Reduction) -> Chain | None:
    """Laps of like length, with as few side trips as keep the rules."""
    quick = np.arange(len(level.division.stretches) // 2)
    for laps in range(level.task.tuning.rules.most_side_laps, 0, -1):
        is_aside = (quick - np.arange(laps)[:, None]) % laps == 0
        if level.task.allows(cycle := Chain.cycle((quick + len(quick) * is_aside).ravel())):
            return cycle
    return None


def on_core(task: Task[Objective], guide: Protection, core: Ints, chain: Chain) -> Reduction:
    """The game of these targets, on the chain's edges and on short ones."""
    game, nearest = guide.game.with_targets(core), task.tuning.rules.nearest
    if isinstance(game.travel, Complete):
        lookouts, stops = np.unique(game.looks.vertex), np.union1d(game.looks.vertex, chain.vertex)
        tails, heads = [chain.vertex[chain.tail]], [chain.vertex[chain.head]]
        for ends in (lookouts, np.unique(chain.vertex)):
            times = game.travel.between(stops[:, None], ends)
            near = ends[np.argsort(times, axis=1, kind="stable")[:, :nearest]]
            pairs = np.repeat(stops, near.shape[1]), near.ravel()
            tails, heads = [*tails, *pairs], [*heads, *pairs[::-1]]
        tail, head = np.divmod(
            np.unique(np.concatenate(tails) * game.vertices + np.concatenate(heads)), game.vertices
        )
        time = game.travel.between(tail, head)
        game = replace(
            game, travel=EdgeList(game.vertices, tail[time > 0], head[time > 0], time[time > 0])
        )
    small = Task(Protection(game, guide.attacker), task.caps, task.tuning, task.rules)
    return Reduction(small, np.arange(game.vertices))
