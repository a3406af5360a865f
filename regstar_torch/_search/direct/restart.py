"""One direct restart.

Settings given as two numbers are drawn afresh for each run. No single value suits every graph,
and the variety is what finds new kinds of solution.
"""

import numpy as np

from ..._base import Floats
from ..._budget import Budget
from ..._patrols import Chain, Scored, scored, settle
from ..recipe import Outcome, Point, log_uniform
from . import edges, memory, stages, starts
from .arena import Arena
from .descent import Descent
from .recipe import DirectRecipe
from .stages import Course, heat_at

_RATE = 0.2
_LEG_STEPS, _POLISH_STEPS, _FINISH_STEPS = 200, 200, 3000
_MIDDLE, _COLD = 0.01, 0.004  # the temperatures that end the two legs, where runs are compared
_MARGINS = (0.02, 0.004)  # how far behind a run may be there, as a share of the highest cost
_FEWEST_EXACT_STEPS = 5  # with time for fewer, a run stays on its coarse clock


def run(arena: Arena, recipe: DirectRecipe, budget: Budget) -> Outcome:
    restart = _Restart(arena, recipe, budget)
    with budget.enforced():
        if recipe.parent is not None and recipe.kind in ("widen", "settle"):
            restart.from_sketch(recipe.parent)
        elif recipe.parent is not None:
            restart.from_parent(recipe.parent)
        elif recipe.kind == "tour":
            restart.from_tour()
        else:
            restart.from_random()
    return restart.outcome


def finish(arena: Arena, best: Scored, budget: Budget) -> Scored:
    """Make the winner as small and as sharp as it can be, at no loss of value."""
    game, attacker, heat = arena.game, arena.attacker, heat_at(arena.game, best.value)
    gentle = Course(2 * _POLISH_STEPS, (1e-3 * heat, 2e-5 * heat), (0.03, 5e-4))
    sharp = Course(_FINISH_STEPS, (1e-3 * heat, 2e-6 * heat), (0.05, 5e-5))
    with budget.enforced():
        small = stages.tidy(game, best, attacker, gentle, budget.share(0.4))
        for start in (small, best):
            polished = stages.polish(game, start, attacker, sharp, budget, None)
            if polished.value >= best.value:
                return polished
    return best


