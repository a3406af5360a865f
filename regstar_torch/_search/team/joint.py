"""Gradient ascent for several defenders at once, through the stages that one defender takes."""

from collections.abc import Sequence

import numpy as np

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._patrols import Chain, settle_team
from ..direct import edges, memory, starts
from ..direct.arena import Arena
from ..direct.descent import Descent, JointDescent
from ..direct.recipe import Kind
from ..direct.stages import Course, Watch, follow
from ..recipe import log_uniform

_RATE, _LEG_STEPS = 0.2, 200
_KINDS: list[Kind] = ["shake", "shake", "grow", "grow", "rebuild", "turn"]


class JointClimb:
    def __init__(
        self,
        arena: Arena,
        heat: float,
        rng: np.random.Generator,
        budget: Budget,
        watch: Watch | None,
    ) -> None:
        self._arena, self._heat, self._rng, self._budget, self._watch = (
            arena,
            heat,
            rng,
            budget,
            watch,
        )
        self._game = arena.game
        if arena.coarse_unit >= 2:
            self._game = edges.coarsened(arena.game, arena.coarse_unit * log_uniform(rng, 0.7, 1.3))
        self._edges = arena.edge_sets[min(int(rng.geometric(0.55)), len(arena.edge_sets)) - 1]

    def from_random(self, defenders: int) -> list[Chain]:
        size, spread = int(self._rng.integers(1, 4)), log_uniform(self._rng, 0.5, 4)
        at_random = starts.at_random
        return self._shape(
            [
                at_random(self._arena, self._game, self._edges, size, spread, self._rng)
                for _ in range(defenders)
            ]
        )

    def from_sketches(self, chains: Sequence[Chain]) -> list[Chain]:
        """From tours or rough patrols, perhaps with every state split first."""
        arena, rng = self._arena, self._rng
        chains = [memory.folded(chain, arena.caps, rng) for chain in chains]
        if rng.random() < 0.5:
            chains = [starts.doubled(arena, chain, rng) for chain in chains]
        begun = [self._loosened(chain, log_uniform(rng, 0.01, 0.3)) for chain in chains]
        return self._shape(begun) if rng.random() < 0.5 else self._climb(begun)

    def from_parents(self, chains: Sequence[Chain]) -> list[Chain]:
        """Disturb one or more of them, and let the others adapt."""
        rng, begun = self._rng, []
        chosen = rng.integers(len(chains))
        for k, chain in enumerate(chains):
            noise: float | Floats = log_uniform(rng, 1e-3, 0.03)
            if k == chosen or rng.random() < 0.4:
                kind = _KINDS[rng.integers(len(_KINDS))]
                chain, noise = starts.disturbed(self._arena, self._game, chain, kind, rng)
            begun.append(self._loosened(chain, noise))
        return self._climb(begun)

    def polished(self, chains: Sequence[Chain], steps: int, hot: float, cold: float) -> list[Chain]:
        """Raise the worst case itself, on the exact clock."""
        if not any(chain.is_fork.any() for chain in chains):
            return list(chains)
        game, attacker, heat = self._arena.game, self._arena.attacker, self._heat
        descent = JointDescent(
            [Descent.of_chain(game, c, attacker, weighted=False) for c in chains]
        )
        course = Course(steps, (hot * heat, cold * heat), (25 * hot, 30 * cold))
        follow(descent, course, self._budget.share(0.85), self._watch)
        return self._settled(descent, (0.02, 1e-3, 0.0))

    def _shape(self, begun: list[starts.Start]) -> list[Chain]:
        hot = log_uniform(self._rng, 0.03, 0.5) * self._heat
        course = Course(int(log_uniform(self._rng, 50, 200)), (hot, hot / 2.5), (_RATE, _RATE))
        descent = self._descent(begun)
        follow(descent, course, self._budget.share(0.25), self._watch)
        noise = log_uniform(self._rng, 0.02, 0.3)
        return self._climb([self._loosened(member.chain, noise) for member in descent.members])

    def _climb(self, begun: list[starts.Start]) -> list[Chain]:
        hot, heat = log_uniform(self._rng, 0.008, 0.06), self._heat
        warm = Course(_LEG_STEPS, (hot * heat, 0.01 * heat), (_RATE, _RATE), pauses=5)
        cool = Course(_LEG_STEPS, (0.01 * heat, 0.004 * heat), (_RATE, _RATE / 2), pauses=4)
        descent = self._descent(begun)
        for course in (warm, cool):
            follow(descent, course, self._budget.share(0.4), self._watch)
        return self.polished(self._settled(descent, (0.01, 0.04, 2e-3)), _LEG_STEPS, 0.004, 1e-4)

    def _descent(self, begun: list[starts.Start]) -> JointDescent:
        return JointDescent(
            [Descent(*start, self._arena.attacker, weighted=True) for start in begun]
        )

    def _settled(self, descent: JointDescent, cuts: Sequence[float]) -> list[Chain]:
        sigmas = [member.sigma for member in descent.members]
        misses = descent.misses.astype(np.float64)
        found = settle_team(descent.layouts, sigmas, misses, self._arena.attacker, cuts)
        return [beat.chain for beat in found.beats]

    def _loosened(self, chain: Chain, noise: float | Floats) -> starts.Start:
        chosen = self._near(chain, int(self._rng.integers(1, 4)))
        return starts.loosened(self._game, chain, chosen, noise * np.ones(chain.states), self._rng)

    def _near(self, chain: Chain, hops: int) -> Ints:
        """The edges around a chain. A defender has no use for the far side of the graph."""
        game, near = self._arena.game, np.zeros(self._game.vertices, bool)
        tail, head = game.tail[self._edges], game.head[self._edges]
        near[chain.vertex] = True
        for _ in range(hops):
            near[head[near[tail]]] = True
        inside = np.zeros(len(game.tail), bool)
        inside[self._edges[near[tail] & near[head]]] = True
        inside[game.edge_between(chain.vertex[chain.tail], chain.vertex[chain.head])] = True
        return np.flatnonzero(inside)[game.with_edges(inside).on_cycle]
