"""The stages of a climb: shape, anneal, fix the support, polish. One defender or several."""

import math
from collections.abc import Sequence

import numpy as np

from ..._budget import Budget, Stopwatch
from ..._evaluator import Chain, Scored, lesser
from ..._objectives import Descent, Objective, Start
from .. import memory
from ..recipe import Attempt, Point
from ..task import Task
from ..tuning import Course


class Climb:
    """Takes logits to an exactly scored result, and keeps what it finds in the attempt's outcome.

    It anneals on a clock of steps that are `unit` long, and finishes on the exact one.
    """

    def __init__(
        self, task: Task[Objective], scale: float, attempt: Attempt, unit: float = 1.0
    ) -> None:
        self.exact, self._stages = task.objective, task.tuning.stages
        self.rough = self.exact.coarsened(unit, self._stages.hurry) if unit > 1 else self.exact
        self._scale, self._unit, self.outcome = scale, unit, attempt.outcome
        self._budget, self._traced = attempt.budget, attempt.traced

    def shape(self, starts: Sequence[Start], rng: np.random.Generator) -> list[Chain]:
        """A short hot spell settles the broad shape, such as which way round to go."""
        # Most graphs do as well without it, but tall buildings with little memory do not.
        heat, (first, last) = self._stages.shape_heat.draw(rng), self._stages.shape.temperature
        course = self._stages.shape._replace(
            steps=int(self._stages.shape_steps.draw(rng)), temperature=(heat * first, heat * last)
        )
        descent = Descent(starts, self._scale, weighted=True)
        self.follow(self.rough, descent, course)
        return descent.chains

    def anneal(
        self,
        starts: Sequence[Start],
        heat: float,
        pace: Sequence[float] = (),
        to_beat: float | None = None,
        is_gentle: bool = False,
    ) -> None:
        """Cool down, fix the support and polish, unless the run falls behind the pace.

        With a loss `to_beat`, steps on the exact clock are so dear that only a rival gets any.
        """
        descent, stages = Descent(starts, self._scale, weighted=True), self._stages
        warm, cool = stages.gentle if is_gentle else (stages.warm, stages.cool)
        warm = warm._replace(temperature=(heat, warm.temperature[1]))
        losses: list[float] = []
        for leg, course in enumerate((warm, cool)):
            losses.append(self.follow(self.rough, descent, course))
            if pace and losses[leg] > pace[leg] + stages.margins[leg] * self._scale:
                return
        if self.outcome.steps == 0:
            return
        self.outcome.pace = tuple(losses)
        fixed = self.rough.fix_support(descent, self._stages.annealed_cuts, self._budget)
        if self.rough is not self.exact:
            fewest = stages.fewest_exact_steps[to_beat is not None] * self._exact_step(fixed)
            if to_beat is not None or fewest > self._budget.seconds_left:
                behind = self._finish_roughly(fixed).loss - (to_beat or 0)
                if fewest > self._budget.seconds_left or behind > stages.rival * self._scale:
                    return
            descent = self.exact.descent(fixed.chains, self._scale, weighted=True)
            self.follow(self.exact, descent, self._stages.recool)
            fixed = self.exact.fix_support(descent, self._stages.annealed_cuts, self._budget)
        self.outcome.offer(fixed)  # in case the polish is abandoned
        self.outcome.offer(self.polish(self.exact, fixed, self._stages.polish))

    def retrained(self, objective: Objective, chain: Chain, course: Course) -> Scored:
        """Cool down again and polish, on the chain's own moves or fewer."""
        descent = objective.descent([chain], self._scale, weighted=True)
        if chain.is_fork.any():
            self.follow(objective, descent, course)
        fixed = objective.fix_support(descent, self._stages.annealed_cuts, self._budget)
        return self.polish(objective, lesser(fixed, objective.score(chain)), self._stages.polish)

    def polish(self, objective: Objective, start: Scored, course: Course) -> Scored:
        """Lower the worst case itself: every attack counts alike, and the temperature nears 0."""
        if not any(chain.is_fork.any() for chain in start.chains):
            return start
        descent = objective.descent(start.chains, self._scale, weighted=False)
        self.follow(objective, descent, course)
        if descent.steps == 0:
            return start
        polished = objective.fix_support(descent, self._stages.polished_cuts, self._budget)
        return lesser(start, polished)

    def follow(self, objective: Objective, descent: Descent, course: Course) -> float:
        """Run a course, in longer strides if it would not end in time. Returns the soft loss."""
        budget, position, soft = self._budget.share(course.share), 0.0, np.inf
        step_seconds, affordable = sum(map(objective.step_seconds, descent.layouts)), np.inf
        for pause in np.linspace(0, course.steps, course.pauses + 1)[1:].round():
            while position < pause:
                if affordable < 1 or budget.passed():
                    return soft
                stride = max(1.0, (course.steps - position) / affordable)
                at_once = 1 + self._stages.call_seconds // step_seconds
                count = int(min(np.ceil((pause - position) / stride), at_once))
                progress = ((position + stride * np.arange(count)) / course.steps).clip(max=1)
                ends = course.temperature, course.rate
                temperatures, rates = (first * (last / first) ** progress for first, last in ends)
                stopwatch = Stopwatch()
                soft = objective.descend(descent, temperatures, rates)
                step_seconds = stopwatch.seconds / count
                affordable = budget.seconds_left / step_seconds
                position += stride * count
                self.outcome.steps += count
            if descent.weighted:
                descent.shed_unused_moves()
            self._trace(objective, descent, soft)
        return soft

    def _finish_roughly(self, fixed: Scored) -> Scored:
        """Polish on the coarse clock, and cut moves until there is time for an exact score."""
        result = self.polish(self.rough, fixed, self._stages.polish)
        for cut in self._stages.hurried_cuts:
            if self._exact_step(result) < self._budget.seconds_to_cutoff:
                break
            result = self.scored(self.rough, result.chains, cut)
        return self.outcome.offer(self.scored(self.exact, result.chains))

    def scored(self, objective: Objective, chains: Sequence[Chain], cut: float = 0.0) -> Scored:
        descent = objective.descent(chains, self._scale, weighted=False)
        return objective.fix_support(descent, (cut,), self._budget)

    def _exact_step(self, result: Scored) -> float:
        """The seconds for a step on the exact clock, which costs about three evaluations."""
        layouts = (chain.layout(self.rough.of(k).game) for k, chain in enumerate(result.chains))
        return self._unit * sum(map(self.rough.step_seconds, layouts))

    def _trace(self, objective: Objective, descent: Descent, soft: float) -> None:
        """If traced, with the loss of the patrol that the run would give if it stopped here."""
        loss = None
        if self._traced and not self._budget.passed():
            result = objective.fix_support(descent, self._stages.traced_cuts, Budget())
            if objective is not self.exact:
                result = self.scored(self.exact, result.chains)
            loss = result.loss
        self.outcome.curve.append(Point(self.outcome.steps, soft, loss))


def polished(task: Task[Objective], best: Scored, budget: Budget, is_fine: bool) -> Scored:
    """One defender's last polish, which is longer than a restart's. It adds no move or loss."""
    objective, stages = task.objective, task.tuning.stages
    course = stages.polish if task.rules else stages.fine_finish if is_fine else stages.finish
    with budget.enforced():
        small = objective.score(memory.without_twins(best.chain))
        seconds = objective.step_seconds(small.chain.layout(objective.game))
        if seconds < math.inf:
            course = course._replace(steps=min(course.steps, math.ceil(stages.longest / seconds)))
        climb = Climb(task, objective.scale(best), Attempt(budget))
        return lesser(climb.polish(objective, small, course), best)
    return best
