"""Where a tour stops. Targets that are seen from afar need no visit, so there is a choice."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
import torch

from .._base import Floats, Ints
from .._bindings import operators
from .._budget import Budget
from .._evaluator import Chain
from .._graphs import NO_LOOKS, Game
from .tours import Routes, shortened
from .tuning import CoverTuning

_TINY = 1e-9  # keeps logarithms and quotients finite where a chance is 0 or 1


class Stops(Routes):
    """Each target that is served has one of these as its post. `aim` is about what will be lost."""

    def __init__(
        self,
        game: Game,
        post: Ints,
        aim: float = 0.0,
        least_share: float = 1.0,
        also: Ints = NO_LOOKS.vertex,
    ) -> None:
        """`post` has a vertex for each target, or -1. `least_share` says how they were chosen, and
        `also` has further stops, that are there for their rules."""
        vertices = dict.fromkeys([*post[post >= 0].tolist(), *also.tolist()])
        super().__init__(game.travel, np.array(list(vertices), np.int64))
        self._game, self._aim, self.least_share = game, aim, least_share
        self.at = np.full(game.vertices + 1, -1)  # each vertex's stop; the last is for no vertex
        self.at[self.vertex] = np.arange(len(self.vertex))
        self.post, self._stop = post, self.at[post]

    @cached_property
    def stakes(self) -> Game:
        """A game without sight, with a target at each stop: the neediest that it serves."""
        served = self._game.with_targets(self._stop >= 0)
        if not served.has_sight:
            return served
        at_post = served.looks[
            served.looks.vertex == self.post[self._stop >= 0][served.looks.target]
        ]
        blind = replace(
            served, target_vertex=at_post.vertex, detection=at_post.chance, sight=NO_LOOKS
        )
        order = np.lexsort((-blind.cost, -visit_rates(blind, self._aim), self.at[at_post.vertex]))
        return blind.with_targets(
            order[np.unique(self.at[at_post.vertex[order]], return_index=True)[1]]
        )

    def stakes_along(self, stretch: Ints) -> Game:
        """The targets of these stops, each with the chance that one walk past them all detects."""
        served = self._game.with_targets(np.isin(self._stop, stretch))
        if not served.has_sight:
            return served
        missed = (1 - served.chances(np.array(self.walk(stretch.tolist())))).prod(axis=0)
        return replace(served, detection=1 - missed, sight=NO_LOOKS)

    def least(self, by_target: Floats) -> Floats:
        """For each stop, the least of its targets' figures."""
        least = np.full(len(self.vertex), np.inf)
        np.minimum.at(least, self._stop[self._stop >= 0], by_target[self._stop >= 0])
        return least


class Lookouts:
    """All the vertices that see a target, in the part of a game where a patrol can stay."""

    def __init__(self, game: Game, tuning: CoverTuning, home: Ints | None = None) -> None:
        self._game, self._tuning = game, tuning
        home = np.flatnonzero(game.is_home) if home is None else home
        self._looks = game.looks[np.isin(game.looks.vertex, home)]
        self._routes = Routes(game.travel, np.unique(self._looks.vertex))

    @cached_property
    def usual(self) -> Stops:
        """A quick choice that serves all the targets. Without sight it is the only one."""
        if not (self._game.has_sight and len(self._looks)):
            return Stops(self._game, self._looks.best(len(self._game.cost)))
        rng, tuning = np.random.default_rng(0), self._tuning
        return self._covering(0, tuning.usual_share, NO_LOOKS.vertex, 0, rng, Budget())

    def drawn(
        self,
        aim: float,
        rng: np.random.Generator,
        budget: Budget,
        effort: float = 1.0,
        parent: Stops | None = None,
    ) -> Stops:
        """A choice for the targets that cost more than the aim: afresh, or else near a parent's."""
        if not self._game.has_sight or not (self._game.cost[self._looks.target] > aim).any():
            return self.usual
        share = parent.least_share if parent else rng.choice(self._tuning.least_shares)
        start = parent.vertex if parent else NO_LOOKS.vertex
        return self._covering(aim, share, start, effort, rng, budget)

    def along(self, chain: Chain) -> tuple[Stops, Ints]:
        """A patrol's stops as it first comes to them, if it takes its likeliest moves first."""
        onward = defaultdict(list)
        for move in np.argsort(chain.p, kind="stable").tolist():
            onward[int(chain.tail[move])].append(int(chain.head[move]))
        order: dict[int, None] = {}
        pending = [0]
        while pending:
            state = pending.pop()
            order[int(chain.vertex[state])] = None
            pending += onward.pop(state, [])
        game, routes = self._game, self.usual
        if game.has_sight:
            post = game.looks[np.isin(game.looks.vertex, chain.vertex)].best(len(game.cost))
            routes = Stops(game, np.where((post < 0) | ~game.is_home[post], routes.post, post))
        stops, rng = routes.at[list(order)], np.random.default_rng(0)
        return routes, shortened(routes.tensor, stops[stops >= 0], rng, 0, Budget())

    def _covering(
        self,
        aim: float,
        share: float,
        start: Ints,
        effort: float,
        rng: np.random.Generator,
        budget: Budget,
    ) -> Stops:
        """A look counts only if its chance is this share of its target's best."""
        game, routes, tuning, looks = self._game, self._routes, self._tuning, self._looks
        best = np.zeros(len(game.cost))
        np.maximum.at(best, looks.target, looks.chance)
        looks = looks[
            (game.cost[looks.target] > aim) & (looks.chance >= share * best[looks.target])
        ]
        begun = np.isin(looks.vertex, start)
        missing = looks[~np.isin(looks.target, looks.target[begun])].best(len(game.cost))
        vertices = np.union1d(looks.vertex[begun], missing[missing >= 0])
        order = routes.tour(np.searchsorted(routes.vertex, vertices), rng, budget, effort=0)
        pairs = np.stack([np.searchsorted(routes.vertex, looks.vertex), looks.target])
        rounds = max(effort * tuning.rounds_per_target, tuning.fewest_rounds) * len(looks.first)
        order = operators.short_cover(
            times=routes.tensor,
            looks=torch.from_numpy(pairs),
            order=torch.from_numpy(order),
            rounds=int(min(rounds, tuning.most_rounds)),
            heat=tuning.heat.draw(rng),
            seed=int(rng.integers(2**62)),
            seconds=budget.seconds_left,
        ).numpy()
        post = looks[np.isin(looks.vertex, routes.vertex[order])].best(len(game.cost))
        return Stops(game, post, aim, share)


def visit_rates(game: Game, loss: float) -> Floats:
    """The visits that each target needs in a step, if no attack is to gain more than the loss."""
    miss = (np.minimum(loss, game.cost) / game.cost).clip(min=_TINY)
    repeated = np.log(miss) / np.log((1 - game.detection).clip(np.finfo(float).tiny, 1 - _TINY))
    return np.maximum((1 - miss) / game.detection, repeated) / game.usual_attack_time


def stand_in(game: Game, loss: float) -> tuple[float, int, float, int]:
    """The cost, first step, detection and last step of a target that needs as much as any here."""
    if len(game.cost) == 0:
        return 0.0, 1, 1.0, 1
    (first, last), detection = game.windows.min(axis=1).tolist(), float(game.detection.min())
    if not np.ptp(game.windows, axis=1).any() and np.ptp(game.detection) == 0:
        return game.highest_cost, first, detection, last
    visits = visit_rates(game, loss).max() * game.usual_attack_time.min()
    caught = min(visits * detection, 1 - (1 - detection) ** visits, 1 - _TINY)
    return min(loss / (1 - caught), game.highest_cost), first, detection, last
