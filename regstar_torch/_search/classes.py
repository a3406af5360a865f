"""A cycle of classes: at each hop the defender draws lots among the targets of the next class.

No target is then visited twice within an attack, so no visit is wasted. Where all hops take the
same time, that can meet the bound from counting visits.
"""

import math
from functools import partial

import numpy as np

from .._base import Floats, Ints, ranges
from .._evaluator import Chain, lesser
from .._objectives import Protection
from .coarse.division import Division
from .direct.climb import Climb
from .lookouts import Stops
from .move import Plan, Search, Turn
from .recipe import Attempt, Find
from .task import Task

_SLIVER = 1e-9  # of a class, that only rounding gives to a target


def price(search: Search, progress: float) -> float:
    task, tuning = search.task, search.task.tuning.classes
    applies = isinstance(task.objective, Protection) and not task.rules and task.defenders == 1
    if not (applies and len(task.game.cost) <= tuning.most_stops):
        return math.inf
    stops = len(task.lookouts.usual.vertex)
    return tuning.price * (1 + (stops / tuning.usual_stops) ** 2) if stops > 2 else math.inf


def plan(turn: Turn) -> Plan:
    task, best = turn.task.protecting, turn.search.pool.best
    rival = task.objective.shown(best.find.best.loss) if best else 0.0
    return Plan(partial(_cycle, task, turn.loss_of("classes"), rival, turn.count == 0))


def _cycle(
    task: Task[Protection], loss: float, rival: float, is_first: bool, attempt: Attempt
) -> None:
    """Try a few lengths of a hop, and polish the best cycle if it comes near the rival's value."""
    routes, rng, tuning = task.lookouts.usual, attempt.rng, task.tuning.classes
    stakes, outcome = routes.stakes, attempt.outcome
    aim = task.tuning.plan.aim.draw(loss, task.game.highest_cost, rng)
    aim = task.objective.least_loss if is_first else max(aim, task.objective.least_loss)
    need = (1 - aim / stakes.cost).clip(min=0) / stakes.detection
    if np.count_nonzero(need) < 2:
        return
    order = routes.tour(np.flatnonzero(need), rng, attempt.budget.share(tuning.tour_share))
    longest, shortest = routes.time[np.ix_(order, order)].max(), routes.length(order) / len(order)
    drawn = shortest * (longest / shortest) ** rng.random(tuning.tries)
    tried = set()
    # The edge attacker sees one hop coming, which then protects nothing.
    for hop, seen in [(longest, 0), (longest, 1), *((hop, rng.integers(2)) for hop in drawn)]:
        hops = (stakes.usual_attack_time[order] // max(hop, 1) - seen).clip(1, len(order))
        periods = _commensurate(hops.astype(np.int64), need[order], tuning.most_phases)
        if periods.tobytes() not in tried and not attempt.budget.passed():
            tried.add(periods.tobytes())
            chain = _expanded(task, routes, order, periods, need[order], rival)
            if chain and _links_of(task, chain) <= tuning.most_links:
                outcome.offer(task.scored(chain, rng))
    if best := outcome.best:
        outcome.find, objective = Find("classes", best), task.objective
        seconds = objective.step_seconds(best.chain.layout(task.game))
        is_near = objective.shown(best.loss) >= tuning.promise[1] * rival
        if is_near and task.may_improve(best.loss) and seconds < tuning.longest_step:
            climb = Climb(task, objective.scale(best), attempt)
            best = lesser(best, climb.polish(objective, best, task.tuning.stages.polish))
            outcome.find = Find("classes", outcome.offer(best))


def _links_of(task: Task[Protection], chain: Chain) -> float:
    """At most so many entries has its schedule, which is what takes the memory."""
    unit = np.gcd.reduce(chain.times(task.game))
    return float(len(chain.p) * task.game.longest_attack_time.max() / unit)


def _commensurate(hops: Ints, need: Floats, most_phases: int) -> Ints:
    """Periods no longer than these, which all divide one number of phases, and waste least."""
    kinds, kind = np.unique(hops, return_inverse=True)
    weight, options = np.bincount(kind, need), []
    for phases in range(1, max(most_phases, kinds[-1]) + 1):
        divisors = 1 + np.flatnonzero(phases % np.arange(1, phases + 1) == 0)
        options.append(divisors[np.searchsorted(divisors, kinds, side="right") - 1])
    return min(options, key=lambda periods: (weight / periods).sum())[kind]


def _expanded(
    task: Task[Protection], routes: Stops, order: Ints, periods: Ints, need: Floats, rival: float
) -> Chain | None:
    """The patrol, whose states are a stop and a phase. None if it is too large, or too slow."""
    phases = math.lcm(*np.unique(periods).tolist())
    chance = np.zeros((phases, len(order)))
    for period in np.unique(periods).tolist():
        # The stops fill the classes in turn, and one that does not fit spills into the next.
        ends = np.append(0, need[periods == period].cumsum())
        borders = np.linspace(0, ends[-1], period + 1)[:, None]
        overlap = np.minimum(ends[1:], borders[1:]) - np.maximum(ends[:-1], borders[:-1])
        chance[:, periods == period] = np.tile(overlap, (phases // period, 1))
    phase, stop = np.nonzero(chance > _SLIVER)
    counts, onward = np.bincount(phase), (phase + 1) % phases
    if counts[onward].sum() * len(task.game.cost) > task.tuning.classes.largest_table:
        return None
    tail = np.arange(len(stop)).repeat(counts[onward])
    head = ranges((counts.cumsum() - counts)[onward], counts[onward])
    vertex = routes.vertex[order[stop]]
    direct = task.game.travel.between(vertex[tail], vertex[head])
    kept = (stop[tail] != stop[head]) | (direct > 0) | (counts[onward][tail] == 1)
    tail, head = tail[kept], head[kept]
    chain = Chain.of(order[stop], tail, head, chance[phase, stop][head])
    fastest = routes.time[chain.vertex[tail], chain.vertex[head]]
    if ((direct[kept] > 0) & ((direct[kept] <= fastest) | (fastest == 0))).all():
        return Chain(vertex, chain.tail, chain.head, chain.p)
    visits, stakes, tuning = chance[phase, stop], routes.stakes, task.tuning.classes
    rate = np.bincount(stop, visits) / (visits[chain.tail] * chain.p @ fastest)
    caught = (rate * (stakes.detection * stakes.longest_attack_time)[order]).clip(max=1)
    value = task.objective.shown((stakes.cost[order] * (1 - caught)).max())
    if len(tail) > tuning.most_paths or value < tuning.promise[0] * rival:
        return None
    alone = list(np.arange(len(routes.vertex))[:, None])
    return Division(routes, task.tuning.division, alone, np.ones(len(alone))).expanded(chain)
