"""Memory by the hundred: restarts that grow the best patrol on a sparse support."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ..._base import Ints
from ..._evaluator import Chain
from ..._objectives import GrowthCourse, Objective
from ..move import Plan, Search, Turn
from ..pool import Member
from ..recipe import Attempt, Find
from ..task import Task
from ..tuning import GrowthTuning
from .climb import Climb
from .scope import Scope


def parent(search: Search) -> Member | None:
    """The best member, if it does some good."""
    best = search.pool.best
    return best if best and best.find.best.loss < search.task.objective.greatest_loss else None


def price(search: Search, progress: float) -> float:
    task, tuning, member = search.task, search.task.tuning.growth, parent(search)
    if task.rules or task.defenders > 1 or not member:
        return math.inf
    find = member.find
    # Growth needs a good patrol to start from, and a grown one is too large for other changes.
    is_ripe = progress >= tuning.opening and search.planned >= tuning.first_restart
    is_ripe |= progress >= tuning.latest and search.planned >= tuning.fewest_restarts
    is_ripe &= progress >= tuning.level_opening or not find.small
    if not (is_ripe or find.line == "growth") or not (scope := _scope_of(search, find)):
        return math.inf
    states = states_to_reach(scope, find.chain)
    seconds = states * scope.objective.growth_work / scope.unit / tuning.rate_of_work or math.inf
    is_due = progress >= tuning.due and "growth" not in member.tried and seconds < math.inf
    return 0.0 if is_due and "growth" not in search.pool.leaders else seconds


def plan(turn: Turn) -> Plan:
    find, scope = turn.parent.find, _scope_of(turn.search, turn.parent.find)
    assert scope
    return Plan(partial(_grow, turn.task, scope, turn.scale, find))


def _scope_of(search: Search, find: Find) -> Scope | None:
    return _unpruned(find.small.task) if find.small else search.scope


@lru_cache(maxsize=1)  # the planner asks for the price at every turn
def _unpruned(task: Task[Objective]) -> Scope:
    return Scope.of(task, pruned=False)


def _grow(task: Task[Objective], scope: Scope, scale: float, find: Find, attempt: Attempt) -> None:
    share = task.tuning.level.climb_share if find.small else 1
    if grown := attempt.apart(partial(_grown, scope, scale, find.chain), share).best:
        inner = grown.chain
        grown = task.scored(find.small.outward(inner), attempt.rng) if find.small else grown
        attempt.outcome.find = replace(find, line="growth", best=grown, inner=inner)
        attempt.outcome.offer(grown)


def _grown(scope: Scope, scale: float, start: Chain, attempt: Attempt) -> None:
    """Grow a patrol, and polish it."""
    tuning, outcome = scope.tuning, attempt.outcome
    climb = Climb(scope.task, scale, attempt, scope.unit)
    edges = scope.edge_sets[scope.any_edge_set(attempt.rng)]
    sizes = start.states, states_to_reach(scope, start)
    course = course_of(tuning.growth, sizes, scale / scope.objective.scale(None))
    budget = attempt.budget.share(
        tuning.growth.share if scope.unit == 1 else tuning.stages.warm.share
    )
    chain, outcome.steps = climb.rough.grow(
        start, edges, _caps(scope), course, attempt.seed(), budget
    )
    if chain is not None:
        grown = outcome.offer(climb.exact.score(chain))
        if scope.unit > 1:
            outcome.offer(climb.polish(climb.exact, grown, tuning.stages.polish))


def states_to_reach(scope: Scope, chain: Chain) -> int:
    """How many states one run grows this patrol to, or 0 if it is too large to grow."""
    tuning = scope.tuning.growth
    most = min(tuning.most_work * scope.unit / scope.objective.growth_work, _caps(scope).sum())
    wanted = max(tuning.growth * chain.states, tuning.fewest_states)
    return int(min(wanted, most)) if chain.states <= most else 0


def course_of(
    tuning: GrowthTuning, sizes: tuple[int, int], heat: float, blur: float = 0.0
) -> GrowthCourse:
    """From one number of states to another. The heat is the scale over the highest cost."""
    progress = np.arange(tuning.rounds) / tuning.rounds
    rate, stiffness = (
        np.exp(np.interp(progress, (0, tuning.growing, 1), np.log(values)))
        for values in (tuning.rate, tuning.stiffness)
    )
    growing, weighted = progress < tuning.growing, progress < tuning.weighted
    states = np.interp(progress, (0, tuning.full_at), sizes)
    return GrowthCourse(
        steps=np.full(tuning.rounds, tuning.steps),
        rate=rate,
        stiffness=stiffness / heat,
        following=np.full(tuning.rounds, float(tuning.following)),
        states=states * growing,
        cut=np.where(weighted, *tuning.cut),
        failing=np.where(growing, 1, tuning.failing * heat),
        blur=np.interp(progress, (0, tuning.sharp_at), (blur, 0)),
        weighted=weighted,
    )


def _caps(scope: Scope) -> Ints:
    return scope.caps.clip(min=scope.tuning.growth.most_memory) if scope.auto_memory else scope.caps
