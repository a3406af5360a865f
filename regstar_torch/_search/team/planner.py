"""Decides what each restart of a team tries, and fits its new beats into the best lineups."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._objectives import ROUNDING, Beat, Lineup, Scored, Worst, defenders_in
from ..choice import MOST_TARGETS, problem_for
from ..recipe import Outcome, Planner, Problem, Recipe
from .assignment import Assignment
from .game import Subgame, TeamGame
from .recipe import Response, TeamRecipe
from .tuning import POOL, TEAM


@dataclass(eq=False)
class _OwnSearch:
    """One defender's search against the others, which goes on from one restart to the next."""

    beat: Beat
    subgame: Subgame
    problem: Problem
    planner: Planner
    began: float
    restarts: int = 0


@dataclass(eq=False)
class _Elite:
    """A member of the pool, with the searches of its defenders."""

    lineup: Lineup
    searches: list[_OwnSearch] = field(default_factory=list)
    failures: int = 0


class TeamPlanner:
    """Drafts whole teams at first, and then replaces the weakest beats of the best ones."""

    def __init__(
        self, team: TeamGame, defenders: int, seed: int, start: Lineup, warm: bool
    ) -> None:
        self._team, self._defenders, self._seed, self._warm = team, defenders, seed, warm
        self._loss = start.loss
        self._pool = [_Elite(start)] * (warm or start.loss < team.game.highest_cost)
        self._pending: dict[int, tuple[_Elite, _OwnSearch | None]] = {}
        self._is_large = len(team.game.cost) > MOST_TARGETS

    def plan(self, number: int, progress: float) -> Recipe:
        rng = np.random.default_rng([self._seed, number, 0])
        room = POOL.room(progress, TEAM.haste[self._is_large])
        self._pool = sorted(self._pool, key=lambda elite: elite.lineup.loss)[:room]
        fresh = TEAM.fresh[self._is_large] * (progress < POOL.closing)
        if progress < POOL.opening:
            fresh = POOL.warm_fresh if self._warm else 1
        if not self._pool or rng.random() < fresh:
            cost, targets = self._team.game.cost, np.flatnonzero(self._team.part >= 0)
            aim = self._aim(self._loss, rng)
            return TeamRecipe(number, self._seed, "draft", self._defenders, targets, cost, aim)
        elite = self._pool[int(len(self._pool) * rng.random() ** 2)]
        self._pending[number] = elite, None
        return self._change(number, progress, elite, rng)

    def _change(
        self, number: int, progress: float, elite: _Elite, rng: np.random.Generator
    ) -> Recipe:
        assignment, large = Assignment(self._team, elite.lineup), self._is_large
        ranked = [beat for beat in assignment.weakest_first() if len(self._team.stops_of(beat))]
        weak = ranked[min(int(rng.geometric(TEAM.weakest[large])), len(ranked)) - 1]
        beats = [weak, *assignment.neighbours(weak, rng)[: int(rng.choice(TEAM.neighbours))]]
        while len(beats) > 2 and len(assignment.targets(beats)) > MOST_TARGETS:
            beats.pop()
        own, count, draw = assignment.targets(beats), defenders_in(beats), rng.random()
        stakes, aim = assignment.stakes(beats), self._aim(assignment.worst_of(beats), rng)
        draft = TeamRecipe(number, self._seed, "draft", count, own, stakes, aim, tuple(beats))
        is_few = len(own) <= MOST_TARGETS
        if is_few and count <= TEAM.most_joint and draw < TEAM.climb[large]:
            targets = assignment.targets(beats, 0 if large else MOST_TARGETS)
            return replace(draft, change="climb", targets=targets)
        if len(weak.offsets) > 1 or (
            is_few and count < self._defenders and draw > 1 - TEAM.redraft
        ):
            return draft
        if is_few or len(beats) == 1 or draw >= self._new_borders(assignment, beats, progress):
            return self._response(number, progress, elite, assignment, weak, rng)
        fewest = min(len(assignment.targets([beat])) for beat in beats)
        if count == len(beats) and fewest > 2 and rng.random() < TEAM.shift:
            districts = assignment.shifted(weak, beats[1], rng)
            if not np.intersect1d(*districts).size:
                return replace(draft, change="shift", districts=districts)
        return draft

    def _new_borders(self, assignment: Assignment, beats: list[Beat], progress: float) -> float:
        """Later on, a quick search of new districts wins only where the old are far from even."""
        if progress < TEAM.borders_fixed:
            return TEAM.new_borders
        gap = assignment.worst_of(beats[:1]) - assignment.worst_of(beats[1:2])
        uneven = TEAM.uneven * self._team.game.highest_cost
        return float(np.interp(gap, (0, uneven), TEAM.late_borders))

    def _response(
        self,
        number: int,
        progress: float,
        elite: _Elite,
        assignment: Assignment,
        beat: Beat,
        rng: np.random.Generator,
    ) -> Response:
        search = next((search for search in elite.searches if search.beat is beat), None)
        if search is None:
            most = MOST_TARGETS * (rng.random() < TEAM.wide[self._is_large])
            subgame, problem, start = own_search(self._team, assignment, beat, most)
            planner = problem.planner(int(rng.integers(2**62)), start)
            search = _OwnSearch(beat, subgame, problem, planner, progress)
            elite.searches.append(search)
        self._pending[number] = elite, search
        inner = search.planner.plan(search.restarts, np.interp(progress, (search.began, 1), (0, 1)))
        search.restarts += 1
        return Response(number, self._seed, search.subgame, search.problem, inner)

    def _aim(self, loss: float, rng: np.random.Generator) -> float:
        """A loss to aim for: a little less than this one, unless that is nearly everything."""
        highest = self._team.game.highest_cost
        if loss > TEAM.hopeless * highest:
            return highest * rng.uniform(*TEAM.blind_aim)
        return loss * (1 - TEAM.aim.draw(rng))

    def learn(self, recipe: TeamRecipe | Response, outcome: Outcome) -> None:
        """Also gives the outcome its result, since only here is the whole team known."""
        elite, search = self._pending.pop(recipe.number, (None, None))
        new, inner = outcome.lineage or ([], None)
        if search and isinstance(recipe, Response):
            search.planner.learn(recipe.inner, inner or Outcome())
        old: Sequence[Beat] = [search.beat] if search else getattr(recipe, "beats", ())
        # Another restart may have changed the elite since, but seldom the same beats.
        if not new or (elite and any(beat not in elite.lineup.beats for beat in old)):
            return
        kept = [beat for beat in elite.lineup.beats if beat not in old] if elite else []
        outcome.best = found = Lineup.of(self._team.game, [*kept, *new])
        self._loss = min(self._loss, found.loss)
        if elite is None:
            apart = (abs(found.loss - other.lineup.loss) for other in self._pool)
            if all(gap > POOL.distinct * found.loss for gap in apart):
                self._pool.append(_Elite(found))
            return
        gain = _gain(elite.lineup, found)
        elite.failures = 0 if gain > POOL.notable_gain else elite.failures + 1
        if gain > 0:
            elite.lineup = found
            elite.searches = [own for own in elite.searches if own is search or own.beat in kept]
            if search:
                search.beat = new[0]
        is_spent = elite.failures >= POOL.patience and not self._is_large
        if is_spent and elite in self._pool and len(self._pool) > 1:
            self._pool.remove(elite)


def _gain(old: Lineup, new: Lineup) -> float:
    """The share by which the worst of the losses that changed has fallen."""
    changed = np.abs(new.losses - old.losses) > ROUNDING * old.loss
    if not changed.any():
        return 0.0
    before, after = old.losses[changed].max(), new.losses[changed].max()
    bloat = POOL.state_price * np.clip(new.states - old.states, 0, TEAM.priced_states)
    return float((before - after) / max(before, after) - bloat)


def own_search(
    team: TeamGame, assignment: Assignment, beat: Beat, most: int
) -> tuple[Subgame, Problem, Scored]:
    """The game that is left for one defender, and its present patrol there."""
    subgame = Subgame(
        team, assignment.stakes([beat]), assignment.targets([beat], most), [beat.chain]
    )
    loss = subgame.game.cost * beat.miss[subgame.targets]
    worst = Worst(np.zeros(len(loss), np.int64), loss)
    start = Scored(
        subgame.objective.loss_of(worst), subgame.inward(beat.chain), worst, beat.seconds
    )
    return subgame, problem_for(subgame.objective, subgame.caps), start
