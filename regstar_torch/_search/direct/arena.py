"""What a climb may use of a game: its edges, its memory, and a coarser clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base import Ints
from ..._graphs import Game, Reach
from ..._patrols import Chain
from ..tours import Routes, home_edges
from . import edges

_MOST_AUTO_MEMORY = 32  # for a vertex, when memory grows by itself; a perfect tour may need more


@dataclass(frozen=True, eq=False)
class Arena:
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
    def of(cls, game: Game, attacker: str, sizes: Ints | None, choosy: bool = True) -> "Arena":
        """If `choosy`, edges that would leave a costliest target without a chance are left out."""
        reach = Reach(game, attacker)
        bound, inside = reach.value_bound(), home_edges(game)
        if choosy and bound > 0:
            inside = reach.usable_edges(reach.costliest)
        home = game.with_edges(inside)
        number, detours = np.flatnonzero(inside), edges.detours(home)
        sets = [number[chosen] for chosen in edges.edge_sets(home, detours)]
        caps = np.full(game.vertices, _MOST_AUTO_MEMORY) if sizes is None else sizes
        unit = edges.coarse_unit(game, sets[0])
        return cls(
            game, attacker, caps, sizes is None, home, sets, number[detours > 1], unit, bound
        )

    @cached_property
    def routes(self) -> Routes:
        """Between the targets at home."""
        return Routes(self.home.with_targets(np.isin(self.game.target_vertex, self.home.tail)))

    def with_room_for(self, chain: Chain) -> "Arena":
        return replace(self, caps=np.maximum(self.caps, chain.sizes(self.game.vertices)))

    def sizes_on(self, chosen: Ints, size: int | Ints) -> Ints:
        """Memory sizes within the caps for the vertices that these edges touch, else 0."""
        touched = np.bincount(self.game.tail[chosen], minlength=self.game.vertices) > 0
        return np.minimum(self.caps, size) * touched
