"""Divides targets among defenders, so that each has about as much to do."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._graphs import Rules
from ..lookouts import visit_rates
from ..tours import shortened
from .game import TeamGame


class District(NamedTuple):
    """Targets that some defenders have to themselves."""

    order: Ints  # of its targets, on a short tour
    defenders: int


def shared_out(team: TeamGame, rules: Rules, districts: list[District]) -> list[Rules]:
    """Each rule goes to the nearest district. One that no district can reach goes to none."""
    if not rules:
        return [rules] * len(districts)
    component, times = team.game.component, team.game.travel.never_faster_to(rules.vertex)
    times[component[rules.vertex, None] != component] = np.inf
    away = np.array([times[:, team.routes.vertex[order]].min(axis=1) for order, _ in districts])
    keeper = np.where(away.min(axis=0) < np.inf, away.argmin(axis=0), -1)
    return [rules[keeper == district] for district in range(len(districts))]


@dataclass
class Divider:
    """Halves districts until each has as few defenders as a target needs, or a cycle to share."""

    team: TeamGame
    stakes: Floats
    loss: float  # targets with no more at stake are given up
    rng: np.random.Generator
    budget: Budget
    together: float = 1.0  # the chance that defenders share a cycle, if it is short enough
    burden: Floats | float = 1.0  # of each target, beside its part in a tour

    def __post_init__(self) -> None:
        game = replace(self.team.game, cost=self.stakes.clip(min=np.finfo(float).tiny))
        self._tuning = self.team.tuning.draft
        least = self._tuning.least_rate / game.usual_attack_time
        demanded = 1 / self.team.rules.at(self.team.routes.vertex).clip(min=1)
        self._rates = visit_rates(game, self.loss).clip(min=np.maximum(least, demanded))
        self._rates *= self.burden

    def parts(self, targets: Ints, defenders: int) -> list[District]:
        """A district for each strongly connected part, as far as the defenders go."""
        stakes, part, depth = self.stakes, self.team.part, min(self.team.depth, defenders)
        is_wanted = (stakes > self.loss) | (stakes == stakes[targets].max())
        stops = targets[is_wanted[targets]]
        groups = [stops[part[stops] == label] for label in np.unique(part[stops])]
        groups = sorted(groups, key=lambda group: -stakes[group].max())[: defenders // depth]
        tours = [self.tour(group) for group in groups]
        counts, loads = np.full(len(tours), depth), np.array(list(map(self._load, tours)))
        for _ in range(defenders - counts.sum()):
            noise = self.rng.lognormal(0, self._tuning.load_noise, len(tours))
            counts[(loads / counts * noise).argmax()] += 1
        return list(map(District, tours, counts.tolist()))

    def divided(self, district: District) -> list[District]:
        order, count = district
        if count < 2 * self.team.depth or len(order) == 1:
            return [district]
        shortest = self.team.game.usual_attack_time[order].min()
        if (
            self.team.routes.length(order) * self.team.depth <= count * shortest
            and self.rng.random() < self.together
        ):
            return [district]
        cuts = self._tuning.cuts[len(order) >= self._tuning.many_stops]
        tries = (self._cut(district) for _ in range(cuts))
        pieces = []
        for half in min(tries, key=self._heaviest):
            pieces += self.divided(half._replace(order=self._shortened(half.order)))
        return pieces

    def tour(self, stops: Ints) -> Ints:
        budget = self.budget.share(self._tuning.tour_share)
        return self.team.routes.tour(stops, self.rng, budget, self.team.tuning.tours.kicks_per_stop)

    def _cut(self, district: District) -> list[District]:
        """In two, by which of two far targets is nearer, and so that the loads meet."""
        (order, count), time, rng = district, self.team.routes.time, self.rng
        layers = count // self.team.depth
        first = layers // 2 if rng.random() < self._tuning.halves else int(rng.integers(1, layers))
        first *= self.team.depth
        a = rng.choice(order)
        b = order[(time[a, order] * rng.uniform(0.5, 1, len(order))).argmax()]
        ranked = np.argsort(time[a, order] ** 2 - time[b, order] ** 2, kind="stable")
        if rng.random() < self._tuning.along_tour:
            ranked = np.roll(np.arange(len(order)), rng.integers(len(order)))
        share = np.cumsum(self._loads(order)[ranked])
        aim, cuts = first / count, {}
        for _ in range(self._tuning.balancings[len(order) >= self._tuning.many_stops]):
            size = int(np.clip(np.abs(share - aim * share[-1]).argmin() + 1, 1, len(order) - 1))
            if size in cuts:
                break
            sides = (order[np.sort(side)] for side in np.split(ranked, [size]))
            one, other = (self._shortened(side, is_kicked=False) for side in sides)
            cuts[size] = [District(one, first), District(other, count - first)]
            aim += first / count - self._load(one) / (self._load(one) + self._load(other))
        return min(cuts.values(), key=self._heaviest)

    def _shortened(self, order: Ints, is_kicked: bool = True) -> Ints:
        kicks = self._tuning.kicks_per_stop * len(order) if is_kicked else 0
        budget = self.budget.share(self._tuning.shorten_share)
        return shortened(self.team.routes.tensor, order, self.rng, kicks, budget)

    def _loads(self, order: Ints) -> Floats:
        """The share of a defender's time that each stop of a tour needs."""
        legs = self.team.routes.time[order, np.roll(order, -1)].astype(np.float64)
        return self._rates[order] * (1 + legs + np.roll(legs, 1)) / 2

    def _load(self, order: Ints) -> float:
        return float(self._loads(order).sum())

    def _heaviest(self, districts: list[District]) -> float:
        return max(self._load(order) / defenders for order, defenders in districts)


def by_pace(team: TeamGame, targets: Ints, rng: np.random.Generator, budget: Budget) -> list[Ints]:
    """For each of unlike defenders, an arc of one tour that is as long as its pace allows."""
    members, tuning = team.members, team.tuning.draft
    reach = [member.within_reach(targets) for member in members]
    tours = [
        m.routes.tour(own, rng, budget.share(tuning.tour_share), 0)
        for m, own in zip(members, reach, strict=True)
    ]
    paces = np.array(
        [len(tour) / (1 + m.routes.length(tour)) for m, tour in zip(members, tours, strict=True)]
    )
    paces *= rng.lognormal(0, tuning.pace_noise, len(paces))
    longest, turn = max(tours, key=len), rng.permutation(len(members))
    order = np.tile(np.roll(longest, rng.integers(len(longest))), team.depth)
    cuts = (len(order) * paces[turn].cumsum() / paces.sum()).round().astype(np.int64)
    arcs = [np.split(order, cuts[:-1])[place] for place in np.argsort(turn)]
    seen = [np.intersect1d(arc, tour) for arc, tour in zip(arcs, tours, strict=True)]
    left = np.flatnonzero(np.bincount(np.concatenate(seen), minlength=len(team.part)) < team.depth)
    owned = (
        tour[np.isin(tour, np.append(own, left))] for own, tour in zip(seen, tours, strict=True)
    )
    return [own if len(own) else tour[:1] for own, tour in zip(owned, tours, strict=True)]
