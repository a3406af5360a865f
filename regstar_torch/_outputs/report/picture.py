"""The map of a patrol, as SVG."""

import colorsys
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from ..._base import InputError, PathLike, Position, places_among_equals, public, show, write_text
from ..._graphs import Edge, PatrolGraph, data_of, game_of, with_every_vertex
from ..._objectives import Attack
from ..._patrols import Patrol, Team, as_team, beat_of, games_of, parts_of
from ..brief import Brief
from ..rendering import render
from .diagram import diagram_of
from .placement import LONGEST_BAR, WIDTH, Placement

# Orange to blue, which people with colour-vision deficiencies can tell apart too.
_SCALE = np.array([(179, 53, 6), (241, 163, 64), (240, 236, 220), (116, 173, 209), (33, 86, 160)])
_DEFENDERS = "#0a8f5a #8e44ad #e6550d #1f78b4 #c9a400 #e7298a #6b4226 #17becf".split()
_FONT, _PHONE_FONT = 13, 29  # the canvas shrinks to 0.4 on a phone, which leaves 12 px
_ALWAYS_LABELLED = 5  # the base and the weakest targets
_FEW_PLACES = 2
_UNRANKED = 0.5  # the scale's neutral middle
_LONGEST_LABEL = 24
_MOST_BACKDROP_EDGES = 2000
_LOOKS_DRAWN = 3  # the best at each target; all of them would hide the map


@public
class Picture:
    """A map that `draw` made. It shows itself in a notebook.

    Args:
        svg: The picture's text, which is also the attribute `svg`.
        confidential: Whether its file is to be its owner's alone.
    """

    confidential = True

    def __init__(self, svg: str, confidential: bool = True) -> None:
        self.svg, self.confidential = svg, confidential

    def save(self, path: PathLike) -> None:
        """Write the picture to a file, atomically.

        Args:
            path: A name that ends in .svg.

        Raises:
            InputError: It has another ending.
        """
        if Path(path).suffix.lower() != ".svg":
            raise InputError(
                f"cannot write {path}: the picture is SVG, so its name must end in .svg"
            )
        write_text(path, self.svg + "\n", secret=self.confidential)

    def _repr_svg_(self) -> str:
        return self.svg


@public
def draw(
    patrol: Patrol | Team,
    *,
    base: Hashable | None = None,
    confidential: bool = True,
    states: bool = False,
    around: Hashable | None = None,
) -> Picture:
    """Draw the graph, with edges weighted by use and targets coloured by their protection.

    Args:
        patrol: A patrol or a team.
        base: A vertex to label as the base.
        confidential: If False, all that shows how likely a move is, or which target is weaker
            than another, is left out, so that the file can be handed on.
        states: Draw one defender's memory instead: each vertex with its elements, and the moves
            between them with their probabilities. That takes a patrol of up to 40 states.
        around: Draw only the moves to and from the states of this vertex, as for a large patrol.

    Returns:
        The picture.

    Raises:
        InputError: `base` or `around` is no vertex, or there are too many states to draw.

    Examples:
        >>> patrol = rs.solve(rs.load_graph("example:office-1"), 2, restarts=2).patrol
        >>> rs.draw(patrol).save("office.svg")
    """
    if states or around is not None:
        if not confidential or as_team(patrol).defenders > 1:
            raise InputError(
                "the states are confidential, and one defender's, as in team.patrols[0]"
            )
        return Picture(diagram_of(as_team(patrol).patrols[0], around))
    return Picture(Scene(as_team(patrol), base, confidential).svg(is_in_page=False), confidential)


def map_of(team: Team) -> PatrolGraph:
    return with_every_vertex([part.graph for part in parts_of(team)])


def colour(share: float) -> str:
    steps = np.linspace(0, 1, len(_SCALE))
    return "#" + "".join(f"{round(np.interp(share, steps, part)):02x}" for part in _SCALE.T)


def defender_colour(number: int) -> str:
    if number < len(_DEFENDERS):
        return _DEFENDERS[number]
    parts = colorsys.hls_to_rgb(number * 0.382 % 1, 0.3 + 0.1 * (number % 3), 0.65)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


