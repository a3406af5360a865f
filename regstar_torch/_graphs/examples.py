"""Generated graphs, by their family or by a name such as `office-2`."""

import re

from .._base import InputError, Ints, one_of, positive, public, show, whole
from .draft import Draft
from .families import FAMILIES, Sketch, office
from .graph import PatrolGraph

USUAL_SHARE = 0.25  # so that a tour takes several attack times
_LARGEST = {"office": 99, "grid": 99}
_MOST_VERTICES = 1000  # the families list every pair of them


@public
def generate(
    family: str,
    size: int,
    *,
    seed: int = 0,
    attack_time: int | None = None,
    attack_share: float = USUAL_SHARE,
) -> PatrolGraph:
    """Make a graph of a family. The same arguments give the same graph.

    Args:
        family: "square", "city", "towns", "uneven", "lattice", "tree", "star", "network", "hubs"
            or "complete"; the paper's "office" or "grid"; or "signature", whose optimum against
            the vertex attacker is 100 / Σ 1/d, over its targets' attack times d.
        size: The number of vertices, up to 1,000. For "office" it is the floors, and for "grid"
            the side.
        seed: Which graph of the family.
        attack_time: In steps, for every target. The last three families have their own.
        attack_share: For the others, attacks take this share of a walk round a shortest spanning
            tree, but long enough for the graph to be crossed.

    Returns:
        The graph. Its vertices have an `x` and a `y`.

    Raises:
        InputError: The family is unknown, or a number is out of range.

    Examples:
        >>> rs.generate("lattice", 16, seed=1)
        PatrolGraph(16 vertices, 48 directed edges, 16 targets)
    """
    sketch, times = sketch_of(family, size, seed, attack_time, attack_share)
    return PatrolGraph(_draft_of(sketch, times, f"{family}-{size}-{seed}"))


def sketch_of(
    family: str, size: int, seed: int, attack_time: int | None, share: float
) -> tuple[Sketch, Ints]:
    """With its attack times."""
    make = FAMILIES[one_of(family, tuple(FAMILIES), "the family")]
    size = whole(size, "the size", 1 if make is office else 2, _LARGEST.get(family, _MOST_VERTICES))
    sketch = make(size, whole(seed, "the seed", 0))
    given = None if attack_time is None else whole(attack_time, "the attack time")
    return sketch, sketch.attack_times(given, positive(share, "the attack share"))


def example(name: str) -> Draft:
    if match := re.fullmatch(r"office-([1-9]\d?)-tight", name):
        sketch = office(int(match[1]), 0, is_tight=True)
        return _draft_of(sketch, sketch.attack_times(None, 1), name)
    match = re.fullmatch(r"([a-z]+)-(\d{1,4})(?:-(\d{1,9}))?", name)
    if not match or match[1] not in FAMILIES:
        raise InputError(
            f"there is no example {show(name)}; write FAMILY-SIZE or FAMILY-SIZE-SEED, such as "
            f"office-2, office-1-tight or grid-4-1. The families are {', '.join(FAMILIES)}"
        )
    sketch, times = sketch_of(match[1], int(match[2]), int(match[3] or 0), None, USUAL_SHARE)
    return _draft_of(sketch, times, name)


def _draft_of(sketch: Sketch, attack_times: Ints, name: str) -> Draft:
    draft, names = Draft(attributes={"name": name}), sketch.names or range(len(sketch.cost))
    columns = sketch.cost, attack_times, sketch.position.round(3)
    for vertex, cost, time, (x, y) in zip(names, *(c.tolist() for c in columns), strict=True):
        stakes = {"cost": cost, "attack_time": time, "detection": sketch.detection}
        draft.add_node(vertex, (stakes if cost else {}) | {"x": x, "y": y})
    edges = sketch.tail, sketch.head, sketch.time
    for tail, head, time in zip(*(column.tolist() for column in edges), strict=True):
        draft.add_edge(names[tail], names[head], {"time": time}, directed=True)
    return draft
