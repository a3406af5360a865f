"""The self-contained HTML report."""

import contextlib
import itertools
import math
from collections.abc import Hashable, Sequence

from ..._base import (
    PathLike,
    amount,
    as_float,
    as_percent,
    at_least,
    counted,
    figure,
    precisely,
    public,
    write_text,
)
from ..._graphs import SEEN_FROM, Edge, attack_time, data_of, duration, game_of
from ..._patrols import Patrol, Team, as_team, beat_of, parts_of
from .. import wording
from ..rendering import render
from .charts import LATES_DRAWN, lateness_chart, search_chart
from .client import client_page
from .picture import Scene

_SAMPLE_MOVES = 200
_BEST_ATTACKS = 5
_NO_PATROL = "rules not kept"
_MOST_NAMED = 8  # targets in a sentence; the table has them all


@public
def write_report(
    patrol: Patrol | Team,
    path: PathLike,
    *,
    base: Hashable | None = None,
    confidential: bool = True,
    sites: Sequence[Hashable] | None = None,
) -> None:
    """Write one page about a patrol for a client, which works offline, on a phone and in print.

    Args:
        patrol: A patrol or a team.
        path: The HTML file to write.
        base: A vertex to label as the base.
        confidential: If False, all that shows how likely a move is, or which target is weaker
            than another, is left out, so that the file can be handed on. Otherwise only its owner
            can read the file.
        sites: Write a page about these alone. It holds nothing of any other site, nor of the route.

    Raises:
        InputError: `base` or a site is no vertex, or the file cannot be written.

    Examples:
        >>> patrol = rs.solve(rs.load_graph("example:office-1"), 2, restarts=2).patrol
        >>> rs.write_report(patrol, "office.html", confidential=False)
    """
    team = as_team(patrol)
    if sites is not None:
        page = client_page(team, [sites] if isinstance(sites, str) else sites)
        write_text(path, page + "\n", secret=False)
        return
    scene, graph = Scene(team, base, confidential), team.graph
    brief, has_value = scene.brief, scene.objective.has_value
    highest, rows = game_of(graph).highest_cost, _rows(scene)
    tabled = wording.lates_for(team)
    if_late = wording.if_late(team, [*LATES_DRAWN, *tabled]) if has_value else {}
    unprotected = {*brief.unvisited, *brief.evadable} if confidential else set()
    page = render(
        "report.html",
        name=data_of(graph).attributes.get("name"),
        team=team,
        brief=brief,
        most_named=_MOST_NAMED,
        fate=scene.objective.fate(brief.attacks[0]),
        worst_loss=scene.objective.figure(brief.attacks[0].loss),
        made_for=team.metadata.get("objective") if "search" in team.metadata else None,
        defenders=_defenders(scene),
        bound=_bound(team),
        by_defenders=_by_defenders(team),
        value=amount(patrol.value, highest),
        exact=precisely(team.value) if has_value else precisely(brief.attacks[0].loss, upward=True),
        highest=figure(highest),
        hidden_memory=wording.hidden_memory(team.patrols[0]),
        picture=scene.svg(is_in_page=True),
        is_map=scene.placement.is_map,
        attacks=rows[:_BEST_ATTACKS],
        columns=_columns(scene),
        targets=sorted(rows, key=lambda row: row["target"] not in unprotected),
        curve=search_chart(team),
        if_late=[
            (as_percent(k), amount(if_late[k], highest), k == team.late) for k in tabled if if_late
        ],
        late_chart=if_late and lateness_chart(team, if_late),
        fragility=if_late and wording.fragility(team, if_late),
        walk=confidential and _sample_walks(scene),
        **scene.legend,
    )
    write_text(path, page + "\n", secret=confidential)


def _columns(scene: Scene) -> dict[str, str]:
    """The titles in the table of targets, by their keys in a row."""
    columns, has_sight = dict(scene.objective.columns), scene.brief.has_sight
    if scene.usage:
        columns["gap"] = f"Mean time between {'looks' if has_sight else 'visits'}"
    else:
        del columns["outcome"], columns["loss"]
    return columns | ({"lookouts": "Also seen from"} if has_sight else {})