class Scene:
    """A patrol's map. Unless `confidential`, it shows no move, and ranks no target."""

    def __init__(self, team: Team, base: Hashable | None, confidential: bool) -> None:
        self.team, self.graph = team, (graph := map_of(team))
        if base is not None and base not in data_of(graph).index:
            raise InputError(f"there is no site {show(base)}")
        self.usage, self._base = Usage(team) if confidential else None, base
        self.colours = list(map(defender_colour, range(team.defenders)))
        self._edges = dict.fromkeys(backdrop(graph), 0.0)
        self._uses = self.usage.edges if self.usage else []
        for uses in self._uses:
            self._edges |= {edge: self._edges.get(edge, 0) + use for edge, use in uses.items()}
        self.placement = Placement(graph, self._edges)
        self._paths = {edge: self.placement.path(*edge) for edge in self._edges}
        self._flow = self._by_stretch(self._edges)
        self.brief = Brief(team)
        self.attacks, self.objective = self.brief.attacks, self.brief.objective
        self.numbers = {target: number for number, target in enumerate(graph.targets, 1)}
        if not confidential:
            self.attacks = tuple(sorted(self.attacks, key=lambda each: self.numbers[each.target]))

    def svg(self, is_in_page: bool) -> str:
        """A page has a legend of its own, and larger labels for narrow screens."""
        placement, graph = self.placement, self.graph
        places = [vertex for vertex in graph.vertices if vertex not in self.numbers]
        texts = {vertex: shortened(str(vertex)) for vertex in self._labelled(places)}
        if self._base is not None and texts[self._base].casefold() != "base":
            texts[self._base] = f"Base: {texts[self._base]}"
        lines = [ends for ends, use in self._flow.items() if use > 0]
        sizes = {"wide": _FONT} | ({"narrow": _PHONE_FONT} if is_in_page else {})
        return render(
            "picture.svg",
            width=WIDTH,
            height=placement.height,
            radius=round(placement.radius, 1),
            streets="".join("M" + "L".join(f"{x} {y}" for x, y in s) for s in placement.streets()),
            lines=self._lines(),
            sight=self._sight(),
            arrows=self._arrows(),
            waits=[
                placement.position[a] for (a, b), use in self._edges.items() if a == b and use > 0
            ],
            junctions=[(v, placement.position[v], texts.get(v)) for v in places],
            base=None if self._base is None else placement.position[self._base],
            targets=self._targets(texts),
            texts=texts,
            labels={
                k: (s, placement.labels(texts, lines, s, _ALWAYS_LABELLED))
                for k, s in sizes.items()
            },
            bar=_scale_bar(placement.metres_per_pixel),
            is_in_page=is_in_page,
            **self.legend,
        )

    @property
    def legend(self) -> dict[str, object]:
        return {
            "objective": self.objective,
            "confidential": self.usage is not None,
            "has_base": self._base is not None,
            "has_sight": self.brief.has_sight,
            "has_arrows": bool(self._arrows()),
            "has_waits": any(a == b and use > 0 for (a, b), use in self._edges.items()),
            "has_junctions": len(self.graph.vertices) > len(self.numbers),
            "has_unused": not all(self._edges.values()),
            "has_streets": bool(data_of(self.graph).ways and self.placement.is_map),
            "shades": self.colours if self.usage and len(self.colours) > 1 else [],
            "scale": [colour(share) for share in np.linspace(0, 1, 21)],
        }

    def _labelled(self, places: list[Hashable]) -> list[Hashable]:
        """In order of need. A site that is no target is most likely a base, if there are few."""
        base = [] if self._base is None else [self._base]
        few = places if self.placement.is_map and len(places) <= _FEW_PLACES else []
        return [*base, *few, *(attack.target for attack in self.attacks)]

    def colour(self, attack: Attack) -> str:
        return colour(self._safety(attack))

    def _safety(self, attack: Attack) -> float:
        return self.objective.safety(attack, self.attacks[0]) if self.usage else _UNRANKED

    def _by_stretch(self, uses: dict[Edge, float]) -> dict[tuple[Position, Position], float]:
        flow: dict[tuple[Position, Position], float] = defaultdict(float)
        for edge, use in uses.items():
            for stretch in itertools.pairwise(self._paths[edge]):
                flow[stretch] += use
        return flow

    def _sight(self) -> str:
        """Lines from each target to its best lookouts: the patrol's own, if that is shown."""
        return "".join(self._sight_in(part.graph) for part in parts_of(self.team))

    def _sight_in(self, graph: PatrolGraph) -> str:
        at, looks = self.placement.position, game_of(graph).sight
        if self.usage:
            looks = looks[np.array([self.usage.rates[v] > 0 for v in graph.vertices])[looks.vertex]]
        ends = [
            (at[graph.targets[t]], at[graph.vertices[v]])
            for t, v in zip(looks.target, looks.vertex, strict=True)
        ]
        order = np.lexsort(
            (np.array([math.dist(*pair) for pair in ends]), -looks.chance, looks.target)
        )
        drawn = (ends[k] for k in order[places_among_equals(looks.target) < _LOOKS_DRAWN])
        return "".join(f"M{a[0]} {a[1]}L{b[0]} {b[1]}" for a, b in drawn)

    def _lines(self) -> list[dict[str, object]]:
        if self.team.defenders == 1:
            return self._strokes(self._edges, "#aab2bd", "#66727f")
        lines = self._strokes({e: 0 for e, use in self._edges.items() if not use}, "", "")
        first = itertools.accumulate(map(len, self.team.offsets), initial=0)
        for uses, defender in zip(self._uses, first, strict=False):
            shade = self.colours[defender]
            lines += self._strokes(uses, shade + "66", shade + "b3")  # so that overlaps show
        return lines

    def _strokes(self, uses: dict[Edge, float], seldom: str, often: str) -> list[dict[str, object]]:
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
        arrows, busy = [], 0.1 * max(self._edges.values(), default=0)
        for edge in (edge for edge, use in self._edges.items() if use > busy):
            stretches = list(itertools.pairwise(self._paths[edge]))
            lengths = np.cumsum([math.dist(a, b) for a, b in stretches])
            a, b = stretches[int(np.searchsorted(lengths, lengths[-1] / 2))]
            is_one_way = self._flow[a, b] > 4 * self._flow.get((b, a), 0)
            if is_one_way and lengths[-1] > max(3.5 * self.placement.radius, 17):
                angle = math.degrees(math.atan2(b[1] - a[1], b[0] - a[0]))
                arrows.append(((a[0] + b[0]) / 2, (a[1] + b[1]) / 2, angle))
        return arrows

    def _targets(self, texts: dict[Hashable, str]) -> list[dict[str, object]]:
        attacks = self.attacks
        return [
            {
                "name": str(attack.target),
                "number": self.numbers[attack.target],
                "position": self.placement.position[attack.target],
                "fate": self.usage and self.objective.fate(attack),
                "colour": self.colour(attack),
                "ink": "#111" if 0.15 < self._safety(attack) < 0.85 else "#fff",
                "weakest": self.usage and attack is attacks[0],
                "text": texts[attack.target],
            }
            for attack in reversed(attacks)  # so that the weakest lie on top
        ]


