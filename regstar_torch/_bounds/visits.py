"""A loss that no patrol avoids, because there is not the time for all the visits it would need."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from .._base import Floats, Ints
from .._budget import Budget
from .._graphs import Game, travel_of

_MOST_LISTED = 1200  # vertices of a complete graph; above it, one spanning tree serves every set
_MARGIN = 1 + 1e-9  # for rounding


class _Tolls(NamedTuple):
    """For some targets, the least time that a walk must spend on each."""

    first: Floats  # visit
    again: Floats
    spared: float  # because a walk need not end where it began


class VisitBound:
    def __init__(self, game: Game, attacker: str) -> None:
        self._game, self._attacker = game, attacker
        self._tolls: dict[bytes, _Tolls] = {}
        self._tree: tuple[Ints, Ints, Floats] | None = None

    def least_loss(self, known: float, budget: Budget) -> float:
        low, high = known, self._game.highest_cost
        while high - low > 1e-7 * self._game.highest_cost and not budget.passed():
            middle = (low + high) / 2
            low, high = (middle, high) if self._rules_out(middle, budget) else (low, middle)
        return low

    def _rules_out(self, loss: float, budget: Budget) -> bool:
        game = self._game
        needed = np.flatnonzero(game.cost > loss)
        spans = game.attack_time[needed]
        for span in np.unique(np.quantile(spans, [0.3, 0.6, 1], method="higher"))[::-1]:
            targets = needed[spans <= span]
            if (tolls := self._tolls_of(targets, budget)) is None:
                return False
            caught, detection = 1 - loss / game.cost[targets], game.detection[targets]
            visits = _fewest_visits(caught, detection)
            if (
                _least_time(caught, detection, visits, tolls).sum()
                > (span + tolls.spared) * _MARGIN
            ):
                return True
            # The vertex attacker gains little from a rare long move, so rates prove nothing there.
            if (
                self._attacker == "edge"
                and tolls.again @ (visits / game.attack_time[targets]) > _MARGIN
            ):
                return True
        return False

    def _tolls_of(self, targets: Ints, budget: Budget) -> _Tolls | None:
        if (key := targets.tobytes()) not in self._tolls:
            game, vertex = self._game, self._game.target_vertex[targets]
            round_trip = np.full(game.vertices, np.inf)
            if game.travel.is_dense and game.vertices > _MOST_LISTED:
                self._tree = tree = self._tree or _tree_of_all(game, budget)
                if tree is None:
                    return None
            else:
                tree = _tree_between(game, vertex)
                for end in (game.tail, game.head):
                    np.minimum.at(round_trip, end, 2.0 * game.time)
            wait = game.travel.between(vertex, vertex)
            round_trip = np.minimum(round_trip[vertex], np.where(wait > 0, wait, np.inf))
            first, own = _moats(game.vertices, vertex, *tree)
            again = np.minimum(own, round_trip)
            self._tolls[key] = _Tolls(first, again, float(tree[2].max(initial=0)))
        return self._tolls[key]


def _fewest_visits(caught: Floats, detection: Floats) -> Floats:
    """On average, to detect an attack this often: as evenly as whole numbers allow."""
    missed = (1 - detection).clip(min=1e-300)
    whole = np.floor(np.log1p(-caught) / np.log1p(-detection.clip(max=1 - 1e-16))).clip(0, 1e15)
    left = missed**whole
    return whole + ((1 - (1 - caught) / left) / detection).clip(0, 1)


def _least_time(caught: Floats, detection: Floats, visits: Floats, tolls: _Tolls) -> Floats:
    counts = np.arange(1, 33)[:, None]
    detected = -np.expm1(counts * np.log1p(-detection.clip(max=1 - 1e-16)))
    detected[-1] = 1  # stands for every higher count
    best_rate = ((tolls.first + (counts - 1) * tolls.again) / detected).min(axis=0)
    return np.maximum(
        best_rate * caught, (tolls.first - tolls.again) * caught + tolls.again * visits
    )


def _moats(count: int, vertex: Ints, a: Ints, b: Ints, apart: Floats) -> tuple[Floats, Floats]:
    """Each target's share of the rings around it, crossed in and out, and its innermost ring.

    Rings grow at one speed around all ends of the tree, and join where they meet.
    """
    around, begins, outermost = [-1] * count, [0.0] * count, list(range(count))
    members = np.bincount(vertex, minlength=count).tolist()

    def ring_of(ring: int) -> int:
        while outermost[ring] != ring:
            outermost[ring] = outermost[outermost[ring]]
            ring = outermost[ring]
        return ring

    for edge in np.argsort(apart).tolist():
        one, other, new = ring_of(a[edge]), ring_of(b[edge]), len(around)
        around[one] = around[other] = outermost[one] = outermost[other] = new
        around.append(-1)
        outermost.append(new)
        begins.append(apart[edge])
        members.append(members[one] + members[other])
    width, share = np.zeros((2, len(around)))
    for ring in reversed(range(len(around))):
        if (outer := around[ring]) >= 0:
            width[ring] = begins[outer] - begins[ring]
            share[ring] = share[outer] + width[ring] / max(members[ring], 1)
    return share[vertex], width[vertex]


def _tree_between(game: Game, vertex: Ints) -> tuple[Ints, Ints, Floats]:
    """A least spanning tree of the fastest ways between these, by Mehlhorn's construction."""
    away, _, nearest = dijkstra(game.travel.adjacency, False, vertex, True, min_only=True)
    a, b = nearest[game.tail].astype(np.int64), nearest[game.head].astype(np.int64)
    border = (a != b) & (a >= 0)
    times = (away[game.tail] + game.time + away[game.head])[border].clip(max=2**53)
    tree = minimum_spanning_tree(
        travel_of(game.vertices, a[border], b[border], times.astype(np.int64)).adjacency
    ).tocoo()
    return tree.row, tree.col, tree.data


def _tree_of_all(game: Game, budget: Budget) -> tuple[Ints, Ints, Floats] | None:
    """Prim's, with each edge at the faster of its two directions."""
    left = np.arange(1, game.vertices)
    link, apart = np.zeros(game.vertices, np.int64), np.full(game.vertices, np.inf)
    latest = left[:1] * 0
    while len(left):
        if budget.passed():
            return None
        times = np.minimum(game.travel.between(latest, left), game.travel.between(left, latest))
        closer = times < apart[left]
        link[left[closer]], apart[left[closer]] = latest[0], times[closer]
        latest = left[[apart[left].argmin()]]
        left = left[left != latest]
    return np.arange(1, game.vertices), link[1:], apart[1:]