class _Restart:
    def __init__(self, arena: Arena, recipe: DirectRecipe, budget: Budget) -> None:
        self.arena, self.recipe, self.budget = arena, recipe, budget
        self.rng = recipe.generator()
        self.edges = arena.edge_sets[recipe.edge_set]
        self.outcome = Outcome(lineage=())
        self._steps: dict[Descent, int] = {}
        self.game = arena.game
        if arena.coarse_unit >= 2:  # each run rounds differently, so no one rounding is fitted
            self.game = edges.coarsened(
                self.game, arena.coarse_unit * log_uniform(self.rng, 0.7, 1.3)
            )

    def from_random(self) -> None:
        size, spread = self.recipe.size, log_uniform(self.rng, 0.5, 4)
        self._shape(starts.at_random(self.arena, self.game, self.edges, size, spread, self.rng))

    def from_tour(self) -> None:
        arena, rng = self.arena, self.rng
        blur = rng.choice([0, 0.2, 0.4, 0.6]) if self.recipe.number and self.recipe.size == 1 else 0
        tour = starts.tour(arena, rng, self.recipe.size, blur, self.budget.share(0.3))
        chain = memory.folded(tour, arena.caps, rng)
        self._offer(scored(arena.game, tour if arena.auto_memory else chain, arena.attacker))
        if self.outcome.best and self.outcome.best.value >= arena.bound:
            return
        if rng.random() < 0.5:
            count = int(log_uniform(self.rng, 0.2, 1.5) * chain.states)
            chain = starts.grown(arena, chain, np.ones(chain.states), count, rng)
        self._shape(self._loosened(chain, log_uniform(self.rng, 0.01, 0.3)))

    def from_parent(self, chain: Chain) -> None:
        chain, noise = starts.disturbed(self.arena, self.game, chain, self.recipe.kind, self.rng)
        self._climb(self._loosened(chain, noise), log_uniform(self.rng, 0.008, 0.06))

    def from_sketch(self, chain: Chain) -> None:
        """Anneal a chain that is roughly right all over, perhaps with every state split first."""
        if self.recipe.kind == "widen":
            chain = starts.doubled(self.arena, chain, self.rng)
        start = self._loosened(chain, log_uniform(self.rng, 0.01, 0.1))
        self._climb(start, log_uniform(self.rng, 0.015, 0.04))

    def _shape(self, start: starts.Start) -> None:
        """A short hot spell settles the broad shape, such as which way round to go."""
        hot = log_uniform(self.rng, 0.03, 1.0) * self.recipe.heat
        course = Course(int(log_uniform(self.rng, 50, 200)), (hot, hot / 2.5), (_RATE, _RATE))
        descent = Descent(*start, self.arena.attacker, weighted=True)
        stages.follow(descent, course, self.budget.share(0.25), self._watch)
        self._climb(
            self._loosened(descent.chain, log_uniform(self.rng, 0.02, 0.3)),
            log_uniform(self.rng, 0.012, 0.05),
        )

    def _climb(self, start: starts.Start, hot: float) -> None:
        """Anneal, fix the support and polish, unless the run falls behind on the way."""
        game, attacker, heat = self.arena.game, self.arena.attacker, self.recipe.heat
        warm = Course(_LEG_STEPS, (hot * heat, _MIDDLE * heat), (_RATE, _RATE), pauses=5)
        cool = Course(_LEG_STEPS, (_MIDDLE * heat, _COLD * heat), (_RATE, _RATE / 2), pauses=4)
        descent = Descent(*start, attacker, weighted=True)
        for leg, course in enumerate((warm, cool)):
            soft = stages.follow(descent, course, self.budget.share(0.5), self._watch)
            self.outcome.lineage += (soft,)
            margin = _MARGINS[leg] * heat * game.highest_cost
            if self.recipe.pace and soft < self.recipe.pace[leg] - margin:
                return
        if self.outcome.steps == 0:
            return
        fixed = stages.fix_support(descent, attacker, self.budget)
        sharp = Course(_POLISH_STEPS, (_COLD * heat, 1e-4 * heat), (0.1, 0.003))
        if self.game is not game:
            if _FEWEST_EXACT_STEPS * self._exact_step(fixed.chain) > self.budget.seconds_left:
                fixed = stages.polish(self.game, fixed, attacker, sharp, self.budget, self._watch)
                self._offer(scored(game, self._affordable(fixed.chain), attacker))
                return
            descent = Descent.of_chain(game, fixed.chain, attacker, weighted=True)
            course = cool._replace(steps=_LEG_STEPS // 3, pauses=2)
            stages.follow(descent, course, self.budget.share(0.4), self._watch)
            fixed = stages.fix_support(descent, attacker, self.budget)
        self._offer(fixed)  # in case the polish is abandoned
        self._offer(stages.polish(game, fixed, attacker, sharp, self.budget, self._watch))

    def _exact_step(self, chain: Chain) -> float:
        """The seconds for a step on the exact clock, which costs about three evaluations."""
        return self.arena.coarse_unit * stages.guess_step_seconds(chain.layout(self.game))

    def _affordable(self, chain: Chain) -> Chain:
        """The chain, with moves cut until there is time to evaluate it exactly."""
        for cut in (0.05, 0.15, 0.4):
            if self._exact_step(chain) < self.budget.seconds_to_cutoff:
                break
            chain = settle(chain.layout(self.game), chain.p, self.arena.attacker, (cut,)).chain
        return chain

    def _loosened(self, chain: Chain, noise: float | Floats) -> starts.Start:
        return starts.loosened(
            self.game, chain, self.edges, noise * np.ones(chain.states), self.rng
        )

    def _offer(self, found: Scored) -> None:
        if self.outcome.best is None or found.value > self.outcome.best.value:
            self.outcome.best = found

    def _watch(self, descent: Descent, soft: float) -> None:
        self._steps[descent] = descent.steps
        self.outcome.steps = sum(self._steps.values())
        traced = self.recipe.traced and not self.budget.passed()
        value = self._exact_value(descent) if traced else None
        self.outcome.curve.append(Point(self.outcome.steps, soft, value))

    def _exact_value(self, descent: Descent) -> float:
        """The value of the patrol that the run would give if it stopped here."""
        game, attacker = self.arena.game, self.arena.attacker
        found = settle(descent.layout, descent.sigma, attacker, (0.1, 0.01, 0.0))
        return found.value if descent.layout.game is game else found.chain.value(game, attacker)
