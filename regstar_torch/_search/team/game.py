"""What a team's restarts share, and the part of it that some of the defenders see to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._base import Flags, Floats, Ints
from ..._budget import Budget
from ..._evaluator import Beat, Chain, Lap, Scored, broken_by
from ..._graphs import NO_RULES, Complete, Game, Rules, counted_loss
from ..._objectives import Protection, TeamProtection
from ..task import Reduction, Task
from ..tours import ROUNDING_ROOM, Routes, nearest_first


@dataclass(frozen=True, eq=False)
class TeamGame(Task[TeamProtection]):
    """A task for several defenders, who may stay in different parts of the graph.

    Unlike ones each have a game of their own among the `members`, with its own rules and caps.
    """

    members: tuple["TeamGame", ...] = ()
    alone: tuple[Task[Protection], ...] = ()  # those, with the targets in each one's own order

    def member(self, kind: int) -> "TeamGame":
        return self.members[kind] if self.members else self

    @property
    def depth(self) -> int:
        """How many must guard a target, for one to be left."""
        return self.objective.survive + 1

    @property
    def is_entwined(self) -> bool:
        """Whether districts of their own serve the defenders poorly."""
        return self.depth > 1 or bool(self.members)

    @property
    def most_joint(self) -> int:
        return self.tuning.team.most_entwined if self.is_entwined else self.tuning.team.most_joint

    @property
    def has_rules(self) -> bool:
        return any(each.rules for each in (self, *self.members))

    def is_kept_by(self, result: Scored) -> bool:
        if not self.members:
            return super().is_kept_by(result)
        return not any(
            broken_by(self.member(b.kind).game, [b], self.member(b.kind).rules)
            for b in result.beats
        )

    def changed(self, change: Callable[[Game], Game]) -> "TeamGame":
        members = tuple(member.changed(change) for member in self.members)
        return replace(self, objective=self.objective.changed(change), members=members)

    def without_rules(self) -> "TeamGame":
        return replace(self, rules=NO_RULES, members=tuple(m.without_rules() for m in self.members))

    @cached_property
    def guardable(self) -> Flags:
        """The targets that some defender can see again and again."""
        return np.logical_or.reduce([each.part >= 0 for each in self.members or [self]])

    def within_reach(self, targets: Ints, chains: Sequence[Chain] = ()) -> Ints:
        """Those that one defender can see to: from where it walks, or else where most are."""
        part = self.part[targets]
        if not chains and part.max() < 0:
            return np.flatnonzero(self.part >= 0)[:1]
        home = (
            self.game.component[chains[0].vertex[0]]
            if chains
            else np.bincount(part[part >= 0]).argmax()
        )
        return targets[part == home]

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
        if self.members:
            guards = np.sum([member.part >= 0 for member in self.members], axis=0)
            return float(cost[guards < self.depth].max(initial=0))
        left = self.defenders - self.objective.survive
        lost = [counted_loss(game, self.objective.attacker, left), *cost[part < 0]]
        looks = game.looks[game.is_on_cycle[game.looks.vertex]]
        if (game.component[looks.vertex] == part[looks.target]).all():  # none is seen from two
            worths = sorted(cost[part == label].max() for label in np.unique(part[part >= 0]))
            lost += worths[: -(self.defenders // self.depth)]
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
        return np.flatnonzero(self.member(beat.kind).game.guarded_from(beat.chain.vertex))

    def distances(self, targets: Ints, beats: Sequence[Beat]) -> Floats:
        """From each beat to each of these targets."""
        rows = []
        for beat in beats:
            own, stops = self.member(beat.kind), self.stops_of(beat)
            times = own.routes.time[np.ix_(stops[own.part[stops] >= 0], targets)]
            rows.append(np.where(own.part[targets] < 0, np.inf, times.min(axis=0, initial=np.inf)))
        return np.array(rows)


def subgame(
    team: TeamGame,
    stakes: Floats,
    targets: Ints,
    chains: Sequence[Chain] = (),
    rules: Rules = NO_RULES,
) -> Reduction:
    """A game of some targets, at stakes of its own, with the vertices that their patrol needs."""
    game, targets = team.game, np.sort(targets)
    walked = [chain.vertex for chain in chains]
    near = team.within_reach(targets, chains) if team.defenders == 1 else targets
    if rules and not walked:
        routes, order = team.tour_with(near, rules)
        walked = [routes.cycle(order).vertex]
    vertices = np.unique(np.concatenate([*walked, *([_around(team, near)] if len(near) else [])]))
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
