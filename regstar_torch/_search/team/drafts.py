"""New beats for some of a team's defenders, which the planner fits in with the others."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._base import Floats, Ints
from ..._evaluator import Beat, Chain, broken_by
from ..._graphs import NO_RULES, Rules
from ..._objectives import Protection, TeamProtection
from .. import memory
from ..coarse.moves import NewLevel, stretches_for
from ..direct.climb import Climb
from ..direct.moves import WholeClimb, any_change
from ..direct.scope import Scope, is_listable
from ..recipe import Attempt, Work
from ..ruled.moves import grow_ruled
from ..task import Task
from .districts import District, Divider, shared_out
from .game import TeamGame, subgame


@dataclass(frozen=True)
class Squad:
    """Some defenders, and what the others leave to them. Its methods are the work of restarts."""

    team: TeamGame
    defenders: int
    targets: Ints  # that they see to
    stakes: Floats  # each target's cost, times the misses of the other defenders
    loss: float  # to aim for
    beats: Sequence[Beat] = ()  # to replace
    rules: Rules = NO_RULES  # that the other defenders do not keep
    is_plain: bool = False  # whether a draft is to be quick, and share cycles where it can

    def draft(self, attempt: Attempt) -> None:
        """Divide the targets, and solve each district or climb on them all."""
        team, tuning, rng = self.team, self.team.tuning.draft, attempt.rng
        is_joint = self.can_climb and np.ptp(team.part[self.targets]) == 0 and not self.is_plain
        if is_joint and rng.random() < tuning.random:
            self._climb([], attempt)
            return
        together = 1 if self.is_plain else rng.choice(tuning.together)
        budget = attempt.budget.share(tuning.divide_share)
        divider = Divider(team, self.stakes, self.loss, rng, budget, together)
        parts = divider.parts(self.targets, self.defenders)
        districts = [district for part in parts for district in divider.divided(part)]
        self._patrol(districts, not is_joint or rng.random() < tuning.solved_first, attempt)
        if is_joint and len(attempt.outcome.beats) == self.defenders:
            self._climb(attempt.outcome.beats, attempt)

    def climb(self, attempt: Attempt) -> None:
        """Change the beats around one place, and let them all adapt."""
        self._climb(self.beats, attempt, is_change=True)

    def polish(self, attempt: Attempt) -> None:
        self._climb(self.beats, attempt, is_polish=True)

    @property
    def can_climb(self) -> bool:
        """Whether they can afford to climb at once."""
        tuning = self.team.tuning.team
        is_small = len(self.targets) <= tuning.most_targets and self.defenders <= tuning.most_joint
        return is_small and not self.rules

    def _patrol(self, districts: list[District], solve: bool, attempt: Attempt) -> None:
        """Give each district its beats: tours first, so that there is a result at any time."""
        team, rules = self.team, shared_out(self.team, self.rules, districts)
        beats = [team.spaced(*each, attempt.rng, rules[k]) for k, each in enumerate(districts)]
        attempt.outcome.beats = list(itertools.chain(*beats))
        waiting = [
            k
            for k, (order, count) in enumerate(districts)
            if solve and count == 1
            if rules[k] or (len(order) > 1 and beats[k][0].worst.loss[order].any())
        ]
        for done, k in enumerate(waiting):
            if attempt.budget.passed():
                break
            order, (tour,) = districts[k].order, beats[k]
            small = subgame(team, self.stakes, order, rules=rules[k])
            best = attempt.apart(self._opening(small.task), 1 / (len(waiting) - done)).best
            loss = (self.stakes * tour.miss(team.game))[order].max()
            if best and (best.loss < loss or broken_by(team.game, [tour], rules[k])):
                beats[k] = [team.objective.beat(small.outward(best.chain))]
                attempt.outcome.beats = list(itertools.chain(*beats))

    def _opening(self, task: Task[Protection]) -> Work:
        """The likeliest restart to come near the aim, for a district that gets only one."""
        tuning, aim = task.tuning, self._aim_in(task)
        if task.rules:
            return partial(grow_ruled, task, aim, tuning.pace.stuck_chance, None)
        if len(task.game.cost) <= tuning.team.most_targets and (scope := _quick_scope(task, True)):
            return WholeClimb(scope, task.objective.scale_at(aim), "tour")
        count = stretches_for(task, 0, tuning.plan.opening_count)
        return NewLevel(task, aim, count, tuning.division.first_haste)

    def _climb(
        self,
        beats: Sequence[Beat],
        attempt: Attempt,
        is_change: bool = False,
        is_polish: bool = False,
    ) -> None:
        """All at once, through the stages that one defender takes."""
        team = self.team
        chains = [beat.chain for beat in beats for _ in beat.offsets]
        small = subgame(team, self.stakes, self.targets, chains)
        objective = TeamProtection(small.task.game, team.objective.attacker)
        task, chains = replace(small.task, objective=objective), list(map(small.inward, chains))
        if not (scope := _quick_scope(task, False)):
            return
        scale = objective.scale_at(self._aim_in(task))
        work: Work = partial(_polish, task, scale, chains)
        if not is_polish:
            work = self._joint(scope.with_room_for(*chains), scale, chains, is_change, attempt.rng)
        if best := attempt.apart(work).best:
            found = (small.outward(memory.without_twins(chain)) for chain in best.chains)
            new = list(map(team.objective.beat, found))
            attempt.outcome.beats = min(attempt.outcome.beats or new, new, key=self._worst)

    def _joint(
        self,
        scope: Scope,
        scale: float,
        chains: list[Chain],
        is_change: bool,
        rng: np.random.Generator,
    ) -> WholeClimb:
        climb = WholeClimb(scope, scale, edge_set=scope.any_edge_set(rng))
        if not chains:
            size = int(rng.integers(1, self.team.tuning.draft.size + 1))
            return replace(climb, size=size, defenders=self.defenders)
        if is_change:
            kind = any_change(scope, chains[rng.integers(len(chains))], rng)
        else:
            kind = rng.choice(["tour", "tour", "sketch", "doubling"])
            chains = [memory.folded(chain, scope.caps, rng) for chain in chains]
        return replace(climb, kind=kind, parents=tuple(chains))

    def _aim_in(self, task: Task[Protection]) -> float:
        return min(self.loss, task.tuning.draft.highest_aim * task.game.highest_cost)

    def _worst(self, beats: Sequence[Beat]) -> float:
        miss = self.team.objective.together(beats).losses / self.team.game.cost
        return float((self.stakes * miss)[self.targets].max())


def _quick_scope(task: Task[Protection], pruned: bool) -> Scope | None:
    """None if a climb would take more than a team's restart can spare."""
    seconds = task.tuning.team.climb_seconds
    if not is_listable(task, seconds):
        return None
    scope = Scope.of(task, pruned)
    return scope if scope.climb_seconds(task.tuning.prices.least_size) <= seconds else None


def _polish(task: Task[Protection], scale: float, chains: list[Chain], attempt: Attempt) -> None:
    climb = Climb(task, scale, attempt)
    start = climb.scored(task.objective, chains)
    attempt.outcome.offer(climb.polish(task.objective, start, task.tuning.stages.finish))
