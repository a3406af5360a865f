"""The first result of a search with rules, or else why there is none."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..._base import Floats, InputError, Ints, limits, listing, show
from ..._budget import Budget
from ..._evaluator import Chain, Scored, gaps_of
from ..._graphs import PatrolGraph, Rules, duration
from ..._objectives import Objective, as_protection
from ..task import Task
from .cycles import any_beats

_ASCENTS = 60  # that raise a bound on a tour
_MOST_WORK = 3e7  # stops squared times ascents
_MOST_TRIES = 12  # without a time limit
_LONGER = 1.15  # from one time that might work to the next
_ADVICE_SECONDS = 2.0


class TooFewDefenders(InputError):
    """Rules that these defenders cannot keep, and more of them might."""


def first_that_keeps(
    task: Task[Objective], graph: PatrolGraph, defenders: int, late: float, budget: Budget
) -> Scored:
    """Cycles that keep the rules. It tries for as long as it may, and then raises an InputError."""
    cycles = _cycles(task, graph, defenders, late, budget)
    if defenders == 1:
        return task.objective.score(cycles[0][0])
    objective = as_protection(task.objective, "a team can be searched")
    return objective.together([objective.beat(*cycle) for cycle in cycles])


def _cycles(
    task: Task[Objective], graph: PatrolGraph, defenders: int, late: float, budget: Budget
) -> list[tuple[Chain, tuple[int, ...]]]:
    game, rules, rng = task.game, task.rules, np.random.default_rng(0)

    def names(vertices: Ints) -> str:
        return listing(show(graph.vertices[vertex]) for vertex in vertices)

    if len(lost := rules.vertex[~game.is_on_cycle[rules.vertex]]):
        raise InputError(
            f"no patrol can keep the visit_every of {names(lost)}: no closed walk passes there"
        )
    _, apart = np.unique(game.component[rules.vertex], return_index=True)
    if len(apart) > defenders:
        raise TooFewDefenders(
            f"no patrol can keep the visit_every of {names(rules.vertex[apart])}, since no closed "
            f"walk joins any two of them; that needs {len(apart)} defenders"
        )
    if beats := any_beats(task, defenders, rng, budget.share(0.2)):
        return beats
    concerned, least = _impossible(task, defenders)
    tries = range(_MOST_TRIES) if budget.seconds_left == math.inf else itertools.count()
    for _ in tries if len(concerned) == 0 else ():
        if budget.passed():
            break
        if beats := any_beats(task, defenders, rng, budget):
            return beats

    def in_words(steps: float) -> str:
        return duration(graph, math.ceil(steps * (1 + late)))

    works = _time_that_works(task, defenders, max(least, rules.limit.min()), rng)
    advice = "more memory may be needed too"
    if works < math.inf:
        advice = f"allowing at least {in_words(works)} between the visits to each site would work"
    who = "one defender" if defenders == 1 else f"{defenders} defenders"
    if len(concerned):
        raise TooFewDefenders(
            f"{who} cannot keep the visit_every of {names(concerned)}: some gap there must be "
            f"{in_words(least)} or more{', with the lateness' if late else ''}; {advice}"
        )
    memory = "" if task.caps is None else ", more memory"
    raise TooFewDefenders(
        f"the search found no patrol by which {who} can keep every visit_every, though one may "
        f"exist. More time{memory} or another defender may help, and {advice}"
    )


def _impossible(task: Task[Objective], defenders: int) -> tuple[Ints, float]:
    """Vertices whose rules no patrol keeps, with a gap that one of them must have. Or none."""
    game, rules = task.game, task.rules
    order = np.argsort(rules.limit, kind="stable")[: task.tuning.rules.most_proved]
    vertex, limit = rules.vertex[order], rules.limit[order]
    back = game.travel.never_faster_to(vertex)
    out = game.travel.between(vertex[:, None], np.arange(game.vertices))
    laps = np.where(out > 0, out + back, np.inf).min(axis=1) / defenders
    if (is_short := limit < laps).any():
        return vertex[is_short], laps[is_short].max()
    time = back[:, vertex]
    if defenders == 1 and (is_short := time + time.T > limit[:, None]).any():
        # Some gap of the first holds a visit to the second.
        first, second = np.unravel_index((time + time.T - limit[:, None]).argmax(), time.shape)
        return vertex[[first, second]], time[first, second] + time[second, first]
    time = np.minimum(time, time.T)
    ends = np.flatnonzero(np.diff(limit, append=np.inf)) + 1
    for count in np.unique(np.quantile(ends, [0, 0.25, 0.5, 0.75, 1], method="lower")):
        # All of these are visited within their longest limit, and by one defender on a closed walk.
        least = _least_walks(time[:count, :count], defenders) / defenders
        if least > limit[count - 1]:
            return vertex[:count], least
    return vertex[:0], 0.0


def _least_walks(time: Floats, walks: int) -> float:
    """A bound on the total of so many walks through all stops, or of one closed walk.

    That of the closed walk is Held and Karp's: a spanning tree and two edges, with tolls on stops.
    """
    count = len(time)
    if count <= max(2, walks):
        return 0.0
    if walks > 1:
        return float(
            np.sort(minimum_spanning_tree(time.clip(max=limits.TIME)).data)[: 1 - walks].sum()
        )
    tolls, best = np.zeros(count), 0.0
    for ascent in range(int(np.clip(_MOST_WORK / count**2 / 10, 1, _ASCENTS))):
        tolled = time + tolls + tolls[:, None] + 1  # SciPy takes 0 for no edge
        tree = minimum_spanning_tree(tolled[1:, 1:]).tocoo()
        nearest = 1 + np.argsort(tolled[0, 1:])[:2]
        best = max(best, tree.data.sum() + tolled[0, nearest].sum() - 2 * tolls.sum() - count)
        degree = np.bincount(
            np.concatenate([1 + tree.row, 1 + tree.col, nearest, [0, 0]]), minlength=count
        )
        tolls += 0.2 * 0.93**ascent * best / count * (degree - 2)
        tolls -= tolls.min()
    return best * (1 - 1e-9)


def _time_that_works(
    task: Task[Objective], defenders: int, least: float, rng: np.random.Generator
) -> float:
    """A time such that cycles are found if no limit is shorter, or infinity."""
    budget, rules = Budget(_ADVICE_SECONDS), task.rules
    while least < limits.TIME:
        longer = replace(task, rules=Rules(rules.vertex, rules.limit.clip(min=math.ceil(least))))
        if cycles := any_beats(longer, defenders, rng, budget.share(0.2)):
            gaps = np.min([gaps_of(task.game, *cycle, rules.vertex) for cycle in cycles], axis=0)
            return float(gaps.max(initial=1, where=gaps > rules.limit))
        least = (least + 1) * (2 if budget.passed() else _LONGER)
    return math.inf
