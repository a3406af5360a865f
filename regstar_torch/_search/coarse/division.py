"""Stops divided into stretches, which lie in a ring. A patrol walks some and skips others."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import torch

from ..._base import Floats, Ints
from ..._bindings import operators
from ..._budget import Budget
from ..._evaluator import Chain
from ..lookouts import Stops
from ..tours import nearest_first, shortened
from ..tuning import DivisionTuning


@dataclass(frozen=True, eq=False)
class Division:
    """Each stretch is its stops, in the order in which they are walked."""

    routes: Stops
    tuning: DivisionTuning
    stretches: list[Ints]
    chance: Floats  # that a first sketch of a patrol walks each stretch and does not skip it

    @classmethod
    def of_tour(
        cls, routes: Stops, tuning: DivisionTuning, order: Ints, count: int, chance: float
    ) -> "Division":
        """Stretches of about equal length."""
        count = min(count, len(order))
        legs = routes.time[order, np.roll(order, -1)].astype(np.float64)
        legs = legs.clip(max=legs.sum() / count)  # a long leg makes one cut, not many
        index = np.arange(count)
        cuts = np.searchsorted(np.cumsum(legs) - legs, index * legs.sum() / count)
        cuts = np.maximum.accumulate(cuts - index).clip(max=len(order) - count) + index
        return cls(routes, tuning, np.split(order, cuts[1:]), np.full(count, chance))

    def woven(self, others: list["Division"], rng: np.random.Generator) -> "Division":
        """One ring through its stretches and theirs."""
        if not others:
            return self
        stretches = [stretch for part in (self, *others) for stretch in part.stretches]
        chance = np.concatenate([part.chance for part in (self, *others)])
        hops, count = replace(self, stretches=stretches).hops.astype(np.float32), len(stretches)
        start, kicks = nearest_first(hops, np.arange(count), rng), self.tuning.ring_kicks * count
        ring = shortened(torch.from_numpy(hops), start, rng, kicks, Budget())
        return replace(self, stretches=[stretches[k] for k in ring], chance=chance[ring])

    @property
    def order(self) -> Ints:
        return np.concatenate(self.stretches)

    @property
    def lengths(self) -> Floats:
        legs = (self.routes.time[stops[:-1], stops[1:]] for stops in self.stretches)
        return np.array([times.sum(dtype=np.float64) for times in legs])

    @property
    def hops(self) -> Floats:
        """The time from the end of each stretch to the start of each."""
        ends = np.ix_([s[-1] for s in self.stretches], [s[0] for s in self.stretches])
        return self.routes.time[ends].astype(np.float64)

    def sketch(self) -> Floats:
        """The chances of each next stretch, if each is walked or skipped by its own chance."""
        count = len(self.stretches)
        ahead = (np.arange(count)[:, None] + np.arange(1, count)) % count
        skipped = np.cumprod(1 - self.chance[ahead], axis=1) / (1 - self.chance[ahead])
        likely = self.chance[ahead] * skipped
        np.put_along_axis(likely, np.argsort(-likely, axis=1)[:, self.tuning.skips :], 0, axis=1)
        chances = np.zeros((count, count))
        np.put_along_axis(chances, ahead, likely / likely.sum(axis=1, keepdims=True), axis=1)
        return chances

    def improved(
        self, haste: int, rng: np.random.Generator, budget: Budget, hops: Floats | None = None
    ) -> "Division":
        """With stops moved between the stretches, so that the sketched patrol takes less time.

        `hops` says how often a real patrol goes from each stretch to each, and then counts most.
        """
        routes, tuning, order, count = self.routes, self.tuning, self.order, len(self.stretches)
        if count < 2:
            return self
        flow, heats = self.sketch(), tuning.heat
        if hops is not None:
            # Stops must not crowd into a stretch just because it is walked a little less often.
            shares = hops / np.where(hops.any(axis=0), hops.sum(axis=0), 1)
            flow, heats = shares + rng.choice(tuning.sketch_weights) * flow, tuning.refit_heat
            flow[flow <= tuning.least_flow] = 0
        rounds = min(tuning.rounds_per_stop * len(order), tuning.most_rounds) // haste
        heat = heats.draw(rng) * min(1, rounds / len(order) / tuning.rounds_for_heat) ** 2
        improved, sizes = operators.short_stretches(
            times=routes.tensor,
            order=torch.from_numpy(order),
            sizes=torch.tensor([len(stretch) for stretch in self.stretches], device="cpu"),
            flow=torch.from_numpy(flow * (self.chance.sum() / flow.sum())),
            evenness=self.tuning.evenness * math.sqrt(count) / max(routes.length(order), 1),
            rounds=rounds,
            heat=heat,
            seed=int(rng.integers(2**62)),
            seconds=budget.seconds_left,
        )
        return replace(self, stretches=np.split(improved.numpy(), np.cumsum(sizes.numpy())[:-1]))

    def caps(self, caps: Ints | None) -> Ints | None:
        """On each stretch's memory, from those on the vertices that it passes."""
        if caps is None:
            return None
        walks = (self.routes.walk(stretch.tolist()) for stretch in self.stretches)
        passes = (np.unique(walk, return_counts=True) for walk in walks)
        return np.array([max(1, (caps[vertex] // count).min()) for vertex, count in passes])

    def expanded(self, chain: Chain) -> Chain:
        """The patrol of the user's graph that a chain between the stretches stands for."""
        routes, stretches = self.routes, self.stretches
        walks = [routes.walk(stretch.tolist()) for stretch in stretches]
        sizes = np.array([len(walks[stretch]) for stretch in chain.vertex])
        last = np.cumsum(sizes) - 1
        vertex = [v for stretch in chain.vertex for v in walks[stretch]]
        moves = [(s, s + 1, 1.0) for s in np.setdiff1d(np.arange(len(vertex)), last).tolist()]
        on_the_way: dict[tuple[object, ...], int] = {}

        def choices(
            ways: list[tuple[list[int], int, float]], depth: int
        ) -> list[tuple[int, float]]:
            """Ways that begin alike share states, so a choice shows as late as it can."""
            total, options = sum(p for _, _, p in ways), []
            by_vertex = defaultdict(list)
            for path, entry, p in ways:
                if len(path) == depth:
                    options.append((entry, p / total))
                else:
                    by_vertex[path[depth]].append((path, entry, p))
            for group in by_vertex.values():
                steps = zip(*(path[depth:] for path, _, _ in group), strict=False)
                shared = len(list(itertools.takewhile(lambda step: len(set(step)) == 1, steps)))
                onward = choices(group, depth + shared)
                for passed in reversed(group[0][0][depth : depth + shared]):
                    if (key := (passed, *onward)) not in on_the_way:
                        on_the_way[key] = len(vertex)
                        moves.extend((len(vertex), *choice) for choice in onward)
                        vertex.append(passed)
                    onward = [(on_the_way[key], 1.0)]
                options.append((onward[0][0], sum(p for _, _, p in group) / total))
            return options

        ways = defaultdict(list)
        for tail, head, p in chain.moves:
            ends = int(stretches[chain.vertex[tail]][-1]), int(stretches[chain.vertex[head]][0])
            ways[tail].append((routes.path(*ends)[:-1], int(last[head] - sizes[head] + 1), p))
        for tail, leaving in ways.items():
            moves += [(int(last[tail]), *choice) for choice in choices(leaving, 0)]
        tails, heads, chances = map(np.array, zip(*moves, strict=True))
        return Chain.of(np.array(vertex), tails, heads, chances)


def tiers(rates: Floats, stops: Ints, spread: float, most: int) -> list[Ints]:
    """The stops in groups whose rates are within a factor `spread`, the most demanding first."""
    tier = (np.log(rates[stops].max() / rates[stops]) // np.log(spread)).clip(max=most - 1)
    return [stops[tier == level] for level in np.unique(tier)]
