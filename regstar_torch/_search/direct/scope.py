"""What a climb may use of a game: its edges, its memory, and a coarser clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base import Ints
from ..._evaluator import Chain
from ..._graphs import Game
from ..._objectives import Objective
from ..tours import Routes
from . import edges
from .tuning import MIX, SCOPE


@dataclass(frozen=True, eq=False)
class Scope:
    """An objective, with the edges and the memory that its climbs may use."""

    objective: Objective
    caps: Ints  # the most memory elements for each vertex
    auto_memory: bool
    home: Game  # the part of the game where a patrol can stay
    edge_sets: list[Ints]  # as edges of the game
    plain_edges: Ints  # all but the shortcuts, as in the paper
    coarse_unit: float  # how many steps can be merged into one; under 2, it does not pay

    @classmethod
    def of(cls, objective: Objective, sizes: Ints | None, pruned: bool = True) -> "Scope":
        game = objective.game
        inside = objective.usable_edges() if pruned else game.home_edges
        home = game.with_edges(inside)
        number, detours = np.flatnonzero(inside), edges.detours(home)
        sets = [number[chosen] for chosen in edges.edge_sets(home, detours)]
        caps = np.full(game.vertices, SCOPE.auto_memory) if sizes is None else sizes
        unit = edges.coarse_unit(objective, game.time[sets[0]])
        return cls(objective, caps, sizes is None, home, sets, number[detours > 1], unit)

    @property
    def game(self) -> Game:
        return self.objective.game

    @cached_property
    def routes(self) -> Routes:
        """Between the targets at home."""
        return Routes(self.home.with_targets(np.isin(self.game.target_vertex, self.home.tail)))

    def with_room_for(self, *chains: Chain) -> "Scope":
        sizes = (chain.sizes(self.game.vertices) for chain in chains)
        return replace(self, caps=np.max([self.caps, *sizes], axis=0))

    def is_too_large(self, chain: Chain) -> bool:
        """Whether a random patrol has too much memory for a climb over all its possible moves."""
        return bool(chain.is_fork.any() and np.bincount(chain.vertex).max() > SCOPE.auto_memory)

    def sizes_on(self, chosen: Ints, size: int | Ints) -> Ints:
        """Memory sizes within the caps for the vertices that these edges touch, else 0."""
        touched = np.bincount(self.game.tail[chosen], minlength=self.game.vertices) > 0
        return np.minimum(self.caps, size) * touched

    def any_edge_set(self, rng: np.random.Generator) -> int:
        return min(int(rng.geometric(MIX.first_edge_set)), len(self.edge_sets)) - 1
