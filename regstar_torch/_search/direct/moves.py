"""The whole climb: from a start, on through the stages of a climb on the game itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..._base import Floats, Ints
from ..._evaluator import Chain
from ..._objectives import Start
from .. import memory
from ..move import Plan, Search, Turn
from ..pool import Member
from ..recipe import Attempt, Find
from ..tuning import Loosening
from . import growth, starts
from .climb import Climb
from .scope import Scope

# "random", "even" and "tour" start afresh. "split" and "rebuild" change a parent around one place.
# "sketch" anneals a parent that is roughly right all over, and "doubling" splits its states first.
Kind = Literal["random", "even", "tour", "split", "rebuild", "sketch", "doubling"]


@dataclass(frozen=True)
class WholeClimb:
    """A climb on the game itself, for one defender or for several at once."""

    scope: Scope
    scale: float  # of every temperature
    kind: Kind = "random"
    size: int = 1  # of a random start's memory, or the effort spent on a tour
    edge_set: int = 0
    parents: tuple[Chain, ...] = ()  # one for each defender
    members: tuple[Scope, ...] = ()  # of a team: what each defender may use
    loss: float | None = None  # the least so far, for a tour to beat
    pace: tuple[float, ...] = ()  # the soft losses to keep up with, or be dropped
    is_blurred: bool = False  # whether a tour may follow times with noise on them

    def __call__(self, attempt: Attempt) -> None:
        with attempt.budget.enforced():
            _Restart(self, attempt).run()
        if best := attempt.outcome.best:
            find = Find("whole", best, edge_set=self.edge_set, scale=self.scale)
            attempt.outcome.find = replace(find, pace=attempt.outcome.pace)


def price(search: Search, progress: float) -> float:
    task, tuning = search.task, search.task.tuning.prices
    if task.rules or task.defenders > 1 or not search.scope:
        return math.inf
    seconds = search.scope.climb_seconds(tuning.least_size)
    if task.objective.on_large_games is None or not task.game.home_targets.any():
        return seconds
    seconds /= 1 if task.caps is None else tuning.capped_favour
    return seconds if seconds <= tuning.overrun * search.seconds else math.inf


def tour_weight(turn: Turn) -> float:
    """The first restart is a tour, which may be perfect, and the second is none."""
    return {0: 1.0, 1: 0.0}.get(turn.count, turn.task.tuning.mix.tours)


def random_weight(turn: Turn) -> float:
    return (1 - turn.task.tuning.mix.tours) * (turn.count > 0 or turn.task.tuning.is_off("tour"))


def even_weight(turn: Turn) -> float:
    """It pays where a good patrol is close to a random walk, and that is where values are low."""
    mix, objective = turn.task.tuning.mix, turn.task.objective
    is_low = turn.loss_of("whole") > mix.low_value * objective.greatest_loss
    return random_weight(turn) * mix.even[is_low]


def adoptee(search: Search) -> Member | None:
    """The best member, if it is another line's and has not been climbed from."""
    best = growth.parent(search)
    return best if best and best.find.line != "whole" and "adoption" not in best.tried else None


def adoption_price(search: Search, progress: float) -> float:
    is_early = search.planned < search.task.tuning.shares.first_from
    if is_early or price(search, progress) == math.inf or not (member := adoptee(search)):
        return math.inf
    chain, scope = member.find.best.chain, search.scope
    assert scope
    return math.inf if scope.is_too_large(chain) else _child_seconds(search, scope, chain, 1)


def split_weight(turn: Turn) -> float:
    return float(_has_room(turn.scope, turn.parent.find.chain))


def doubling_weight(turn: Turn) -> float:
    chain, mix = turn.parent.find.chain, turn.task.tuning.mix
    if "doubling" in turn.parent.tried or not _has_room(turn.scope, chain):
        return 0.0
    is_narrow = chain.states <= mix.doubled_size * len(np.unique(chain.vertex))
    fits = _child_seconds(turn.search, turn.scope, chain, 2) < math.inf
    return mix.doubling * (is_narrow and fits)


