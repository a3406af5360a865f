"""Deterministic cycles: perfect patrols where one fits, and good starts elsewhere."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._graphs import Game
from ..._patrols import Chain


class Routes:
    """Shortest paths between some targets of a strongly connected game."""

    def __init__(self, game: Game, targets: Ints) -> None:
        self.vertex = game.target_vertex[targets]
        self.attack_time = game.attack_time[targets]
        self._game = game
        self._from, self._before = dijkstra(
            game.travel.adjacency, indices=self.vertex, return_predecessors=True
        )
        self.time: Floats = self._from[:, self.vertex]

    def cycle(self, order: list[int]) -> Chain:
        """The chain that walks through these targets for ever, with a state for each step."""
        walk: list[int] = []
        for source, destination in zip(order, order[1:] + order[:1], strict=True):
            walk += self._leg(source, int(self.vertex[destination]))
        steps = np.arange(len(walk))
        return Chain(np.array(walk), steps, np.roll(steps, -1), np.ones(len(walk)))

    def _leg(self, source: int, end: int) -> list[int]:
        """The vertices from a target up to, but without, `end`."""
        if end == self.vertex[source]:  # the shortest way to leave and come back
            into = np.flatnonzero(self._game.head == end)
            times = self._from[source, self._game.tail[into]] + self._game.time[into]
            path = [int(self._game.tail[into[times.argmin()]])]
        else:
            path = [int(self._before[source, end])]
        while path[-1] != self.vertex[source]:
            path.append(int(self._before[source, path[-1]]))
        return path[::-1]


def length(time: Floats, order: Ints) -> float:
    return float(time[order, np.roll(order, -1)].sum())


def short_tour(time: Floats, rng: np.random.Generator, kicks: int, budget: Budget) -> Ints:
    """An order of visits, by local search from a greedy one, kicked out of its local optima."""
    best = _improve(time, _nearest_first(time, rng), budget)
    for _ in range(kicks if len(best) > 3 else 0):
        if budget.passed():
            break
        a, b, c, d = np.split(best, np.sort(rng.choice(np.arange(1, len(best)), 3, replace=False)))
        order = _improve(
            time, np.roll(np.concatenate([a, d, c, b]), rng.integers(len(best))), budget
        )
        if length(time, order) <= length(time, best):
            best = order
    return best


def _nearest_first(time: Floats, rng: np.random.Generator) -> Ints:
    order, barred = [int(rng.integers(len(time)))], np.zeros(len(time))
    while len(order) < len(time):
        barred[order[-1]] = np.inf
        order.append(int((time[order[-1]] + barred + rng.random(len(time))).argmin()))
    return np.array(order)


def _improve(time: Floats, order: Ints, budget: Budget) -> Ints:
    while len(order) > 2 and not budget.passed():
        now = length(time, order)
        better = (other for other in _neighbours(time, order) if length(time, other) < now)
        if (found := next(better, None)) is None:
            break
        order = found
    return order


def _neighbours(time: Floats, order: Ints) -> Iterator[Ints]:
    """The best reversal of a stretch, then the best move of one, two and three stops."""
    count, place = len(order), np.arange(len(order))
    t = time[np.ix_(order, order)]
    after = np.roll(place, -1)
    step = t[place, after]
    # With one-way streets a reversed stretch changes its length.
    turning = np.concatenate([[0], np.cumsum(t[after, place] - step)])
    change = t + t[np.ix_(after, after)] - step[:, None] - step + turning[:-1] - turning[1:, None]
    i, j = np.unravel_index(np.triu(change, 1).argmin(), change.shape)
    yield np.concatenate([order[: i + 1], order[i + 1 : j + 1][::-1], order[j + 1 :]])

    for stops in range(1, min(4, count - 1)):
        last, before = (place + stops - 1) % count, np.roll(place, 1)
        saved = step[before] + step[last] - t[before, after[last]]
        change = t.T + t[np.ix_(last, after)] - step - saved[:, None]
        change[(place - before[:, None]) % count <= stops] = np.inf
        i, j = np.unravel_index(change.argmin(), change.shape)
        turned, gap = np.roll(order, -i), (j - i) % count + 1
        yield np.concatenate([turned[stops:gap], turned[:stops], turned[gap:]])


def urgent_cycle(
    routes: Routes, rng: np.random.Generator, effort: int, budget: Budget
) -> list[int] | None:
    """A cycle that meets every attack time, perhaps visiting some targets often.

    Depth first over (target, time left for each target), urgent and near targets first, until a
    target is reached again with no less time left anywhere.
    """
    time, full = routes.time, routes.attack_time.astype(float)
    nearness = rng.choice([0.0, 1.0, 4.0])

    def options(here: int, left: Floats) -> list[int]:
        after = left - time[here][:, None]  # by next target, then by target
        after[np.diag_indices_from(after)] = np.where(left >= time[here], full, -1)
        possible = (after >= time).all(axis=1)
        # The two that are most pressed must both fit, in one order or the other.
        a, b = np.argsort(left - time[here])[:2]
        possible &= (after[:, b] >= time[:, a] + time[a, b]) | (
            after[:, a] >= time[:, b] + time[b, a]
        )
        possible[here] = False
        priority = (left + nearness * time[here]) * rng.uniform(1, 1.05, len(left))
        return [int(target) for target in np.argsort(-priority) if possible[target]]

    start = int(full.argmin())
    path, lefts, pending, seen = [start], [full], [options(start, full)], set()
    for _ in range(effort):
        while pending and not pending[-1]:
            del path[-1], lefts[-1], pending[-1]
        if not pending or budget.passed():
            return None
        target = pending[-1].pop()
        left = lefts[-1] - time[path[-1], target]
        left[target] = full[target]
        for depth in range(len(path) - 1, -1, -1):
            if path[depth] == target and (left >= lefts[depth]).all():
                return path[depth:]
        if (key := (target, left.tobytes())) not in seen:
            seen.add(key)
            path.append(target)
            lefts.append(left)
            pending.append(options(target, left))
    return None
