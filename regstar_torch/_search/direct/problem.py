"""What every restart of one search shares."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base import Ints
from ..._graphs import Game, Reach
from ..._patrols import Chain
from . import edges

_MOST_AUTO_MEMORY = 32  # for a vertex, when memory grows by itself; a perfect tour may need more


@dataclass(frozen=True, eq=False)
class Problem:
    game: Game
    attacker: str
    caps: Ints  # the most memory elements for each vertex
    auto_memory: bool
    home: Game  # the part of the game where a patrol can stay
    edge_sets: list[Ints]  # as edges of `game`
    plain_edges: Ints  # all but the shortcuts, as in the paper
    coarse_unit: float
    bound: float  # no patrol is worth more

    @classmethod
    def of(cls, game: Game, attacker: str, sizes: Ints | None) -> "Problem":
        inside = edges.home_edges(game)
        home = game.with_edges(inside)
        number, detours = np.flatnonzero(inside), edges.detours(home)
        sets = [number[chosen] for chosen in edges.edge_sets(home, detours)]
        caps = np.full(game.vertices, _MOST_AUTO_MEMORY) if sizes is None else sizes
        unit, bound = edges.coarse_unit(game, sets[0]), Reach(game, attacker).value_bound()
        return cls(
            game, attacker, caps, sizes is None, home, sets, number[detours > 1], unit, bound
        )

    @property
    def home_targets(self) -> Ints:
        return np.flatnonzero(np.isin(self.game.target_vertex, self.home.tail))

    def with_room_for(self, chain: Chain) -> "Problem":
        return replace(self, caps=np.maximum(self.caps, chain.sizes(self.game.vertices)))

    def is_unbeatable(self, value: float) -> bool:
        return value >= self.bound - 1e-12 * self.game.highest_cost

    def heat_at(self, value: float) -> float:
        """A factor on all temperatures, in powers of 2.

        Near either end of the scale all attacks gain alike, and only a colder run tells them apart.
        """
        share = value / self.game.highest_cost
        return float(2 ** np.round(np.log2(np.clip(3 * min(share, 1 - share), 1 / 256, 1))))

    def sizes_on(self, chosen: Ints, size: int | Ints) -> Ints:
        """Memory sizes within the caps for the vertices that these edges touch, else 0."""
        touched = np.bincount(self.game.tail[chosen], minlength=self.game.vertices) > 0
        return np.minimum(self.caps, size) * touched