def _rows(scene: Scene) -> list[dict[str, object]]:
    team, graph, rows = scene.team, scene.team.graph, []
    own = [data_of(part.graph) for part in parts_of(team)]
    for rank, attack in enumerate(scene.attacks):
        node = data_of(graph).nodes[attack.target]
        gap = scene.usage.time_between_looks[attack.target] if scene.usage else math.inf
        seen = (pair for data in own for pair in data.nodes[attack.target].get(SEEN_FROM, ()))
        lookouts = len({vertex for vertex, chance in seen if chance})
        chances = {
            data.nodes[attack.target]["detection"] for data in own if attack.target in data.stops
        }
        rows.append(
            {
                "target": attack.target,
                "lookouts": counted(lookouts, "stop") if lookouts else "",
                "number": scene.numbers[attack.target],
                "cost": figure(node["cost"]),
                "attack_time": attack_time(graph, attack.target),
                "detection": " or ".join(f"{100 * p:.4g}%" for p in sorted(chances)) or "no visits",
                "loss": scene.objective.figure(attack.loss),
                "outcome": scene.objective.outcome(attack),
                "colour": scene.colour(attack),
                "gap": "never" if gap == math.inf else duration(graph, gap, roughly=True),
                "moment": wording.moment(team, attack) if rank < _BEST_ATTACKS else None,
            }
        )
    return rows


def _defenders(scene: Scene) -> list[dict[str, object]]:
    team = scene.team
    rows: list[dict[str, object]] = []
    for patrol, offsets, guarded in zip(
        team.patrols, team.offsets, scene.brief.guarded, strict=True
    ):
        first = len(rows) + 1
        visited = list(map(str, itertools.compress(team.graph.targets, guarded)))
        for offset in offsets:
            kind = "A fixed round" if beat_of(patrol).chain.is_cycle else "Random"
            if len(rows) >= first:
                kind = f"As defender {first}, {duration(team.graph, offset - offsets[0])} later"
            targets = {"count": len(visited), "targets": visited}
            rows.append({"colour": scene.colours[len(rows)], "kind": kind, **targets})
    return rows


def _bound(team: Team) -> dict[str, str] | None:
    search = team.metadata.get("search")
    bound = as_float(search.get("bound")) if isinstance(search, dict) else math.nan
    if team.defenders > 1 or not team.value * (1 - 1e-12) <= bound < math.inf:
        return None
    figures = {"value": bound, "gap": max(bound - team.value, 0)}
    highest = game_of(team.graph).highest_cost
    return {name: amount(figure, highest, upward=True) for name, figure in figures.items()}


def _by_defenders(team: Team) -> list[tuple[str, ...]]:
    """What a search found for each size of team, if it compared them."""
    highest, rows = game_of(team.graph).highest_cost, list[tuple[str, ...]]()
    with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
        pairs = team.metadata["by_defenders"]
        values = (_NO_PATROL if v is None else amount(as_float(v), highest) for _, v in pairs)
        rows = [(f"{as_float(k):g}", value) for (k, _), value in zip(pairs, values, strict=True)]
        coverages = zip(rows, team.metadata["coverage_by_defenders"], strict=True)
        rows = [
            (*row, "", "") if count is None else (*row, f"{count:,}", at_least(least))
            for row, (least, count) in coverages
        ]
    return rows


def _sample_walks(scene: Scene) -> dict[str, object]:
    graph, walks = scene.team.graph, []
    edges: dict[Edge, int] = {}
    for walker, shade in zip(scene.team.walkers(seed=0), scene.colours, strict=True):
        stops = [walker.stop, *itertools.islice(walker, _SAMPLE_MOVES)]
        legs = []
        for a, b in itertools.pairwise(stops):
            path = edges.setdefault((a.vertex, b.vertex), len(edges))
            caption = f"{a.vertex} → {b.vertex}, arriving at {duration(graph, b.time)}"
            legs.append({"path": path, "ends": b.time, "caption": caption})
        walks.append({"colour": shade, "begins": stops[0].time, "legs": legs})
    return {"paths": [scene.placement.path(*edge) for edge in edges], "walks": walks}
