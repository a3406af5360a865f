"""Deterministic cycles that keep the rules. Every ruled patrol grows from one."""

import math
from dataclasses import replace

import numpy as np
import torch

from ..._base import Flags, Floats, Ints
from ..._bindings import operators
from ..._budget import Budget
from ..._evaluator import Chain, Lap
from ..._objectives import Objective
from ..task import Task
from ..tours import Routes, shortened, urgent_cycle

_NO_CAP = 2**30
_SETTLINGS, _SAMPLED = 5, 8  # estimates of a lap's length, and the laps that each is a mean of
_SAME_LENGTH = 1.02  # stretches and one-way streets make a tour much longer the other way round


def ruled_cycle(
    task: Task[Objective],
    routes: Routes,
    deadlines: Floats,
    rng: np.random.Generator,
    budget: Budget,
) -> Chain | None:
    """A cycle through all these stops that keeps the task's rules, or None if none is found.

    It is often at the stops with a finite deadline. With none, it is the first that is found.
    """
    tuning, is_wanted = task.tuning.rules, np.isfinite(deadlines)
    limits, count = task.rules.at(routes.vertex), len(routes.vertex)
    caps = np.full(count, _NO_CAP) if task.caps is None else task.caps[routes.vertex]
    tour = _tour(task, routes, is_wanted, rng, budget)
    fewest_laps, rooms = 1.0, [1.0]
    if is_wanted.any():
        fewest_laps = tuning.fewest_states.draw(rng) / routes.cycle(tour[is_wanted[tour]]).states
        last = min(1, rng.uniform(*tuning.last_room))
        rooms = np.linspace(rng.uniform(*tuning.room), last, 3).tolist()
    laps = fewest_laps, min(caps.min(), max(1, tuning.most_stops // count))
    plans = []
    for room in rooms:
        plan, lap = _in_laps(routes, tour, room * limits, is_wanted, laps, rng)
        plans.append((room, plan))
        # Room lets a patrol vary, but is paid for in visits that make every lap longer.
        if is_wanted.all() or lap <= tuning.long_lap * deadlines.min():
            break
    for room, plan in reversed(plans):  # those with more visits are the likelier to keep the rules
        order = operators.ruled_cycle(
            times=routes.tensor,
            order=torch.from_numpy(plan),
            limit=torch.from_numpy(limits),
            deadline=torch.from_numpy(deadlines.clip(min=1.0)),
            most=torch.from_numpy(caps),
            room=room,
            squarings=int(rng.choice(tuning.squarings)),
            rounds=int(min(tuning.rounds_per_stop * len(plan), tuning.most_work / len(plan))),
            seed=int(rng.integers(2**62)),
            seconds=budget.seconds_left / min(len(plans), 2),
        ).numpy()
        if len(order) == 0:
            continue
        is_new = order != np.roll(order, 1)
        if task.allows(cycle := routes.cycle(order[is_new] if is_new.any() else order[:1])):
            return cycle
    return None


def _tour(
    task: Task[Objective],
    routes: Routes,
    is_wanted: Flags,
    rng: np.random.Generator,
    budget: Budget,
) -> Ints:
    """Of all the stops, from anywhere and either way round. It is short for the wanted ones."""
    kicks, share = task.tuning.tours.kicks_per_stop, task.tuning.rules.tour_share
    tour = routes.tour(np.arange(len(is_wanted)), rng, budget.share(share), kicks)
    if 2 < is_wanted.sum() < len(tour):
        lap = tour[is_wanted[tour]]
        lap = shortened(routes.tensor, lap, rng, kicks * len(tour), budget.share(share))
        tour = _along(routes, lap, tour[~is_wanted[tour]])
    if rng.random() < 0.5 and routes.length(tour[::-1]) <= _SAME_LENGTH * routes.length(tour):
        tour = tour[::-1]
    return np.roll(tour, rng.integers(len(tour)))


def _along(routes: Routes, lap: Ints, others: Ints) -> Ints:
    """The lap, with each of the others on the trip that it lengthens least."""
    time, after = routes.time, np.roll(lap, -1)
    detour = time[np.ix_(lap, others)] + time[np.ix_(others, after)].T - time[lap, after][:, None]
    trip = detour.argmin(axis=0)
    out, back = time[lap[trip], others], time[others, after[trip]]
    places = np.concatenate([np.arange(len(lap)), trip + out / (out + back + 1)])
    return np.concatenate([lap, others])[np.argsort(places, kind="stable")]


def _in_laps(
    routes: Routes,
    tour: Ints,
    limits: Floats,
    is_wanted: Flags,
    laps: tuple[float, int],
    rng: np.random.Generator,
) -> tuple[Ints, float]:
    """Each lap takes the wanted stops, and a sector of the others, as seldom as their limits allow.

    Returns all the laps, and about how long one will take once it is annealed. `laps` has the
    least number that gives a patrol enough memory, and the most.
    """

    def length_of(stops: Ints) -> float:
        order = shortened(routes.tensor, stops, rng, 0, Budget()) if len(stops) > 3 else stops
        return max(routes.length(order), 1) if len(stops) else 1

    limits = np.where(is_wanted[tour] & (limits[tour] == np.inf), 0, limits[tour])
    limits = limits.clip(max=np.max(limits, initial=1, where=limits < np.inf))
    phase = (np.arange(len(tour)) + 0.5) / len(tour)
    # A lap's length and the periods depend on each other. From below, they settle at the shortest.
    lap = length_of(tour[is_wanted[tour]] if is_wanted.any() else tour)
    for _ in range(_SETTLINGS):
        period = np.where(is_wanted[tour], 1, limits // lap).clip(1, laps[1]).astype(np.int64)
        count = int(min(period.max() * math.ceil(laps[0] / period.max()), laps[1]))
        passed = np.floor(np.arange(count + 1)[:, None] * np.ceil(count / period) / count + phase)
        is_due = np.diff(passed, axis=0) > 0
        lap = float(np.mean([length_of(tour[row]) for row in is_due[:: 1 + count // _SAMPLED]]))
    return np.tile(tour, count)[is_due.ravel()], lap


def any_cycle(task: Task[Objective], rng: np.random.Generator, budget: Budget) -> Chain | None:
    """One of the ruled vertices alone that keeps the rules, or None if a few tries find none."""
    game, rules = task.game, task.rules
    if np.ptp(game.component[rules.vertex]) > 0:
        return None
    routes = Routes(game.travel, rules.vertex)
    stops, no_deadlines = np.arange(len(rules)), np.full(len(rules), np.inf)
    tour = routes.cycle(routes.tour(stops, rng, budget.share(task.tuning.rules.tour_share)))
    if task.allows(tour):
        return tour
    if len(rules) == 1:
        return None
    if (
        len(rules) <= task.tuning.rules.most_targets
    ):  # with no slack in the rules, annealing is blind
        nodes, limits = task.tuning.starts.tour_nodes, rules.limit.astype(np.float64)
        urgent = urgent_cycle(routes, limits, task.tuning.tours, rng, nodes, budget)
        if urgent and task.allows(cycle := routes.cycle(urgent)):
            return cycle
    return ruled_cycle(task, routes, no_deadlines, rng, budget)


def any_beats(
    task: Task[Objective], defenders: int, rng: np.random.Generator, budget: Budget
) -> list[tuple[Chain, tuple[int, ...]]] | None:
    """Cycles, with their offsets, by which some of these defenders keep all the rules."""
    if cycle := any_cycle(task, rng, budget.share(1 / min(defenders, 3))):
        return [(cycle, (0,))]
    game, rules = task.game, task.rules
    if defenders == 1:
        return None
    routes, part = Routes(game.travel, rules.vertex), game.component[rules.vertex]
    is_first = part == part[0]
    if is_first.all():
        tour = routes.tour(
            np.arange(len(rules)), rng, budget.share(0.2), task.tuning.tours.kicks_per_stop
        )
        cycle = routes.cycle(tour)
        for count in range(2, defenders + 1):
            if task.allows(cycle, offsets := Lap(game, cycle).even_offsets(count)):
                return [(cycle, offsets)]
        is_first = _half(routes, tour, rules.limit, (defenders // 2) / defenders, rng)
    if is_first.all() or not is_first.any():
        return None
    one, other = (replace(task, rules=rules[side]) for side in (is_first, ~is_first))
    is_whole = np.ptp(part) == 0
    most = defenders // 2 if is_whole else defenders - len(np.unique(part)) + 1
    first = any_beats(one, max(most, 1), rng, budget.share(0.5))
    left = defenders - sum(len(offsets) for _, offsets in first or ())
    second = first and left and any_beats(other, left, rng, budget)
    return first + second if first and second else None


def _half(
    routes: Routes, tour: Ints, limits: Ints, share: float, rng: np.random.Generator
) -> Flags:
    """The stops with about this share of the work: the nearest to one stop, or the most urgent."""
    legs, load = routes.time[tour, np.roll(tour, -1)], np.zeros(len(tour))
    load[tour] = (1 + legs + np.roll(legs, 1)) / limits[tour].clip(min=1)
    near = rng.choice(tour)
    far = routes.time[near].argmax()
    key = limits if rng.random() < 0.2 else routes.time[near] ** 2 - routes.time[far] ** 2
    ranked = np.argsort(key, kind="stable")
    count = np.searchsorted(load[ranked].cumsum(), share * rng.uniform(0.6, 1.4) * load.sum())
    return np.isin(np.arange(len(tour)), ranked[: np.clip(count, 1, len(tour) - 1)])