def plan_tour(turn: Turn) -> Plan:
    mix = turn.task.tuning.mix
    is_thorough = turn.count > 0 and turn.rng.random() < mix.thorough
    effort = mix.thorough_effort if is_thorough else 1
    return Plan(replace(_fresh(turn), kind="tour", size=effort, is_blurred=turn.count > 0))


def plan_random(turn: Turn, is_even: bool = False) -> Plan:
    scope, mix, rng = turn.scope, turn.task.tuning.mix, turn.rng
    most = mix.auto_size if scope.auto_memory else min(int(scope.caps.max()), mix.capped_size)
    most = min(most, 2 + turn.count)  # so that a short search has some result
    while most > 1:
        # With no memory at all, a sparse graph is hardly protected, so the first is worth more.
        share = mix.child_share if most == 2 else mix.fresh_share
        if scope.climb_seconds(most) <= share * turn.search.seconds:
            break
        most -= 1
    size = most if rng.random() < 0.5 else int(rng.integers((most + 1) // 2, most + 1))
    return Plan(replace(_fresh(turn), kind="even" if is_even else "random", size=size))


def plan_adoption(turn: Turn) -> Plan:
    return Plan(replace(_climb(turn, None), kind="sketch", parents=(turn.parent.find.best.chain,)))


def plan_child(turn: Turn, kind: Kind) -> Plan:
    find, rng = turn.parent.find, turn.rng
    keeps_edges = rng.random() < turn.task.tuning.mix.same_edge_set
    edge_set = find.edge_set if keeps_edges else turn.scope.any_edge_set(rng)
    climb = _climb(turn, turn.parent)
    return Plan(replace(climb, kind=kind, parents=(find.chain,), edge_set=edge_set))


def any_change(scope: Scope, chain: Chain, rng: np.random.Generator) -> Kind:
    """One of the changes that this chain has the room for."""
    return "split" if _has_room(scope, chain) and rng.integers(2) else "rebuild"


def _has_room(scope: Scope, chain: Chain) -> bool:
    sizes = chain.sizes(scope.game.vertices)
    return bool(((sizes > 0) & (sizes < scope.caps)).any())


def _child_seconds(search: Search, scope: Scope, chain: Chain, times: int) -> float:
    """For a climb with so many times the chain's memory, or infinity if that is too dear."""
    seconds = scope.climb_seconds(times * chain.sizes(scope.game.vertices).clip(min=1))
    return seconds if seconds <= scope.tuning.mix.child_share * search.seconds else math.inf


def _fresh(turn: Turn) -> WholeClimb:
    is_plain = turn.count < turn.task.tuning.mix.plain_restarts
    edge_set = 0 if is_plain else turn.scope.any_edge_set(turn.rng)
    return replace(_climb(turn, turn.last), edge_set=edge_set)


def _climb(turn: Turn, rival: Member | None) -> WholeClimb:
    """At the scale of the best result, and at a rival's pace if that was set at the same scale."""
    objective, best, loss = turn.task.objective, turn.search.pool.best, turn.loss_of("whole")
    scale = turn.scale
    if best and best.find.best.loss == objective.greatest_loss:  # which tells nothing of the scale
        scale = objective.scale(None) * turn.rng.choice(turn.task.tuning.mix.blind_scales)
    pace = rival.find.pace if rival and rival.find.scale == scale else ()
    known = loss if loss < objective.greatest_loss else None
    return WholeClimb(turn.scope, scale, loss=known, pace=pace)


class _Restart:
    """Makes the start that a climb asks for, and climbs from it."""

    def __init__(self, recipe: WholeClimb, attempt: Attempt) -> None:
        scope, rng = recipe.scope, attempt.rng
        self._scope, self._recipe, self._budget, self._rng = scope, recipe, attempt.budget, rng
        self._tuning, self._members = scope.tuning.starts, recipe.members or (scope,)
        unit = scope.unit * scope.tuning.stages.clock.draw(rng) if scope.unit > 1 else 1
        self._climb = Climb(scope.task, recipe.scale, attempt, unit)
        self._to_beat = (recipe.loss or math.inf) if scope.has_fine_clock else None

    def run(self) -> None:
        kind, parents = self._recipe.kind, self._recipe.parents
        tuning, rng = self._tuning, self._rng
        if kind == "random":
            self._shape(self._random(tuning.logit_spread.draw(rng)))
        elif kind == "even":
            begun, heat = self._random(tuning.even.noise.draw(rng)), tuning.even.heat.draw(rng)
            self._climb.anneal(begun, heat, (), self._to_beat, is_gentle=True)
        elif kind == "tour":
            self._from_tour()
        elif kind == "sketch":
            self._anneal(parents, tuning.sketch)
        elif kind == "doubling":
            doubled = [
                starts.doubled(self._members[k], chain, rng) for k, chain in enumerate(parents)
            ]
            self._anneal(doubled, tuning.sketch)
        else:
            self._from_change(parents)

    def _random(self, spread: float) -> list[Start]:
        begun = []
        for k, scope in enumerate(self._members):
            layout = starts.blank(
                scope, self._climb.rough.of(k).game, self._edges(k), self._recipe.size
            )
            begun.append(Start(layout, self._rng.normal(0, spread, len(layout.tail))))
        return begun

    def _edges(self, defender: int) -> Ints:
        sets = self._members[defender].edge_sets
        return sets[min(self._recipe.edge_set, len(sets) - 1)]

    def _from_tour(self) -> None:
        """A team's tours are its parents."""
        scope, tuning, rng, chains = self._scope, self._tuning, self._rng, []
        for own, tour in zip(
            self._members, self._recipe.parents or [self._offer_tour()], strict=True
        ):
            chain = memory.folded(tour, own.caps, rng)
            if rng.random() < 0.5:
                count = int(tuning.tour_splits.draw(rng) * chain.states)
                chain = starts.grown(own, chain, np.ones(chain.states), count, rng)
            chains.append(chain)
        best = self._climb.outcome.best
        if best is None or best.loss > scope.objective.least_loss:
            self._shape(
                [self._loosened(k, c, tuning.tour_noise.draw(rng)) for k, c in enumerate(chains)]
            )

    def _offer_tour(self) -> Chain:
        scope, recipe, rng = self._scope, self._recipe, self._rng
        aim, blur = scope.objective.least_loss, 0.0
        if recipe.size > 1 and recipe.loss is not None and rng.random() < 0.5:
            aim = recipe.loss - self._tuning.tour_aim.draw(rng) * (recipe.loss - aim)
        if recipe.size == 1 and recipe.is_blurred:
            blur = rng.choice(self._tuning.tour_blurs)
        budget = self._budget.share(self._tuning.tour_share)
        tour = starts.tour(scope, aim, blur, recipe.size, rng, budget)
        tour = tour if scope.auto_memory else memory.folded(tour, scope.caps, rng)
        self._climb.outcome.offer(scope.objective.score(tour))
        return tour

    def _from_change(self, parents: Sequence[Chain]) -> None:
        """Change one or more defenders around one place, and let the others adapt."""
        rng, begun, chosen = self._rng, [], self._rng.integers(len(parents))
        for k, chain in enumerate(parents):
            noise: float | Floats = self._tuning.bystander_noise.draw(rng)
            if k == chosen or rng.random() < self._tuning.also_changed:
                rough, merges = self._climb.rough.of(k), self._recipe.kind == "rebuild"
                chain, noise = starts.changed(self._members[k], rough, chain, merges, rng)
            begun.append(self._loosened(k, chain, noise))
        self._climb.anneal(
            begun, self._tuning.changed.heat.draw(rng), self._recipe.pace, self._to_beat
        )

    def _shape(self, begun: Sequence[Start]) -> None:
        self._anneal(self._climb.shape(begun, self._rng), self._tuning.shaped)

    def _anneal(self, chains: Sequence[Chain], loosening: Loosening) -> None:
        begun = [
            self._loosened(k, c, loosening.noise.draw(self._rng)) for k, c in enumerate(chains)
        ]
        self._climb.anneal(begun, loosening.heat.draw(self._rng), self._recipe.pace, self._to_beat)

    def _loosened(self, defender: int, chain: Chain, noise: float | Floats) -> Start:
        game, noise = self._climb.rough.of(defender).game, noise * np.ones(chain.states)
        spread = self._tuning.noise_spread
        return starts.loosened(game, chain, self._edges(defender), noise, spread, self._rng)
