"""Families of generated graphs. Each makes arrays, from which come a graph or tensors."""

import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from .._base import Flags, Floats, InputError, Ints
from .sparse import adjacency

_SPACING = 3.0  # steps between neighbouring sites, on average
_DETECTION = 0.9
_ROOM, _CORRIDOR, _STAIRS, _JUNCTIONS = 5, 2, 10, 4  # the paper's buildings
_GRID_COSTS = (188, 189, 185, 200, 187, 184, 187, 200, 185, 184)  # and its grids


@dataclass(frozen=True)
class Sketch:
    """A generated graph. Its edges are directed, and a vertex that costs 0 is no target."""

    tail: Ints
    head: Ints
    time: Ints
    cost: Floats
    position: Floats  # [vertices, 2]
    detection: float = _DETECTION
    attack_time: Ints | None = None  # if the family fixes it
    urgency: Floats | None = None  # otherwise, by which each target's is divided
    names: list[str] | None = None

    def attack_times(self, given: int | None, share: float) -> Ints:
        """A share of the walk round a shortest spanning tree, but time to cross the graph."""
        if given is not None:
            return np.full(len(self.cost), given)
        if self.attack_time is not None:
            return self.attack_time
        times = adjacency(len(self.cost), self.tail, self.head, self.time)
        least = dijkstra(times).max() + 2 * self.time.max()
        usual = 2 * share * minimum_spanning_tree(times).sum()
        usual /= np.ones(len(self.cost)) if self.urgency is None else self.urgency
        return np.maximum(usual, least).round().astype(np.int64)


Family = Callable[[int, int], Sketch]  # from a size and a seed


def _joined(is_joined: Flags, time: Ints, position: Floats) -> Sketch:
    """Each edge goes both ways, and every vertex is a target."""
    tail, head = np.nonzero(is_joined | is_joined.T)
    times = np.maximum(time, time.T)[tail, head]
    return Sketch(tail, head, times, np.full(len(time), 100.0), position)


def _pairs(size: int, tail: Ints, head: Ints) -> Flags:
    is_joined = np.zeros((size, size), bool)
    is_joined[tail, head] = tail != head
    return is_joined


def _on_circle(size: int) -> Floats:
    angle = 2 * np.pi * np.arange(size) / size
    return size * np.stack([np.cos(angle), np.sin(angle)], axis=1)


def _by_distance(position: Floats, nearest: int) -> Sketch:
    """Each site is joined to its nearest, and to its nearest earlier one, which connects them."""
    size, every = len(position), np.arange(len(position))
    apart = np.hypot(*(position.T[:, :, None] - position.T[:, None]))
    near = np.argsort(apart, axis=1)[:, 1 : nearest + 1]
    is_joined = _pairs(size, every[:, None], near)
    order = np.argsort(position[:, 0])
    earlier = np.where(every[:, None] > every, apart[np.ix_(order, order)], np.inf).argmin(axis=1)
    is_joined |= _pairs(size, order, order[earlier])
    return _joined(is_joined, np.ceil(apart).astype(np.int64).clip(min=1), position)


def _scattered(size: int, rng: np.random.Generator) -> Floats:
    return rng.uniform(0, _SPACING * math.sqrt(size), (size, 2))


def square(size: int, seed: int) -> Sketch:
    return _by_distance(_scattered(size, np.random.default_rng(seed)), nearest=3)


def city(size: int, seed: int) -> Sketch:
    return _by_distance(_scattered(size, np.random.default_rng(seed)), nearest=size)


def towns(size: int, seed: int) -> Sketch:
    rng = np.random.default_rng(seed)
    centres = 3 * _scattered(size, rng)[: max(2, round(size**0.4))]
    position = centres[np.arange(size) % len(centres)] + rng.normal(0, _SPACING, (size, 2))
    return _by_distance(position, nearest=4)


def uneven(size: int, seed: int) -> Sketch:
    rng = np.random.default_rng([seed, 1])
    cost = rng.integers(40, 101, size).astype(np.float64)
    cost[cost.argmax()] = 100
    return replace(square(size, seed), cost=cost, urgency=rng.uniform(0.6, 1.5, size))


def lattice(size: int, seed: int) -> Sketch:
    position = np.stack(np.divmod(np.arange(size), math.isqrt(size)), axis=1).astype(np.float64)
    is_joined = np.abs(position[:, None] - position).sum(axis=2) == 1
    return _joined(is_joined, np.random.default_rng(seed).integers(1, 3, (size, size)), position)


def tree(size: int, seed: int) -> Sketch:
    rng, every = np.random.default_rng(seed), np.arange(size)
    parent = (rng.random(size) * every).astype(np.int64)
    return _joined(_pairs(size, every, parent), rng.integers(1, 4, (size, size)), _on_circle(size))