def backdrop(graph: PatrolGraph) -> list[Edge]:
    """The unused edges of a complete graph would make a grey smear, unless they have shapes."""
    count = game_of(graph).travel.count
    if data_of(graph).attributes.get("on_streets"):  # which are drawn themselves
        return []
    if count <= 5 * len(graph.vertices):
        return list(graph.edges)
    bends = data_of(graph).bends(graph.edges) if count <= _MOST_BACKDROP_EDGES else {}
    return [edge for edge, path in bends.items() if path]


def _scale_bar(metres_per_pixel: float) -> dict[str, object] | None:
    if not 0 < (most := LONGEST_BAR * metres_per_pixel) < math.inf:
        return None
    decade = 10.0 ** math.floor(math.log10(most))
    metres = max(k * decade for k in (0.5, 1, 2, 5) if k * decade <= most)
    text = f"{metres:g} m" if metres < 1000 else f"{metres / 1000:g} km"
    return {"length": round(metres / metres_per_pixel, 1), "text": text, "unit": metres_per_pixel}


def shortened(name: str) -> str:
    # The end is kept, because that is where repeated names differ.
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 7]}…{name[-6:]}"


class Usage:
    def __init__(self, team: Team) -> None:
        graph, looks = team.graph, np.zeros(len(team.graph.targets))
        self.edges: list[dict[Edge, float]] = []  # for each patrol, as shares of its moves
        self.rates: dict[Hashable, float] = defaultdict(float)  # arrivals in a slow step
        for patrol, offsets, game in zip(team.patrols, team.offsets, games_of(team), strict=True):
            chain = beat_of(patrol).chain
            visits = chain.layout(game).frequencies(chain.p, patrol.states.index(patrol.start))
            visits *= chain.classes >= 0
            flow = visits[chain.tail] * chain.p
            self.edges.append(defaultdict(float))
            for (tail, head), use in zip(patrol.transitions, flow.tolist(), strict=True):
                self.edges[-1][tail[0], head[0]] += use
            by_vertex = np.bincount(chain.vertex, visits, game.vertices)
            rates = len(offsets) * by_vertex / (flow @ chain.times(game) * (1 + team.late))
            for vertex in np.flatnonzero(rates).tolist():
                self.rates[patrol.graph.vertices[vertex]] += float(rates[vertex])
            looks += np.bincount(game.looks.target, rates[game.looks.vertex], len(game.cost))
        gaps = (1 / rate if rate > 0 else math.inf for rate in looks.tolist())
        self.time_between_looks = dict(zip(graph.targets, gaps, strict=True))
