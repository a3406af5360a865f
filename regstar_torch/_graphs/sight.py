"""From where each target is seen: as a node states it, and as arrays."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base import Flags, Floats, InputError, Ints, as_float, blaming, parse_json, ranges, show

SEEN_FROM = "seen_from"


@dataclass(frozen=True, eq=False)
class Looks:
    """An arrival at each vertex detects an attack on its target by its chance. Sorted by target."""

    target: Ints
    vertex: Ints
    chance: Floats

    def __len__(self) -> int:
        return len(self.target)

    def __getitem__(self, chosen: Ints | Flags | slice) -> "Looks":
        return Looks(self.target[chosen], self.vertex[chosen], self.chance[chosen])

    @cached_property
    def first(self) -> Ints:
        """The place of the first look at each target that has any."""
        return np.flatnonzero(np.diff(self.target, prepend=-1))

    def at(self, targets: Ints) -> "Looks":
        """Those at these targets, which are numbered anew in this order."""
        first, end = np.searchsorted(self.target, [targets, targets + 1])
        looks = self[ranges(first, end - first)]
        return replace(looks, target=np.repeat(np.arange(len(targets)), end - first))

    def best(self, targets: int) -> Ints:
        """For each target, the vertex with the highest chance, or -1 if it has no look."""
        vertex = np.full(targets, -1)
        best = self[np.lexsort((-self.chance, self.target))[self.first]]
        vertex[best.target] = best.vertex
        return vertex


NO_LOOKS = Looks(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def checked_sight(
    target: Hashable, stated: object, vertices: Collection[Hashable]
) -> list[list[Hashable]]:
    """A target's `seen_from` as pairs of a vertex and a chance, in the lists that JSON holds."""
    what = f"the {SEEN_FROM} of target {show(target)}"
    if isinstance(stated, str) and stated.lstrip().startswith(("[", "{")):  # as GraphML holds it
        with blaming(what):
            stated = parse_json(stated)
    pairs = list(stated.items()) if isinstance(stated, Mapping) else stated
    if not isinstance(pairs, list | tuple):
        raise InputError(f"{what} must be a list of [vertex, chance] pairs, not {show(stated)}")
    chances: dict[Hashable, float] = {}
    for pair in pairs:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"{what} must hold [vertex, chance] pairs, not {show(pair)}")
        vertex, chance = _hashable(pair[0]), as_float(pair[1])
        vertex = vertex if vertex in vertices or str(vertex) not in vertices else str(vertex)
        if vertex not in vertices:
            raise InputError(f"{what} names the unknown vertex {show(pair[0])}")
        if vertex == target:
            raise InputError(f"{what} names the target itself, whose chance is its detection")
        if vertex in chances:
            raise InputError(f"{what} lists {show(vertex)} twice")
        if not 0 <= chance <= 1:
            raise InputError(
                f"{what} needs a chance from 0 to 1 for {show(vertex)}, not {show(pair[1])}"
            )
        chances[vertex] = chance
    return [[vertex, chance] for vertex, chance in chances.items()]


def _hashable(name: object) -> Hashable:
    """JSON has lists where an id had tuples."""
    if isinstance(name, list | tuple):
        return tuple(map(_hashable, name))
    if isinstance(name, np.generic):
        return name.item()
    return name if isinstance(name, Hashable) else repr(name)
