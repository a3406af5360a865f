"""What a team's restarts share, and the part of it that some of the defenders see to."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._evaluator import Beat, Chain, Lap, Scored, broken_by
from ..._graphs import NO_RULES, Complete, Rules, counted_loss
from ..._objectives import Protection
from ..task import Reduction, Task
from ..tours import ROUNDING_ROOM, Routes, nearest_first


class TeamGame(Task[Protection]):
    """A task for several defenders, who may stay in different parts of the graph."""

    @cached_property
    def _post(self) -> Ints:
        """Each target's vertex on a tour, or -1. A beat's own search may choose others."""
        rng, game = np.random.default_rng(0), self.game
        post = self.lookouts.drawn(
            0, rng, Budget(), self.tuning.cover.small_effort, self.lookouts.usual
        ).post
        return np.where(post < 0, game.best_lookout, post)

    @cached_property
    def routes(self) -> Routes:
        """With a stop for each target. Several may lie at one vertex."""
        return Routes(self.game.travel, self._post.clip(min=0))

    @cached_property
    def part(self) -> Ints:
        """Each target's strongly connected part, or -1 if no cycle passes it."""
        return np.where(self._post < 0, -1, self.game.component[self._post])

    @cached_property
    def least_loss(self) -> float:
        """Each defender stays in one part, so the others' costliest targets are lost."""
        game, cost, part = self.game, self.game.cost, self.part
        lost = [counted_loss(game, self.objective.attacker, self.defenders), *cost[part < 0]]
        looks = game.looks[game.is_on_cycle[game.looks.vertex]]
        if (game.component[looks.vertex] == part[looks.target]).all():  # none is seen from two
            worths = sorted(cost[part == label].max() for label in np.unique(part[part >= 0]))
            lost += worths[: -self.defenders]
        return float(max(lost))

    def spaced(
        self, order: Ints, defenders: int, rng: np.random.Generator, rules: Rules = NO_RULES
    ) -> list[Beat]:
        """Defenders at even distances on a tour, or each alone if memory is too short for it."""
        routes, stops = self.tour_with(order, rules)
        chain = self.fitted(routes.cycle(stops), rng)
        if defenders == 1 or not chain.is_cycle:
            beat = self.objective.beat(chain)
            return [replace(beat) for _ in range(defenders)]
        # In a relay, a stop that has only a rule, such as a dock, comes once in several laps.
        lap = stops[np.isin(routes.vertex[stops], self.routes.vertex[order])]
        counts = range(1, self.tuning.team.relay_laps) if 1 < len(lap) < len(stops) else ()
        relays = (routes.cycle(np.concatenate([stops, *[lap] * count])) for count in counts)
        chains = [chain, *(each for each in relays if self.fits(each))]
        beats = [self.objective.beat(c, Lap(self.game, c).even_offsets(defenders)) for c in chains]

        def rank(beat: Beat) -> tuple[int, float]:
            return len(broken_by(self.game, [beat], rules)), beat.worst.loss[order].max()

        return [min(beats, key=rank)]

    def tour_with(self, order: Ints, rules: Rules) -> tuple[Routes, Ints]:
        """A tour of targets, which also passes the vertices of these rules."""
        stops = self.routes.vertex[order]
        if np.isin(rules.vertex, stops).all():
            return self.routes, order
        routes = Routes(self.game.travel, np.union1d(stops, rules.vertex))
        every, rng = np.arange(len(routes.vertex)), np.random.default_rng(0)
        return routes, routes.tour(every, rng, Budget(), self.tuning.draft.kicks_per_stop)

    def replaced(self, team: Scored, old: Sequence[Beat], new: Sequence[Beat]) -> Scored:
        return self.objective.together([*(beat for beat in team.beats if beat not in old), *new])

    def stops_of(self, beat: Beat) -> Ints:
        return np.flatnonzero(self.game.guarded_from(beat.chain.vertex))

    def distances(self, targets: Ints, beats: Sequence[Beat]) -> Floats:
        """From each beat to each of these targets."""
        times = (self.routes.time[np.ix_(self.stops_of(beat), targets)] for beat in beats)
        return np.array([time.min(axis=0, initial=np.inf) for time in times])


def subgame(
    team: TeamGame,
    stakes: Floats,
    targets: Ints,
    chains: Iterable[Chain] = (),
    rules: Rules = NO_RULES,
) -> Reduction:
    """A game of some targets, at stakes of its own, with the vertices that their patrol needs."""
    game, targets = team.game, np.sort(targets)
    walked = [chain.vertex for chain in chains]
    if rules and not walked:
        routes, order = team.tour_with(targets, rules)
        walked = [routes.cycle(order).vertex]
    vertices = np.unique(np.concatenate([_around(team, targets), *walked]))
    least_stake = team.tuning.draft.least_stake * game.highest_cost
    game = game.with_targets(targets).among(vertices)
    game = replace(game, cost=stakes[targets].clip(min=least_stake))
    caps = None if team.caps is None else team.caps[vertices]
    objective = Protection(game, team.objective.attacker)
    return Reduction(Task(objective, caps, team.tuning, rules.among(vertices)), vertices)


def _around(team: TeamGame, targets: Ints) -> Ints:
    """The targets' lookouts and a tour of them, and in a sparse graph all that lies as near."""
    routes, travel = team.routes, team.game.travel
    lookouts = team.game.looks.at(targets).vertex
    if isinstance(travel, Complete) and np.ptp(lookouts) > 0:
        return lookouts
    order = nearest_first(routes.time, targets, np.random.default_rng(0))
    if np.ptp(lookouts) == 0:
        return routes.cycle(order).vertex
    ways = (travel.adjacency, travel.adjacency.T)
    detour = sum(dijkstra(way, indices=lookouts, min_only=True) for way in ways)
    near = np.flatnonzero(detour <= ROUNDING_ROOM * routes.time[order, np.roll(order, -1)].max())
    return (
        np.union1d(near, routes.cycle(order).vertex) if np.ptp(routes.vertex[order]) == 0 else near
    )
