"""The paper's graphs, generated from their recipes."""

import itertools
import random
import re

from .._base import InputError, show
from .._graphs import Draft

_ROOM, _CORRIDOR, _STAIRS = 5, 2, 10
_JUNCTIONS = 4
_GRID_COSTS = (188, 189, 185, 200, 187, 184, 187, 200, 185, 184)


def example(name: str) -> Draft:
    if match := re.fullmatch(r"office-([1-9]\d?)(-tight)?", name):
        draft = _office(int(match[1]), tight=bool(match[2]))
    elif match := re.fullmatch(r"grid-([4-9])-(\d{1,9})", name):
        draft = _grid(int(match[1]), seed=int(match[2]))
    else:
        raise InputError(
            f"there is no example {show(name)}; there are office-F and office-F-tight with 1 to 99 "
            "floors, and grid-G-S with a side G from 4 to 9 and any seed S, such as grid-4-1"
        )
    draft.attributes["name"] = name
    return draft


def _office(floors: int, tight: bool) -> Draft:
    """Ten offices a floor along a corridor. If tight, one tour of them all just fits."""
    tour = 112 + 120 * (floors - 1)
    stakes = {
        "cost": 100,
        "attack_time": tour if tight else 100 * floors,
        "detection": 1.0 if tight else 0.9,
    }
    draft = Draft()

    def join(a: str, b: str, time: int) -> None:
        draft.add_edge(a, b, {"time": time}, directed=False)

    for floor in range(floors):
        y = 3 * floor + 1
        rooms = [
            (f"{side}{floor}{k}", k, k + 1, y + up)
            for k in range(_JUNCTIONS)
            for side, up in (("u", 1), ("d", -1))
        ]
        rooms += [(f"w{floor}", 0, 0, y), (f"e{floor}", _JUNCTIONS - 1, _JUNCTIONS + 1, y)]
        for room, junction, room_x, room_y in rooms:
            draft.add_node(room, {**stakes, "x": room_x, "y": room_y})
            join(f"c{floor}{junction}", room, _ROOM)
    for floor, k in itertools.product(range(floors), range(_JUNCTIONS)):
        draft.add_node(f"c{floor}{k}", {"x": k + 1, "y": 3 * floor + 1})
        if k > 0:
            join(f"c{floor}{k - 1}", f"c{floor}{k}", _CORRIDOR)
        if floor > 0 and k in (0, _JUNCTIONS - 1):
            join(f"c{floor - 1}{k}", f"c{floor}{k}", _STAIRS)
    return draft


def _grid(side: int, seed: int) -> Draft:
    """Ten random points of a grid, all joined by their Manhattan distance."""
    points = list(itertools.product(range(1, side + 1), repeat=2))
    random.Random(seed).shuffle(points)
    sites = {f"x{x}y{y}": (x, y) for x, y in sorted(points[: len(_GRID_COSTS)])}
    times = {
        (a, b): abs(sites[a][0] - sites[b][0]) + abs(sites[a][1] - sites[b][1])
        for a, b in itertools.combinations(sites, 2)
    }
    attack_time = int(max(times.values()) + sum(times.values()) / len(times) + 3)
    draft = Draft()
    for (name, (x, y)), cost in zip(sites.items(), _GRID_COSTS, strict=True):
        draft.add_node(name, {"cost": cost, "attack_time": attack_time, "x": x, "y": y})
    for (a, b), time in times.items():
        draft.add_edge(a, b, {"time": time}, directed=False)
    return draft
