"""One restart with rules: from a cycle or an earlier result, grow a patrol that keeps them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base import Ints
from ..._budget import Budget
from ..._evaluator import Chain, Scored, lesser
from ..._objectives import Objective, Protection, as_protection
from ..direct.climb import Climb
from ..direct.growth import course_of
from ..lookouts import Lookouts, Stops
from ..move import Plan, Search, Turn
from ..recipe import Attempt, Find
from ..task import Reduction, Task
from ..tours import Routes
from .cycles import any_cycle, ruled_cycle
from .levels import Levels, on_core, side_laps
from .pacing import paced_laps
from .skips import with_skips


def price(search: Search, progress: float) -> float:
    """No other line keeps rules, so any price will do."""
    return 1.0 if search.task.rules and search.task.defenders == 1 else math.inf


def plan(turn: Turn) -> Plan:
    task, tuning, rng, start = turn.task, turn.task.tuning, turn.rng, turn.search.start
    moving = [each.find.best for each in turn.search.pool.of("rules") if not each.find.is_stuck]
    aim, greatest = 0.0, task.objective.greatest_loss
    if greatest < math.inf:  # or else no target can be given up
        loss = min((each.loss for each in [*moving, start] if each), default=greatest)
        aims = tuning.rules.aim._replace(hopeless=rng.uniform(*tuning.rules.hopeless))
        aim = aims.draw(loss, greatest, rng)
    pace_chance = tuning.pace.chance if moving else tuning.pace.stuck_chance
    return Plan(
        partial(grow_ruled, task, aim, pace_chance, turn.drawn.find if turn.drawn else None)
    )


def grow_ruled(
    task: Task[Objective], aim: float, pace_chance: float, parent: Find | None, attempt: Attempt
) -> None:
    """Targets that cost no more than the aim get only the visits that their rules demand.

    `pace_chance` is that of starting from paced laps, where they suit.
    """
    _Restart(task, parent, attempt).run(aim, pace_chance)


class _Restart:
    """It grows on a small game: of the targets at stake, or where those are many, of stretches."""

    def __init__(self, task: Task[Objective], parent: Find | None, attempt: Attempt) -> None:
        self._task, self._parent = task, parent
        self._attempt, self._budget = attempt, attempt.budget
        self._tuning, self._rng, self.outcome = task.tuning.rules, attempt.rng, attempt.outcome

    def run(self, aim: float, pace_chance: float) -> None:
        task, tuning, parent = self._task, self._tuning, self._parent
        aim = parent.aim if parent and (parent.small or parent.is_stuck) else aim
        guide = _guide(task)
        core = np.flatnonzero((guide.game.cost > aim) & guide.game.guarded_from(_home(task)))
        cycle: Chain | None
        if parent:
            level, cycle = parent.small, parent.chain
            if not level:
                costliest = np.argsort(-guide.game.cost[core], kind="stable")
                core = core[costliest[: tuning.most_targets]]
        else:
            level, cycle = self._begin(guide, core, aim, pace_chance)
        if cycle is None or len(core) == 0:
            return
        reduction = level or on_core(task, guide, core, cycle)
        small, is_refined = reduction.task, bool(parent and not parent.is_stuck)
        steps = tuning.refined_steps if is_refined else tuning.steps_per_attack
        scale, rough = guide.scale_at(aim), _rough(small, cycle, steps)
        climb = Climb(small, scale, replace(self._attempt, traced=False))
        chain = self._grown(small, rough, cycle, scale)
        if rough is small.objective:
            chain = climb.retrained(rough, chain, tuning.recool).chain
        else:  # the many short trips between ruled stops make the rounding add up
            unit = small.game.usual_attack_time.min() / tuning.polish_steps
            fine = small.objective.coarsened(unit) if unit > 1 else small.objective
            chain = climb.polish(fine, fine.score(chain), task.tuning.stages.polish).chain
        if best := self._offer(reduction.outward(chain)):
            is_stuck = bool((guide.game.cost[core] == best.loss).any())
            self.outcome.find = Find("rules", best, level, chain, aim, is_stuck)

    def _begin(
        self, guide: Protection, core: Ints, aim: float, pace_chance: float
    ) -> tuple[Reduction | None, Chain | None]:
        """A cycle to grow from, and the level that it is on if the targets are many."""
        task, tuning, rng, game = self._task, self._tuning, self._rng, guide.game
        home, budget = _home(task), self._budget.share(tuning.cycle_share)
        lookouts = Lookouts(game, task.tuning.cover, home).drawn(
            aim, rng, budget.share(0.3), task.tuning.cover.small_effort
        )
        post = np.where(np.isin(np.arange(len(game.cost)), core), lookouts.post, -1)
        stops = Stops(game, post, aim, also=task.rules.vertex)
        deadlines = stops.least(game.usual_attack_time)
        is_wanted, pace = np.isfinite(deadlines), task.tuning.pace
        levels = Levels(task, stops, is_wanted, aim, self._attempt)
        is_tied = is_wanted & np.isfinite(task.rules.at(stops.vertex))
        may_pace = is_tied.sum() > max(tuning.most_alone, pace.least_share * len(is_tied))
        if may_pace and rng.random() < pace_chance:
            level = levels.tiered(pace.stretches)
            if laps := paced_laps(level.task, rng):
                return level, laps
        if len(core) <= tuning.most_targets:
            cycle = ruled_cycle(task, stops, deadlines, rng, budget)
            cycle = cycle or any_cycle(task, rng, budget)
            return None, self._loosened(task, cycle) if cycle and self._offer(cycle) else None
        if (~is_wanted).sum() > tuning.most_alone and rng.random() < tuning.side_chance:
            sided = levels.with_side_trips(tuning.side_trips)
            if (cycle := side_laps(sided)) and self._offer(sided.outward(cycle)):
                return sided, self._loosened(sided.task, cycle)
        level = levels.tiered(tuning.stretches)
        small, every = level.task, np.arange(level.task.game.vertices)
        shortest = game.usual_attack_time[core].min()
        by_stretch = np.where(np.isin(every, small.game.target_vertex), shortest, np.inf)
        routes, budget = Routes(small.game.travel, every), self._budget.share(tuning.cycle_share)
        if cycle := ruled_cycle(small, routes, by_stretch, rng, budget):
            is_kept = self._offer(level.outward(cycle))
            return level, self._loosened(small, cycle) if is_kept else None
        if plain := ruled_cycle(task, stops, deadlines, rng, self._budget.share(0.5)):
            self._offer(plain)  # stretches may be too long for the rules
        return level, None

    def _loosened(self, task: Task[Objective], cycle: Chain) -> Chain:
        if self._rng.random() < self._tuning.skip_chance:
            return with_skips(task.game, task.rules, cycle, self._tuning, self._rng)
        return cycle

    def _grown(
        self, small: Task[Protection], rough: Protection, chain: Chain, scale: float
    ) -> Chain:
        """Attack times are blurred at first, most of all for a cycle."""
        tuning, game, rng = self._tuning, rough.game, self._rng
        growth, blur, parent = tuning.soft, tuning.soft_blur, self._parent
        if not parent or parent.is_stuck or not chain.is_fork.any():
            blur = tuning.first_blur
        elif rng.random() < tuning.sharp_chance:
            growth, blur = tuning.sharp, tuning.sharp_blur
        if rough.growth_work * chain.states > tuning.most_growth_work:
            return chain
        states = int(max(tuning.growth.draw(rng) * chain.states, tuning.first_states))
        sizes = chain.states, min(states, max(tuning.most_states, chain.states))
        heat = tuning.heat.draw(rng) if growth is tuning.soft else scale / game.highest_cost
        grown, steps = rough.grow(
            chain,
            np.arange(len(game.tail)),
            np.full(game.vertices, growth.most_memory) if small.caps is None else small.caps,
            course_of(growth, sizes, heat, blur.draw(rng)),
            self._attempt.seed(),
            self._budget.share(tuning.growth_share),
            small.rules,
            small.game.time,
        )
        self.outcome.steps += steps
        return rough.score(grown).chain if grown else chain

    def _offer(self, chain: Chain) -> Scored | None:
        """Score a patrol of the user's graph, if it keeps the rules and the caps."""
        task = self._task
        if not task.allows(chain):
            return None
        result = task.objective.score(chain)
        if task.objective.measure == "loss" and chain.is_fork.any():  # it grew for protection
            climb = Climb(task, task.objective.scale(result), self._attempt)
            retrained = climb.retrained(task.objective, result.chain, self._tuning.recool)
            result = lesser(result, retrained)
        return self.outcome.offer(result)


