"""Decides what each restart of a team tries, and fits its new beats into the best lineups."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._objectives import Worst, value_of
from ..._patrols import Beat, Lineup, Scored, defenders_in
from ..choice import MOST_TARGETS, problem_for
from ..recipe import Outcome, Plans, Problem, Recipe, log_uniform
from .duties import Duties
from .ground import Ground, Region
from .recipe import Response, TeamRecipe
from .restart import MOST_JOINT

_OPENING = 0.2  # the share of the search that makes fresh drafts
_BORDERS_FIXED = 0.45  # after this share, large districts get the time to deepen
_LARGEST_POOL, _PATIENCE = 8, 40
_STATE_PRICE, _NOTABLE_GAIN = 2e-5, 3e-4  # as shares of the loss


@dataclass(eq=False)
class _Post:
    """One defender's own search, which goes on from one restart to the next."""

    beat: Beat
    region: Region
    problem: Problem
    plans: Plans
    began: float
    restarts: int = 0


@dataclass(eq=False)
class _Line:
    lineup: Lineup
    posts: list[_Post] = field(default_factory=list)
    failures: int = 0


class TeamPlanner:
    def __init__(
        self, ground: Ground, defenders: int, seed: int, start: Lineup, warm: bool
    ) -> None:
        self._ground, self._defenders, self._seed, self._warm = ground, defenders, seed, warm
        self._best = start
        self._pool = [_Line(start)] * (warm or start.value > 0)
        self._pending: dict[int, tuple[_Line, _Post | None]] = {}
        self._is_small = len(ground.game.cost) <= MOST_TARGETS

    def plan(self, number: int, progress: float) -> Recipe:
        rng = np.random.default_rng([self._seed, number, 0])
        narrowing = max(0.0, progress - _OPENING) / (1 - _OPENING) * (1 if self._is_small else 10)
        room = int(np.ceil(_LARGEST_POOL ** (1 - narrowing)))
        self._pool = sorted(self._pool, key=lambda line: -line.lineup.value)[:room]
        fresh = (0.5 if self._warm else 1) if progress < _OPENING else 0.1 * self._is_small
        if not self._pool or rng.random() < fresh * (progress < 0.85):
            game, targets = self._ground.game, np.flatnonzero(self._ground.part >= 0)
            loss = self._aim(game.highest_cost - self._best.value, rng)
            return TeamRecipe(
                number, self._seed, "draft", self._defenders, targets, game.cost, loss
            )
        line = self._pool[int(len(self._pool) * rng.random() ** 2)]
        self._pending[number] = line, None
        return self._change(number, progress, line, rng)

    def _change(
        self, number: int, progress: float, line: _Line, rng: np.random.Generator
    ) -> Recipe:
        duties = Duties(self._ground, line.lineup)
        ranked = [beat for beat in duties.weakest_first() if len(self._ground.stops_of(beat))]
        weak = ranked[min(int(rng.geometric(0.5 if self._is_small else 0.7)), len(ranked)) - 1]
        beats = [weak, *duties.neighbours(weak, rng)[: int(rng.choice([1, 1, 2, 3]))]]
        while len(beats) > 2 and len(duties.targets(beats)) > MOST_TARGETS:
            beats.pop()
        own, count, draw = duties.targets(beats), defenders_in(beats), rng.random()
        loss = self._aim(duties.worst_of(beats), rng)
        recipe = TeamRecipe(
            number, self._seed, "draft", count, own, duties.stakes(beats), loss, tuple(beats)
        )
        alone = all(len(beat.offsets) == 1 for beat in beats)
        if len(own) <= MOST_TARGETS:
            if count <= MOST_JOINT and draw < (0.7 if self._is_small else 0.3):
                targets = duties.targets(beats, MOST_TARGETS if self._is_small else 0)
                return replace(recipe, change="climb", targets=targets)
            if draw > 1 - 0.15 * (count < self._defenders) or len(weak.offsets) > 1:
                return recipe
        elif len(weak.offsets) > 1:
            return recipe
        elif len(beats) > 1 and draw < self._chance_of_new_borders(duties, beats, progress):
            if (
                alone
                and rng.random() < 0.75
                and min(len(duties.targets([b], 0)) for b in beats) > 2
            ):
                districts = duties.shifted(weak, beats[1], rng)
                if not np.intersect1d(*districts).size:
                    return replace(recipe, change="shift", districts=districts)
            return recipe
        return self._response(number, progress, line, duties, weak, rng)

    def _chance_of_new_borders(self, duties: Duties, beats: list[Beat], progress: float) -> float:
        """Later on, a quick search of new districts wins only where the old are far from even."""
        if progress < _BORDERS_FIXED:
            return 0.8
        gap = duties.worst_of(beats[:1]) - duties.worst_of(beats[1:2])
        return float(np.clip(4 * gap / self._ground.game.highest_cost, 0.02, 0.4))

    def _response(
        self,
        number: int,
        progress: float,
        line: _Line,
        duties: Duties,
        beat: Beat,
        rng: np.random.Generator,
    ) -> Response:
        post = next((post for post in line.posts if post.beat is beat), None)
        if post is None:
            wide = self._is_small and rng.random() < 0.6
            region, problem, start = own_search(self._ground, duties, beat, MOST_TARGETS * wide)
            post = _Post(
                beat, region, problem, problem.planner(int(rng.integers(2**62)), start), progress
            )
            line.posts.append(post)
        self._pending[number] = line, post
        inner = post.plans.plan(
            post.restarts, max(0, progress - post.began) / max(1 - post.began, 1e-9)
        )
        post.restarts += 1
        return Response(number, self._seed, post.region, post.problem, inner)

    def _aim(self, loss: float, rng: np.random.Generator) -> float:
        """A loss to aim for: a little less than this one, unless that is nearly everything."""
        highest = self._ground.game.highest_cost
        if loss > 0.98 * highest:
            return highest * rng.uniform(0.1, 0.9)
        return loss * (1 - log_uniform(rng, 0.01, 0.5))

    def learn(self, recipe: TeamRecipe | Response, outcome: Outcome) -> None:
        """Also gives the outcome its result, since only here is the whole team known."""
        line, post = self._pending.pop(recipe.number, (None, None))
        new, inner = outcome.lineage or ([], None)
        if post and isinstance(recipe, Response):
            post.plans.learn(recipe.inner, inner or Outcome())
        old: Sequence[Beat] = [post.beat] if post else getattr(recipe, "beats", ())
        # Another restart may have changed the line since, but seldom the same beats.
        if not new or (line and any(beat not in line.lineup.beats for beat in old)):
            return
        kept = [beat for beat in line.lineup.beats if beat not in old] if line else []
        outcome.best = found = Lineup.of(self._ground.game, [*kept, *new])
        self._best = max(self._best, found, key=lambda lineup: lineup.value)
        if line is None:
            if all(
                abs(found.value - other.lineup.value) > 1e-4 * found.loss.max()
                for other in self._pool
            ):
                self._pool.append(_Line(found))
            return
        gain = _gain(line.lineup, found)
        line.failures = 0 if gain > _NOTABLE_GAIN else line.failures + 1
        if gain > 0:
            line.lineup, line.posts = found, [p for p in line.posts if p is post or p.beat in kept]
            if post:
                post.beat = new[0]
        if (
            self._is_small
            and line.failures >= _PATIENCE
            and line in self._pool
            and len(self._pool) > 1
        ):
            self._pool.remove(line)


def _gain(old: Lineup, new: Lineup) -> float:
    """The share by which the worst of the losses that changed has fallen."""
    changed = np.abs(new.loss - old.loss) > 1e-12 * old.loss.max()
    if not changed.any():
        return 0.0
    before, after = old.loss[changed].max(), new.loss[changed].max()
    bloat = _STATE_PRICE * np.clip(new.states - old.states, 0, 50)
    return float((before - after) / max(before, after) - bloat)


def own_search(
    ground: Ground, duties: Duties, beat: Beat, most: int
) -> tuple[Region, Problem, Scored]:
    """The game that is left for one defender, and its present patrol there."""
    region = Region(ground, duties.stakes([beat]), duties.targets([beat], most), [beat.chain])
    loss = region.game.cost * beat.miss[region.targets]
    worst = Worst(np.zeros(len(loss), np.int64), loss)
    start = Scored(
        value_of(region.game, loss.max()), region.inward(beat.chain), worst, beat.seconds
    )
    return region, problem_for(region.game, ground.attacker, region.caps), start
