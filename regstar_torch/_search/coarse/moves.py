"""Stretches: make or change a level, climb on it, and score the result exactly."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._base import Ints
from ..._evaluator import Chain
from ..._objectives import Protection
from ..direct.moves import Kind, WholeClimb
from ..direct.scope import Scope
from ..lookouts import Stops, visit_rates
from ..move import Plan, Search, Turn
from ..recipe import Attempt, Find
from ..task import Task
from .division import Division, tiers
from .level import level_of


def price(search: Search, progress: float) -> float:
    task, tuning = search.task, search.task.tuning.prices
    applies = task.objective.on_large_games == "stretches" and task.game.home_targets.any()
    if task.rules or task.defenders > 1 or not applies:
        return math.inf
    return tuning.stretches + tuning.stop * len(task.game.cost)


def recut_weight(turn: Turn) -> float:
    return turn.task.tuning.plan.recut * (turn.progress < turn.task.tuning.pools.stretches.closing)


def refit_weight(turn: Turn) -> float:
    """No stop can move between tiers."""
    has_tiers = np.ptp(_division_of(turn.parent.find).chance) > 0
    return turn.task.tuning.plan.refit * (not has_tiers)


def variation_weight(turn: Turn) -> float:
    return turn.task.tuning.plan.variation


def doubling_weight(turn: Turn) -> float:
    """Once the best level is settled, it gets memory."""
    find, tuning = turn.parent.find, turn.task.tuning.plan
    most = min(tuning.widest[0] * len(_division_of(find).stretches), tuning.widest[1])
    is_due = not recut_weight(turn) and "doubled stretches" not in turn.parent.tried
    return tuning.doubling * (is_due and find.chain.states < most)


def plan_fresh(turn: Turn) -> Plan:
    task, tuning, rng = turn.task.protecting, turn.task.tuning.plan, turn.rng
    aim, start, leader = _aim(turn), turn.search.start, turn.search.pool.leaders.get("stretches")
    share = tuning.fresh_count.draw(rng) if turn.count else tuning.first_count
    haste = 1 if turn.count else task.tuning.division.first_haste
    fresh = NewLevel(task, aim, stretches_for(task, aim, share), haste)
    if task.game.has_sight and leader and rng.random() < task.tuning.cover.inherited:
        return Plan(replace(fresh, stops=_division_of(leader.find).routes))
    return Plan(replace(fresh, start=start.chain if start else None))


def plan_recut(turn: Turn) -> Plan:
    division, tuning = _division_of(turn.parent.find), turn.task.tuning.plan
    count = np.clip(len(division.stretches) * tuning.recut_count.draw(turn.rng), *tuning.stretches)
    turn.drawn = None  # what it finds takes a place of its own
    level = NewLevel(turn.task.protecting, _aim(turn), round(count))
    return Plan(replace(level, stops=division.routes, order=division.order))


def plan_refit(turn: Turn) -> Plan:
    return Plan(partial(_refit, turn.task.protecting, turn.parent.find))


def plan_variation(turn: Turn, kind: Kind | None = None) -> Plan:
    find, kind = turn.parent.find, kind or ("split" if turn.rng.integers(2) else "rebuild")
    return Plan(
        partial(_climb, turn.task.protecting, _division_of(find), find.chain, find.aim, kind)
    )


plan_doubling = partial(plan_variation, kind="doubling")


def stretches_for(task: Task[Protection], aim: float, share: float) -> int:
    """This share of the usual number, for the targets that cost more than the aim."""
    cost, tuning = task.lookouts.usual.stakes.cost, task.tuning.plan
    usual = tuning.stretches_per_root * math.sqrt((cost > aim).sum())
    return round(share * np.clip(usual, *tuning.usual_stretches))


@dataclass(frozen=True)
class NewLevel:
    """Cut tours into stretches, sketch a patrol between them, and climb from that."""

    task: Task[Protection]
    aim: float  # a loss; targets that cost no more are given up
    stretches: int
    haste: int = 1
    stops: Stops | None = None  # whose lookouts to start from, or with `order` to keep
    order: Ints | None = None  # of those stops, to start a tour from
    start: Chain | None = None  # a patrol to take both from

    def __call__(self, attempt: Attempt) -> None:
        task = self.task
        rng = attempt.rng
        budget = attempt.budget
        tuning = self.task.tuning.division
        routes, order = task.lookouts.along(self.start) if self.start else (self.stops, self.order)
        if routes is None or order is None:
            share = budget.share(task.tuning.cover.share)
            routes = task.lookouts.drawn(self.aim, rng, share, 1 / self.haste, parent=routes)

        def tour_of(group: Ints) -> Ints:
            if order is not None and np.isin(group, order).all():
                return order[np.isin(order, group)]
            kicks = task.tuning.tours.kicks_per_stop
            return routes.tour(group, rng, budget.share(tuning.tour_share), kicks)

        rates = visit_rates(routes.stakes, self.aim)
        rates = rates if rates.any() else np.ones(len(rates))
        stops = np.flatnonzero(rates)
        groups = tiers(rates, stops, rng.choice(tuning.tier_spreads), tuning.most_tiers)
        tours = list(map(tour_of, groups))
        loss = attempt.outcome.offer(task.scored(routes.cycle(tours[0]), rng)).loss
        if len(stops) < tuning.fewest_stretches or loss == 0:
            return
        lengths = np.array([routes.length(tour) + 1 for tour in tours])
        need = np.array([rates[group].max() for group in groups])
        lap = tuning.lap * np.median(routes.stakes.usual_attack_time[groups[0]])
        chance = need * lap / (need @ lengths) * rng.uniform(*tuning.chance_noise)
        chance = chance.clip(*tuning.chances)
        chance[0] = max(chance[0], tuning.top_chance)
        counts = np.ceil(self.stretches * lengths / lengths.sum()).astype(int)
        counts = np.array(list(map(len, tours))) if len(stops) <= self.stretches else counts
        parts, counts = [], counts.clip(min=tuning.fewest_stretches)
        for tour, count, likely in zip(tours, counts, chance, strict=True):
            part = Division.of_tour(routes, tuning, tour, count, likely)
            parts.append(
                part.improved(self.haste, rng, budget.share(tuning.anneal_share / len(tours)))
            )
        division = parts[0].woven(parts[1:], rng)
        sketch = division.sketch()
        tail, head = np.nonzero(sketch)
        chain = Chain(np.arange(len(sketch)), tail, head, sketch[tail, head])
        _climb(task, division, chain, self.aim, "sketch", attempt)


def _refit(task: Task[Protection], find: Find, attempt: Attempt) -> None:
    """Move stops between the stretches, to suit the hops that the patrol really makes."""
    assert find.small
    division, chain = find.small.division, find.chain
    hops, flow = np.zeros((len(division.stretches),) * 2), chain.flow(find.small.task.game)
    np.add.at(hops, (chain.vertex[chain.tail], chain.vertex[chain.head]), flow)
    budget = attempt.budget.share(task.tuning.division.anneal_share)
    _climb(
        task, division.improved(1, attempt.rng, budget, hops), chain, find.aim, "sketch", attempt
    )


def _climb(
    task: Task[Protection],
    division: Division,
    chain: Chain,
    aim: float,
    kind: Kind,
    attempt: Attempt,
) -> None:
    level = level_of(task, division, aim, chain)
    scope, scale = Scope.of(level.task, pruned=False), task.objective.scale_at(aim)
    climb = WholeClimb(scope, scale, kind, parents=(chain,))
    if climbed := attempt.apart(climb, task.tuning.level.climb_share).best:
        best = attempt.outcome.offer(task.scored(level.outward(climbed.chain), attempt.rng))
        attempt.outcome.find = Find("stretches", best, level, climbed.chain, aim)


def _division_of(find: Find) -> Division:
    assert find.small
    return find.small.division


def _aim(turn: Turn) -> float:
    objective, tuning = turn.task.objective, turn.task.tuning.plan
    aim = tuning.aim.draw(turn.loss_of("stretches"), objective.greatest_loss, turn.rng)
    return min(max(aim, objective.least_loss), tuning.highest_aim * objective.greatest_loss)
