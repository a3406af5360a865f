"""The map of a patrol, as SVG."""

import colorsys
import itertools
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import InputError, PathLike, Position, public, write_text
from ..._graphs import Edge, PatrolGraph
from ..._patrols import Attack, Patrol, Team, as_team
from .. import wording
from ..rendering import render
from .placement import WIDTH, Placement
from .usage import Usage

# Orange to blue, which people with colour-vision deficiencies can tell apart too.
_SCALE = np.array([(179, 53, 6), (241, 163, 64), (240, 236, 220), (116, 173, 209), (33, 86, 160)])
_DEFENDERS = (
    "#0a8f5a",
    "#8e44ad",
    "#e6550d",
    "#1f78b4",
    "#c9a400",
    "#e7298a",
    "#6b4226",
    "#17becf",
)
_LONGEST_LABEL = 24
_MOST_BACKDROP_EDGES = 2000


@public
class Picture:
    """Shows itself in a notebook. `svg` is its text."""

    def __init__(self, svg: str) -> None:
        self.svg = svg

    def save(self, path: PathLike) -> None:
        if Path(path).suffix.lower() != ".svg":
            raise InputError(
                f"cannot write {path}: the picture is SVG, so its name must end in .svg"
            )
        write_text(path, self.svg + "\n")

    def _repr_svg_(self) -> str:
        return self.svg


@public
def draw(patrol: Patrol | Team) -> Picture:
    """The graph with edges weighted by use, and targets coloured by their protection."""
    return Picture(Scene(as_team(patrol)).svg())


def colour(share: float) -> str:
    steps = np.linspace(0, 1, len(_SCALE))
    return "#" + "".join(f"{round(np.interp(share, steps, part)):02x}" for part in _SCALE.T)


def defender_colour(number: int) -> str:
    if number < len(_DEFENDERS):
        return _DEFENDERS[number]
    parts = colorsys.hls_to_rgb(number * 0.382 % 1, 0.3 + 0.1 * (number % 3), 0.65)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


class Scene:
    def __init__(self, team: Team) -> None:
        self.team, self.usage, graph = team, Usage(team), team.graph
        self.colours = list(map(defender_colour, range(team.defenders)))
        self._edges = dict.fromkeys(_backdrop(graph), 0.0)
        for uses in self.usage.edges:
            self._edges |= {edge: self._edges.get(edge, 0) + use for edge, use in uses.items()}
        self.placement = Placement(graph, self._edges)
        self._paths = {edge: self.placement.path(*edge) for edge in self._edges}
        self._flow = self._by_stretch(self._edges)
        self.attacks = wording.attacks_on(team)
        self.numbers = {target: number for number, target in enumerate(graph.targets, 1)}

    def svg(self) -> str:
        placement, graph = self.placement, self.team.graph
        return render(
            "picture.svg",
            width=WIDTH,
            height=placement.height,
            radius=round(placement.radius, 1),
            lines=self._lines(),
            arrows=self._arrows(),
            waits=[
                placement.position[a] for (a, b), use in self._edges.items() if a == b and use > 0
            ],
            junctions=[(v, placement.position[v]) for v in graph.vertices if v not in self.numbers],
            targets=self._targets(),
            by_damage=self.team._is_for_detection_time,
            defenders=self.colours if len(self.colours) > 1 else [],
            scale=[colour(share) for share in np.linspace(0, 1, 21)],
        )

    def safety(self, attack: Attack) -> float:
        """From 0 to 1, for a target's colour."""
        if not self.team._is_for_detection_time:
            return attack.caught
        return 0.0 if attack.loss == math.inf else 1 - attack.loss / self.attacks[0].loss

    def _by_stretch(self, uses: dict[Edge, float]) -> dict[tuple[Position, Position], float]:
        flow: dict[tuple[Position, Position], float] = defaultdict(float)
        for edge, use in uses.items():
            for stretch in itertools.pairwise(self._paths[edge]):
                flow[stretch] += use
        return flow

    def _lines(self) -> list[dict[str, Any]]:
        if self.team.defenders == 1:
            return self._strokes(self._edges, "#aab2bd", "#66727f")
        lines = self._strokes({e: 0 for e, use in self._edges.items() if not use}, "", "")
        first = itertools.accumulate(map(len, self.team.offsets), initial=0)
        for uses, defender in zip(self.usage.edges, first, strict=False):
            own = self.colours[defender]
            lines += self._strokes(uses, own + "66", own + "b3")  # so that overlaps show
        return lines

    def _strokes(self, uses: dict[Edge, float], seldom: str, often: str) -> list[dict[str, Any]]:
        """Each stretch once, with the use of all edges that run along it, the heaviest last."""
        totals: dict[tuple[Position, Position], float] = defaultdict(float)
        for (a, b), use in self._by_stretch(uses).items():
            totals[min(a, b), max(a, b)] += use
        heaviest = max(totals.values(), default=0) or 1
        styles = defaultdict(list)
        for (a, b), use in sorted(totals.items(), key=lambda item: item[1]):
            shade = "#dfe2e6" if use == 0 else seldom if use < 0.1 * heaviest else often
            width = round(0.8 + 0.55 * self.placement.radius * use / heaviest, 1)
            styles[shade, width].append(f"M{a[0]} {a[1]}L{b[0]} {b[1]}")
        return [
            {"shade": shade, "width": width, "path": "".join(parts)}
            for (shade, width), parts in styles.items()
        ]

    def _arrows(self) -> list[tuple[float, float, float]]:
        """The place and angle of a mark halfway along each busy edge that is used one way."""
        arrows, busy = [], 0.1 * max(self._edges.values())
        for edge in (edge for edge, use in self._edges.items() if use > busy):
            stretches = list(itertools.pairwise(self._paths[edge]))
            lengths = np.cumsum([math.dist(a, b) for a, b in stretches])
            a, b = stretches[int(np.searchsorted(lengths, lengths[-1] / 2))]
            if lengths[-1] > max(3.5 * self.placement.radius, 17) and self._flow[
                a, b
            ] > 4 * self._flow.get((b, a), 0):
                angle = math.degrees(math.atan2(b[1] - a[1], b[0] - a[0]))
                arrows.append(((a[0] + b[0]) / 2, (a[1] + b[1]) / 2, angle))
        return arrows

    def _targets(self) -> list[dict[str, Any]]:
        attacks = self.attacks
        texts = {attack.target: _shortened(str(attack.target)) for attack in attacks}
        labels = self.placement.labels(texts, [ends for ends, use in self._flow.items() if use > 0])
        return [
            {
                "name": str(attack.target),
                "number": self.numbers[attack.target],
                "position": self.placement.position[attack.target],
                "caught": attack.caught,
                "wait": wording.wait(self.team.graph, attack),
                "colour": colour(self.safety(attack)),
                "ink": "#111" if 0.15 < self.safety(attack) < 0.85 else "#fff",
                "weakest": attack is attacks[0],
                "text": texts[attack.target],
                "label": labels.get(attack.target),
            }
            for attack in reversed(attacks)  # so that the weakest lie on top
        ]


def _backdrop(graph: PatrolGraph) -> list[Edge]:
    """The unused edges of a complete graph would make a grey smear, unless they are streets."""
    count = graph._game.travel.count
    if count <= 5 * len(graph.vertices):
        return list(graph.edges)
    bends = graph._bends(graph.edges) if count <= _MOST_BACKDROP_EDGES else {}
    return [edge for edge, path in bends.items() if path]


def _shortened(name: str) -> str:
    # The end is kept, because that is where repeated names differ.
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 7]}…{name[-6:]}"
