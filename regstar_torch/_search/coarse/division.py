"""Stops divided into stretches, which lie in a ring. A patrol walks some and skips others."""

import math
from dataclasses import dataclass

import numpy as np
import torch

from ..._base import Floats, Ints
from ..._bindings import operators
from ..._budget import Budget
from ..tours import Routes, nearest_first, shortened
from .tuning import DIVISION


@dataclass(frozen=True, eq=False)
class Division:
    """Each stretch is its stops, in the order in which they are walked."""

    stretches: list[Ints]
    chance: Floats  # that a first sketch of a patrol walks each stretch and does not skip it

    @classmethod
    def of_tour(cls, routes: Routes, order: Ints, count: int, chance: float) -> "Division":
        """Stretches of about equal length."""
        count = min(count, len(order))
        legs = routes.time[order, np.roll(order, -1)].astype(np.float64)
        legs = legs.clip(max=legs.sum() / count)  # a long leg makes one cut, not many
        index = np.arange(count)
        cuts = np.searchsorted(np.cumsum(legs) - legs, index * legs.sum() / count)
        cuts = np.maximum.accumulate(cuts - index).clip(max=len(order) - count) + index
        return cls(np.split(order, cuts[1:]), np.full(count, chance))

    @classmethod
    def woven(cls, routes: Routes, parts: list["Division"], rng: np.random.Generator) -> "Division":
        """One ring through the stretches of several."""
        if len(parts) == 1:
            return parts[0]
        every = cls(
            [s for part in parts for s in part.stretches],
            np.concatenate([part.chance for part in parts]),
        )
        hops, count = every.hops(routes), len(every.stretches)
        start = nearest_first(hops, np.arange(count), rng)
        ring = shortened(
            torch.from_numpy(hops.astype(np.float32)),
            start,
            rng,
            DIVISION.ring_kicks * count,
            Budget(),
        )
        return cls([every.stretches[k] for k in ring], every.chance[ring])

    @property
    def order(self) -> Ints:
        return np.concatenate(self.stretches)

    def lengths(self, routes: Routes) -> Floats:
        return np.array([routes.time[s[:-1], s[1:]].sum(dtype=np.float64) for s in self.stretches])

    def hops(self, routes: Routes) -> Floats:
        """The time from the end of each stretch to the start of each."""
        ends = np.ix_([s[-1] for s in self.stretches], [s[0] for s in self.stretches])
        return routes.time[ends].astype(np.float64)

    def sketch(self) -> Floats:
        """The chances of each next stretch, if each is walked or skipped by its own chance."""
        count = len(self.stretches)
        ahead = (np.arange(count)[:, None] + np.arange(1, count)) % count
        skipped = np.cumprod(1 - self.chance[ahead], axis=1) / (1 - self.chance[ahead])
        likely = self.chance[ahead] * skipped
        np.put_along_axis(likely, np.argsort(-likely, axis=1)[:, DIVISION.skips :], 0, axis=1)
        chances = np.zeros((count, count))
        np.put_along_axis(chances, ahead, likely / likely.sum(axis=1, keepdims=True), axis=1)
        return chances

    def improved(
        self,
        routes: Routes,
        flow: Floats,
        rounds: int,
        heat: float,
        rng: np.random.Generator,
        budget: Budget,
    ) -> "Division":
        """Move stops between the stretches, so that a patrol with this flow takes less time."""
        order, count = self.order, len(self.stretches)
        if count < 2:
            return self
        improved, sizes = operators.short_stretches(
            times=routes.tensor,
            order=torch.from_numpy(order),
            sizes=torch.tensor([len(stretch) for stretch in self.stretches], device="cpu"),
            flow=torch.from_numpy(flow * (self.chance.sum() / flow.sum())),
            evenness=DIVISION.evenness * math.sqrt(count) / max(routes.length(order), 1),
            rounds=rounds,
            heat=heat,
            seed=int(rng.integers(2**62)),
            seconds=budget.seconds_left,
        )
        return Division(np.split(improved.numpy(), np.cumsum(sizes.numpy())[:-1]), self.chance)
