"""New beats for some of a team's defenders, which the planner fits in with the others."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._base import Floats, Ints
from ..._evaluator import Beat, Chain, broken_by, defenders_in
from ..._graphs import NO_RULES, Rules
from ..._objectives import Protection
from .. import memory
from ..coarse.moves import NewLevel, stretches_for
from ..direct.climb import Climb
from ..direct.moves import WholeClimb, any_change
from ..direct.scope import Scope, is_listable
from ..recipe import Attempt, Work
from ..ruled.moves import grow_ruled
from ..task import Task
from .assignment import Assignment
from .districts import District, Divider, by_pace, shared_out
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
    spares: Floats | None = None  # the misses of those others who may be lost, by their rank
    burden: Floats | float = 1.0  # see `Divider`

    @classmethod
    def of(
        cls,
        team: TeamGame,
        assignment: Assignment,
        beats: Sequence[Beat],
        aim: float,
        most: int = 0,
    ) -> "Squad":
        after = np.array([assignment.stakes(beats, lost) for lost in range(team.depth)])
        spares = after[:-1] / after[1:].clip(min=np.finfo(float).tiny) if team.depth > 1 else None
        targets, rules = assignment.targets(beats, most), assignment.rules(beats)
        return cls(team, defenders_in(beats), targets, after[-1], aim, beats, rules, spares=spares)

    @property
    def kinds(self) -> list[int]:
        """Of each defender."""
        if not self.team.members:
            return [0] * self.defenders
        return [beat.kind for beat in self.beats] or list(range(self.defenders))

    def draft(self, attempt: Attempt) -> None:
        """Divide the targets, and solve each district or climb on them all."""
        team, tuning, rng = self.team, self.team.tuning.draft, attempt.rng
        is_one_part = bool(team.members) or np.ptp(team.part[self.targets]) == 0
        is_joint = self.can_climb and is_one_part and not self.is_plain
        if is_joint and rng.random() < (
            tuning.entwined_random if team.is_entwined else tuning.random
        ):
            self._climb([], attempt)
            return
        together = 1 if self.is_plain else rng.choice(tuning.together)
        budget = attempt.budget.share(tuning.divide_share)
        if team.members:
            arcs = by_pace(team, self.targets, rng, budget)
            districts = [District(arc, 1) for arc in arcs]
            rules = [member.rules for member in team.members]
        else:
            divider = Divider(team, self.stakes, self.loss, rng, budget, together, self.burden)
            parts = divider.parts(self.targets, self.defenders)
            districts = [district for part in parts for district in divider.divided(part)]
            rules = shared_out(team, self.rules, districts)
        self._patrol(districts, rules, not is_joint or rng.random() < tuning.solved_first, attempt)
        if is_joint and len(attempt.outcome.beats) == self.defenders:
            self._climb(attempt.outcome.beats, attempt)

    def redraw(self, shares: list[Ints], attempt: Attempt) -> None:
        """Solve given districts, of one defender each."""
        budget = attempt.budget.share(self.team.tuning.draft.divide_share)
        divider = Divider(self.team, self.stakes, self.loss, attempt.rng, budget)
        districts = [District(divider.tour(targets), 1) for targets in shares]
        self._patrol(districts, shared_out(self.team, self.rules, districts), True, attempt)

    def climb(self, attempt: Attempt) -> None:
        """Change the beats around one place, and let them all adapt."""
        self._climb(self.beats, attempt, is_change=True)

    def polish(self, attempt: Attempt) -> None:
        self._climb(self.beats, attempt, is_polish=True)

    @property
    def can_climb(self) -> bool:
        """Whether they can afford to climb at once."""
        team = self.team
        is_small = (
            len(self.targets) <= team.tuning.team.most_targets and self.defenders <= team.most_joint
        )
        return is_small and not (
            self.rules or (team.members and any(team.member(k).rules for k in self.kinds))
        )

    def _patrol(
        self, districts: list[District], rules: list[Rules], solve: bool, attempt: Attempt
    ) -> None:
        """Give each district its beats: tours first, so that there is a result at any time."""
        team, kinds = self.team, self.kinds
        beats = [
            [replace(beat, kind=kind) for beat in team.member(kind).spaced(*each, attempt.rng, own)]
            for each, own, kind in zip(districts, rules, kinds, strict=False)
        ]
        attempt.outcome.beats = list(itertools.chain(*beats))
        waiting = [
            k
            for k, (order, count) in enumerate(districts)
            if solve and count < 2 * team.depth
            if rules[k] or (len(order) > 1 and self._worst_in(beats[k], order) > 0)
        ]
        for done, k in enumerate(waiting):
            if attempt.budget.passed():
                break
            (order, count), own = districts[k], team.member(kinds[k])
            small = subgame(own, self.stakes, order, rules=rules[k])
            best = attempt.apart(self._opening(small.task), 1 / (len(waiting) - done)).best
            if best:
                beat = team.objective.beat(small.outward(best.chain), kind=kinds[k])
                solved = [replace(beat) for _ in range(count)]
                is_better = self._worst_in(solved, order) < self._worst_in(beats[k], order)
                if is_better or broken_by(own.game, beats[k], rules[k]):
                    beats[k] = solved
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
        team, kinds = self.team, self.kinds
        chains = [beat.chain for beat in beats for _ in beat.offsets]
        smalls = (
            [subgame(team, self.stakes, self.targets, chains)] * len(kinds)
            if not team.members
            else [
                subgame(team.member(kind), self.stakes, self.targets, chains[k : k + 1])
                for k, kind in enumerate(kinds)
            ]
        )
        found = {small: _quick_scope(small.task, False) for small in dict.fromkeys(smalls)}
        scopes = [scope for small in smalls if (scope := found[small])]
        if len(scopes) < len(smalls):
            return
        games = tuple(small.task.game for small in smalls) if team.members else ()
        spares = None if self.spares is None else self.spares[:, np.sort(self.targets)]
        objective = replace(team.objective, game=smalls[0].task.game, games=games, spares=spares)
        task = replace(smalls[0].task, objective=objective)
        chains = [small.inward(chain) for small, chain in zip(smalls, chains, strict=False)]
        scale = objective.scale_at(self._aim_in(task))
        work: Work = partial(_polish, task, scale, chains)
        if not is_polish:
            scopes = [
                scope.with_room_for(*(chains[k : k + 1] if team.members else chains))
                for k, scope in enumerate(scopes)
            ]
            work = self._joint(task, scopes, scale, chains, is_change, attempt.rng)
        if best := attempt.apart(work).best:
            outer = (
                s.outward(memory.without_twins(c)) for s, c in zip(smalls, best.chains, strict=True)
            )
            new = [
                team.objective.beat(chain, kind=k) for chain, k in zip(outer, kinds, strict=True)
            ]
            attempt.outcome.beats = min(attempt.outcome.beats or new, new, key=self._worst)

    def _joint(
        self,
        task: Task[Protection],
        scopes: list[Scope],
        scale: float,
        chains: list[Chain],
        is_change: bool,
        rng: np.random.Generator,
    ) -> WholeClimb:
        scope = replace(scopes[0], task=task, unit=min(each.unit for each in scopes))
        climb = WholeClimb(scope, scale, edge_set=scope.any_edge_set(rng), members=tuple(scopes))
        if not chains:
            size = int(rng.integers(1, self.team.tuning.draft.size + 1))
            return replace(climb, size=size)
        if is_change:
            chosen = rng.integers(len(chains))
            kind = any_change(scopes[chosen], chains[chosen], rng)
        else:
            kind = rng.choice(["tour", "tour", "sketch", "doubling"])
            chains = [
                memory.folded(chain, own.caps, rng)
                for chain, own in zip(chains, scopes, strict=True)
            ]
        return replace(climb, kind=kind, parents=tuple(chains))

    def _aim_in(self, task: Task[Protection]) -> float:
        return min(self.loss, task.tuning.draft.highest_aim * task.game.highest_cost)

    def _worst(self, beats: Sequence[Beat]) -> float:
        miss = replace(self.team.objective, spares=self.spares).together(beats).losses
        return float((self.stakes * miss / self.team.game.cost)[self.targets].max())

    def _worst_in(self, beats: Sequence[Beat], district: Ints) -> float:
        """With at least one of them left."""
        lost = min(self.team.depth, defenders_in(beats)) - 1
        miss = replace(self.team.objective, survive=lost).together(beats).losses
        return float((self.stakes * miss / self.team.game.cost)[district].max())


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