def _rough(task: Task[Protection], chain: Chain, steps: tuple[int, int]) -> Protection:
    """On the coarsest clock that keeps the time of this chain's trips."""
    tuning, trips = task.tuning.rules, chain.times(task.game)
    units = task.game.usual_attack_time.min() / np.linspace(*steps)
    drift = (np.rint(trips / units[:, None]).clip(min=1) * units[:, None]).sum(1) / trips.sum() - 1
    units = units[(abs(drift) < tuning.drift) & (units >= task.tuning.scope.least_unit)]
    hurry = task.tuning.stages.hurry
    return task.objective.coarsened(units[0], hurry) if len(units) else task.objective


def _home(task: Task[Objective]) -> Ints:
    """The vertices that a patrol of the ruled ones can come to."""
    component = task.game.component
    return np.flatnonzero(component == component[task.rules.vertex[0]])


def _guide(task: Task[Objective]) -> Protection:
    """Only protection can grow, so for another objective it proposes the moves."""
    game = task.game
    if task.objective.measure == "value":
        return as_protection(task.objective, "a patrol can be grown")
    if not game.has_attack_times:
        routes = Lookouts(game, task.tuning.cover, _home(task)).usual
        tour = routes.tour(np.arange(len(routes.vertex)), np.random.default_rng(0), Budget())
        times = routes.length(tour) * game.cost.mean() / game.cost.clip(min=game.cost.mean() / 4)
        game = game.with_fixed_times(times.clip(1, 2**40).astype(np.int64))
    return Protection(game, "edge")