def star(size: int, seed: int) -> Sketch:
    every, time = np.arange(size), np.random.default_rng(seed).integers(1, 4, (size, size))
    position = _on_circle(size) * (every > 0)[:, None]
    sketch = _joined(_pairs(size, every, 0 * every), time, position)
    return replace(sketch, cost=np.where(every > 0, 100.0, 0.0))


def network(size: int, seed: int) -> Sketch:
    """A ring with as many random chords."""
    rng, every = np.random.default_rng(seed), np.arange(size)
    is_joined = _pairs(size, every, np.roll(every, 1)) | _pairs(size, every, rng.permutation(size))
    return _joined(is_joined, rng.integers(1, 4, (size, size)), _on_circle(size))


def hubs(size: int, seed: int) -> Sketch:
    """Each new vertex joins two others, by how many neighbours they have."""
    rng, ends = np.random.default_rng(seed), [0, 1]
    for vertex in range(2, size):
        for chosen in rng.choice(ends, 2).tolist():
            ends += [vertex, chosen]
    is_joined = _pairs(size, *np.reshape(ends, (-1, 2)).T)
    return _joined(is_joined, rng.integers(1, 4, (size, size)), _on_circle(size))


def complete(size: int, seed: int) -> Sketch:
    time = np.random.default_rng(seed).integers(1, 4, (size, size))
    return _joined(~np.eye(size, dtype=bool), time, _on_circle(size))


def signature(size: int, seed: int) -> Sketch:
    """Each attack time d is that of a multiple of d targets, so that 100 / Σ 1/d can be reached."""
    rng, times = np.random.default_rng(seed), list[int]()
    choices = rng.choice(np.arange(2, 7), 2, replace=False)
    while left := size - len(times):
        fitting = [d for d in choices.tolist() if d == left or d + 2 <= left] or [left]
        times += [d := int(rng.choice(fitting))] * d
    ones = np.ones((size, size), np.int64)
    sketch = _joined(ones > 0, ones, _on_circle(size))
    return replace(sketch, detection=1.0, attack_time=np.sort(times))


def office(floors: int, seed: int, is_tight: bool = False) -> Sketch:
    """Ten offices a floor along a corridor. If tight, one tour of them all just fits."""
    place: dict[str, tuple[int, int]] = {}
    edges = []
    for floor, y in zip(range(floors), itertools.count(1, 3)):
        sides = [("u", 1), ("d", -1)]
        rooms = [(f"{s}{floor}{k}", k, k + 1, y + up) for k in range(_JUNCTIONS) for s, up in sides]
        rooms += [(f"w{floor}", 0, 0, y), (f"e{floor}", _JUNCTIONS - 1, _JUNCTIONS + 1, y)]
        place |= {room: (x, y) for room, _, x, y in rooms}
        edges += [(f"c{floor}{junction}", room, _ROOM) for room, junction, _, _ in rooms]
    offices = len(place)
    for floor, k in itertools.product(range(floors), range(_JUNCTIONS)):
        place[f"c{floor}{k}"] = k + 1, 3 * floor + 1
        if k > 0:
            edges.append((f"c{floor}{k - 1}", f"c{floor}{k}", _CORRIDOR))
        if floor > 0 and k in (0, _JUNCTIONS - 1):
            edges.append((f"c{floor - 1}{k}", f"c{floor}{k}", _STAIRS))
    number, time = {name: k for k, name in enumerate(place)}, np.zeros((len(place),) * 2, np.int64)
    for one, other, steps in edges:
        time[number[one], number[other]] = steps
    return replace(
        _joined(time > 0, time, np.array(list(place.values()))),
        cost=np.where(np.arange(len(place)) < offices, 100, 0),
        detection=1.0 if is_tight else _DETECTION,
        attack_time=np.full(len(place), 120 * floors - 8 if is_tight else 100 * floors),
        names=list(place),
    )


def grid(side: int, seed: int) -> Sketch:
    """Ten random points of a grid, all joined by their Manhattan distance."""
    if side**2 < len(_GRID_COSTS):
        raise InputError(f"a grid for ten sites needs a side of at least 4, not {side}")
    points = list(itertools.product(range(1, side + 1), repeat=2))
    random.Random(seed).shuffle(points)
    position = np.array(sorted(points[: len(_GRID_COSTS)]))
    time = np.abs(position[:, None] - position).sum(axis=2)
    return replace(
        _joined(time > 0, time, position),
        cost=np.array(_GRID_COSTS),
        detection=1.0,
        attack_time=np.full(len(time), int(time.max() + time[time > 0].mean() + 3)),
        names=[f"x{x}y{y}" for x, y in position],
    )


_ALL = square, city, towns, uneven, lattice, tree, star, network, hubs, complete, signature
FAMILIES: dict[str, Family] = {family.__name__: family for family in (*_ALL, office, grid)}
