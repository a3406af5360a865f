"""What a climb may use of a game: its edges, its memory, and a coarser clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base import Flags, Floats, Ints
from ..._evaluator import Chain
from ..._graphs import Game
from ..._objectives import Objective
from ..lookouts import Lookouts
from ..task import Task
from ..tuning import ScopeTuning, Tuning


@dataclass(frozen=True, eq=False)
class Scope:
    """A task, with the edges and the memory that its climbs may use."""

    task: Task[Objective]
    caps: Ints  # the most memory elements for each vertex, also where the task sets none
    home: Game  # the part of the game where a patrol can stay
    edge_sets: list[Ints]  # as edges of the game
    plain_edges: Ints  # all but the shortcuts, as in the paper
    unit: float  # how many steps of the clock are merged into one while annealing

    @classmethod
    def of(cls, task: Task[Objective], pruned: bool = True) -> "Scope":
        game, tuning = task.game, task.tuning.scope
        inside = task.objective.usable_edges() if pruned else game.home_edges
        home = game.with_edges(inside)
        number, ratios = np.flatnonzero(inside), detours(home, tuning.nearest)
        sets = [number[chosen] for chosen in _edge_sets(home, ratios, tuning)]
        caps = np.full(game.vertices, tuning.auto_memory) if task.caps is None else task.caps
        unit = coarse_unit(task, game.time[sets[0]])
        unit = unit if unit >= tuning.least_unit else 1
        return cls(task, caps, home, sets, number[ratios > 1], unit)

    @property
    def objective(self) -> Objective:
        return self.task.objective

    @property
    def game(self) -> Game:
        return self.task.game

    @property
    def tuning(self) -> Tuning:
        return self.task.tuning

    @property
    def auto_memory(self) -> bool:
        return self.task.caps is None

    @property
    def has_fine_clock(self) -> bool:
        return self.unit >= self.tuning.scope.fine_unit

    @cached_property
    def lookouts(self) -> Lookouts:
        return Lookouts(self.home, self.tuning.cover)

    def climb_seconds(self, size: int | Ints) -> float:
        """About how long a climb takes with this much memory."""
        game, edges = self.game, self.edge_sets[0]
        sizes = self.sizes_on(edges, size).astype(np.float64)
        return _seconds(
            self.task, float(sizes[game.tail[edges]] @ sizes[game.head[edges]]), self.unit
        )

    def with_room_for(self, *chains: Chain) -> "Scope":
        sizes = (chain.sizes(self.game.vertices) for chain in chains)
        return replace(self, caps=np.max([self.caps, *sizes], axis=0))

    def is_too_large(self, chain: Chain) -> bool:
        """Whether a random patrol has too much memory for a climb over all its possible moves."""
        memory = np.bincount(chain.vertex).max()
        return bool(chain.is_fork.any() and memory > self.tuning.scope.auto_memory)

    def sizes_on(self, chosen: Ints, size: int | Ints) -> Ints:
        """Memory sizes within the caps for the vertices that these edges touch, else 0."""
        touched = np.bincount(self.game.tail[chosen], minlength=self.game.vertices) > 0
        return np.minimum(self.caps, size) * touched

    def any_edge_set(self, rng: np.random.Generator) -> int:
        return min(int(rng.geometric(self.tuning.mix.first_edge_set)), len(self.edge_sets)) - 1


def is_listable(task: Task[Objective], seconds: float) -> bool:
    """Whether a climb might be afforded, judged before the edges are listed and pruned."""
    game, tuning = task.game, task.tuning.prices
    if task.objective.on_large_games is None or not game.home_targets.any():
        return True  # nothing else can serve
    fewest = len(game.cost) * tuning.fewest_moves
    is_small = game.travel.count <= tuning.most_edges
    return is_small and _seconds(task, fewest, np.inf) <= tuning.overrun * seconds


def _seconds(task: Task[Objective], moves: float, unit: float) -> float:
    game, tuning = task.game, task.tuning.prices
    steps = game.longest_attack_time.max() / min(unit, max(1, task.objective.coarsest_unit))
    steps = min(steps, tuning.most_steps) if task.objective.measure == "value" else tuning.solves
    return float(tuning.climb + moves * len(game.cost) * steps / tuning.climb_rate)


def detours(game: Game, nearest: int) -> Floats:
    """For each edge, the time of the best way round it through one vertex, over its own time.

    Both legs must be shorter than the edge. So however many edges with a finite detour are
    dropped, every vertex stays reachable.
    """
    ratios = np.full(len(game.tail), np.inf)
    by_time = np.lexsort((game.time, game.tail))
    first = np.searchsorted(game.tail, game.tail)
    edges = np.flatnonzero(game.tail != game.head)
    for rank in range(nearest):
        # An edge drops out at the latest when it meets itself, so this stays within its row.
        edges = edges[game.time[by_time[first[edges] + rank]] < game.time[edges]]
        leg = by_time[first[edges] + rank]
        onward = game.edge_between(game.head[leg], game.head[edges])
        shorter = (onward >= 0) & (game.time[onward] < game.time[edges])
        ratio = np.where(shorter, (game.time[leg] + game.time[onward]) / game.time[edges], np.inf)
        ratios[edges] = np.minimum(ratios[edges], ratio)
    return ratios


def _between_targets(game: Game, targets: Ints) -> Flags:
    """The edges on one shortest path between each pair of these vertices, and their self-loops."""
    used = (game.tail == game.head) & np.isin(game.tail, targets)
    for source in targets:
        before = game.travel.paths(source).parent
        seen, frontier = np.zeros(game.vertices, bool), targets
        while len(frontier := frontier[~seen[frontier] & (before[frontier] >= 0)]):
            seen[frontier] = True
            frontier = before[frontier]
        used[game.edge_between(before[seen], np.flatnonzero(seen))] = True
    return used


def _edge_sets(game: Game, ratios: Floats, tuning: ScopeTuning) -> list[Ints]:
    """Strongly connected sets of edges to search on, the most promising first.

    Dropping shortcuts and side streets helps a lot but is not lossless, so runs try several.
    """
    finite = np.sort(ratios[np.isfinite(ratios)])[::-1]
    room = max(tuning.edges_per_vertex * game.vertices - int(np.isinf(ratios).sum()), 0)
    least = finite[room] if room < len(finite) else 0.0
    sets = [ratios > max(least, slack) for slack in tuning.detours]
    targets = np.intersect1d(game.looks.vertex, game.tail)
    if 1 < len(targets) < game.vertices / 2:
        lean = _between_targets(game, targets)
        sets.insert(0 if lean.sum() < tuning.lean * sets[0].sum() else 1, lean)
    return [np.flatnonzero(edges) for edges in {edges.tobytes(): edges for edges in sets}.values()]


def coarse_unit(task: Task[Objective], times: Ints) -> float:
    """How many steps can be merged into one without much harm, on edges with these times."""
    by_edges = float(np.median(times)) / task.tuning.scope.steps_per_edge
    return min(by_edges, task.objective.coarsest_unit)
