"""The self-contained HTML report."""

import itertools
import math
from typing import Any

from ..._base import PathLike, as_float, listing, public, rounded_up, write_text
from ..._graphs import duration
from ..._patrols import Patrol, Team, as_team
from .. import wording
from .picture import Scene, colour
from .rendering import render

_SAMPLE_MOVES = 200
_BEST_ATTACKS = 5
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 70, 840, 16, 190


@public
def write_report(patrol: Patrol | Team, path: PathLike) -> None:
    """Write one page about a patrol or a team, which works offline."""
    team = as_team(patrol)
    scene, graph = Scene(team), team.graph
    rows = _rows(scene)
    page = render(
        "report.html",
        name=graph._attributes.get("name"),
        team=team,
        by_damage=team._is_for_detection_time,
        loss_unit=wording.loss_unit(graph),
        made_for=team.metadata.get("objective") if "search" in team.metadata else None,
        defenders=_defenders(scene),
        bound=_bound(team),
        by_defenders=_by_defenders(team),
        value=wording.number(patrol.value),
        highest=wording.number(graph._game.highest_cost),
        hidden_memory=wording.hidden_memory(team.patrols[0]),
        picture=scene.svg(),
        is_map=scene.placement.is_map,
        attacks=rows[:_BEST_ATTACKS],
        targets=rows,
        curve=_curve(team),
        walk=_sample_walks(scene),
    )
    write_text(path, page + "\n")


def _rows(scene: Scene) -> list[dict[str, Any]]:
    team, graph, rows = scene.team, scene.team.graph, []
    for rank, attack in enumerate(scene.attacks):
        node, gap = graph._nodes[attack.target], scene.usage.time_between_visits[attack.target]
        rows.append(
            {
                "number": scene.numbers[attack.target],
                "name": str(attack.target),
                "cost": wording.number(node["cost"]),
                "attack_time": duration(graph, node["attack_time"])
                if graph._game.has_attack_times
                else None,
                "wait": wording.wait(graph, attack).removeprefix("for "),
                "detection": f"{node['detection']:.4g}",
                "protection": wording.number(node["cost"] - attack.loss),
                "loss": wording.number(attack.loss),
                "caught": wording.at_least(attack.caught),
                "colour": colour(scene.safety(attack)),
                "gap": "never" if gap == math.inf else duration(graph, gap),
                "moment": wording.moment(team, attack) if rank < _BEST_ATTACKS else None,
            }
        )
    return rows


def _defenders(scene: Scene) -> list[dict[str, Any]]:
    team = scene.team
    rows: list[dict[str, Any]] = []
    for patrol, offsets in zip(team.patrols, team.offsets, strict=True):
        memory, first = patrol.memory, len(rows) + 1
        visited = [str(target) for target in team.graph.targets if target in memory]
        for offset in offsets:
            kind = (
                "A fixed round"
                if patrol._chain.is_cycle
                else f"Random, with {len(patrol.states):,} states"
            )
            if len(rows) >= first:
                kind = f"As defender {first}, {duration(team.graph, offset - offsets[0])} later"
            rows.append(
                {
                    "colour": scene.colours[len(rows)],
                    "kind": kind,
                    "count": len(visited),
                    "targets": listing(visited, 4),
                }
            )
    return rows


def _bound(team: Team) -> dict[str, str] | None:
    search = team.metadata.get("search")
    bound = as_float(search.get("bound")) if isinstance(search, dict) else math.nan
    if team.defenders > 1 or not team.value * (1 - 1e-12) <= bound < math.inf:
        return None
    return {"value": rounded_up(bound), "gap": rounded_up(max(bound - team.value, 0))}


def _by_defenders(team: Team) -> list[tuple[str, str]]:
    """The values that a search found for each size of team, if it compared them."""
    try:
        pairs = [
            (as_float(count), as_float(value)) for count, value in team.metadata["by_defenders"]
        ]
    except (KeyError, TypeError, ValueError):
        return []
    return [(f"{count:g}", wording.number(value)) for count, value in pairs]


def _curve(team: Team) -> dict[str, Any] | None:
    """The best value against the number of restarts, if the patrol has a record of its search."""
    try:
        search = team.metadata["search"]
        points = [(as_float(restarts), as_float(value)) for restarts, value in search["curve"]]
        points.append((max(as_float(search["restarts"]), points[-1][0], 1), points[-1][1]))
    except (KeyError, TypeError, ValueError, IndexError):
        return None
    if not all(math.isfinite(x + y) and x >= 0 for x, y in points):
        return None
    points = [(max(restarts, 1), value) for restarts, value in points]
    most, values = max(restarts for restarts, _ in points), [value for _, value in points]
    low, high = min(values), max(values)

    def x_of(restarts: float) -> float:
        share = math.log(restarts) / math.log(max(most, 2))
        return round(_PLOT_LEFT + share * (_PLOT_RIGHT - _PLOT_LEFT), 1)

    def y_of(value: float) -> float:
        share = (value - low) / (high - low) if high > low else 0.5
        return round(_PLOT_BOTTOM + share * (_PLOT_TOP - _PLOT_BOTTOM), 1)

    decades = [10**power for power in range(int(math.log10(most)) + 1) if 10**power < most / 1.3]
    return {
        "path": f"M{x_of(points[0][0])} {y_of(values[0])}"
        + "".join(f"H{x_of(x)}V{y_of(y)}" for x, y in points),
        "end": (x_of(most), y_of(values[-1])),
        "x_ticks": [(x_of(count), f"{count:,.0f}") for count in (*decades, most)],
        "y_ticks": [(y_of(value), label) for value, label in _levels(low, high)],
    }


def _levels(low: float, high: float) -> list[tuple[float, str]]:
    """Three labels with just enough digits to differ, or one if six digits are not enough."""
    for digits in (4, 5, 6):
        levels = [(value, f"{value:.{digits}g}") for value in (low, (low + high) / 2, high)]
        if len({label for _, label in levels}) == len(levels):
            return levels
    return levels[-1:]


def _sample_walks(scene: Scene) -> dict[str, Any]:
    graph, walks = scene.team.graph, []
    edges: dict[Any, int] = {}
    for walker, shade in zip(scene.team.walkers(seed=0), scene.colours, strict=True):
        stops = [walker.stop, *itertools.islice(walker, _SAMPLE_MOVES)]
        legs = [
            {
                "path": edges.setdefault((a.vertex, b.vertex), len(edges)),
                "ends": b.time,
                "caption": f"{a.vertex} → {b.vertex}, arriving at {duration(graph, b.time)}",
            }
            for a, b in itertools.pairwise(stops)
        ]
        walks.append({"colour": shade, "begins": stops[0].time, "legs": legs})
    return {"paths": [scene.placement.path(*edge) for edge in edges], "walks": walks}
