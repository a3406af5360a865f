"""One restart of the default search. It is a pure function of its recipe, so it runs anywhere."""

import numpy as np

from .._chain import Chain, Scored, settle
from .._game import Game
from . import edges, memory, stages, starts
from .deadline import Deadline
from .descent import Descent
from .problem import Problem
from .recipe import Outcome, Point, Recipe
from .stages import Course

_MIDDLE, _COLD = 0.01, 0.004  # the temperatures at which runs are compared
_MARGINS = (0.02, 0.004)  # how far behind a run may be there, as a share of the highest cost
_RATE = 0.2


def run(problem: Problem, recipe: Recipe, deadline: Deadline) -> Outcome:
    return _Run(problem, recipe, deadline).outcome()


def finish(problem: Problem, best: Scored, deadline: Deadline) -> Scored:
    """Make the winner as small and as sharp as it can be, at no loss of value."""
    game, attacker, heat = problem.game, problem.attacker, problem.heat_at(best.value)
    gentle = Course(P["polish"], (1e-3 * heat, 1e-4 * heat), (0.03, 0.003))
    sharp = Course(3000, (1e-3 * heat, 2e-6 * heat), (0.05, 5e-5))
    small = stages.tidy(game, best, attacker, gentle, deadline.share(0.4))
    for start in (small, best):
        polished = stages.polish(game, start, attacker, sharp, deadline, None)
        if polished.value >= best.value - 1e-13 * game.highest_cost:
            return polished
    return best


class _Run:
    def __init__(self, problem: Problem, recipe: Recipe, deadline: Deadline) -> None:
        self.problem, self.recipe, self.deadline = problem, recipe, deadline
        self.rng = recipe.generator()
        self.edges = problem.edge_sets[recipe.edge_set]
        self.result = Outcome()
        self.steps: dict[Descent, int] = {}
        # Each run rounds differently, so that the search does not fit one rounding.
        unit = problem.coarse_unit * self.rng.uniform(0.7, 1.3)
        self.game = edges.coarsened(problem.game, unit) if problem.coarse_unit >= 2 else problem.game

    def outcome(self) -> Outcome:
        if self.recipe.kind == "random":
            start = starts.random_start(self.problem, self.game, self.edges, self.recipe.size, self.rng)
            self._climb(start, self._between(0.015, 0.06), P["fresh"])
        elif self.recipe.kind == "tour":
            self._from_tour()
        else:
            self._from_parent()
        return self.result

    def _from_tour(self) -> None:
        problem = self.problem
        chain = starts.tour(problem, self.rng, self.recipe.size, self.deadline.share(0.3))
        if not problem.auto_memory:
            chain = memory.folded(chain, problem.caps, self.rng)
        self.result.best = Scored(chain.value(problem.game, problem.attacker), chain)
        if problem.is_unbeatable(self.result.best.value):
            return
        chain = memory.folded(chain, problem.caps, self.rng)
        if self.rng.random() < 0.5:
            count = int(self._between(0.2, 1.5) * chain.states)
            chain = starts.grown(problem, chain, np.ones(chain.states), count, self.rng)
        noise = np.full(chain.states, self._between(0.01, 0.3))
        start = starts.loosened(self.game, chain, self.edges, noise, self.rng)
        self._climb(start, self._between(0.01, 0.05), P["fresh"])

    def _from_parent(self) -> None:
        problem, chain, rng = self.problem, self.recipe.parent, self.rng
        assert chain is not None
        share = min(1.0, self._between(0.08, 2))
        near = starts.neighbourhood(problem, chain, share, rng)
        changes = 1 + int(self._between(*P["changes"]) * share * chain.states)
        if self.recipe.kind == "rebuild":
            chain = starts.thinned(self.game, chain, near, changes, rng)
        if self.recipe.kind != "shake":
            weight = starts.splitting_weights(self.game, chain) * near[chain.vertex]
            chain = starts.grown(problem, chain, weight, changes, rng)
        level = self._between(*P["shake"]) if self.recipe.kind == "shake" else self._between(*P["noise"])
        noise = np.maximum(level * near[chain.vertex], P["floor"])
        hot = self._between(*P["hot"])
        self.result.note = dict(share=share, changes=changes/share/chain.states, level=level, hot=hot)
        self._climb(starts.loosened(self.game, chain, self.edges, noise, rng), hot, P["again"])

    def _climb(self, start: starts.Start, hot: float, steps: int) -> None:
        """Anneal, fix the support and polish, unless the run falls behind on the way."""
        problem, heat, deadline = self.problem, self.recipe.heat, self.deadline
        descent = Descent(*start, problem.attacker, weighted=True)
        legs = ((hot, _MIDDLE), 0.55), ((_MIDDLE, _COLD), 0.5)
        for leg, ((first, last), time_share) in enumerate(legs):
            course = Course(steps // 2, (first * heat, last * heat), (_RATE, _RATE if leg == 0 else P["endrate"]), 5)
            soft = stages.follow(descent, course, deadline.share(time_share), self._watch)
            self.result.pace += (soft,)
            margin = P["margins"][leg] * heat * problem.game.highest_cost
            if descent.steps == 0 or (self.recipe.pace and soft < self.recipe.pace[leg] - margin):
                return
        if self.game is not problem.game:
            chain = stages.fix_support(descent, problem.attacker, deadline).chain
            descent = Descent.of_chain(problem.game, chain, problem.attacker, weighted=True)
            course = Course(steps // 6, (_MIDDLE * heat, _COLD * heat), (_RATE, _RATE / 2), 2)
            stages.follow(descent, course, deadline.share(0.4), self._watch)
        best = stages.fix_support(descent, problem.attacker, deadline)
        course = Course(P["polish"], (_COLD * heat, 1e-4 * heat), (0.1, 0.003))
        best = stages.polish(problem.game, best, problem.attacker, course, deadline, self._watch)
        if self.result.best is None or best.value > self.result.best.value:
            self.result.best = best

    def _watch(self, descent: Descent, soft: float) -> None:
        self.steps[descent] = descent.steps
        self.result.steps = sum(self.steps.values())
        value = self._exact_value(descent) if self.recipe.traced and not self.deadline.passed() else None
        self.result.curve.append(Point(self.result.steps, soft, value))

    def _exact_value(self, descent: Descent) -> float:
        """The value of the patrol that the run would give if it stopped here."""
        game, attacker = self.problem.game, self.problem.attacker
        scored = settle(descent.network, descent.sigma, attacker, (0.1, 0.01, 0.0))
        return scored.value if descent.network.game is game else scored.chain.value(game, attacker)

    def _between(self, low: float, high: float) -> float:
        """A draw that is uniform in the logarithm."""
        return float(low * (high / low) ** self.rng.random())

import os
P = dict(fresh=700, again=400, polish=200, changes=(0.03, 0.6), shake=(0.05, 0.95), noise=(0.003, 0.3), floor=1e-3, hot=(0.008, 0.06), margins=_MARGINS, endrate=0.1,
  pool=12, explore=0.2, kinds=(1,1,1), slack=0.0)
