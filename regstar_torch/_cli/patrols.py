"""The commands that take a saved patrol: evaluate, report, route and simulate."""

import argparse
import sys
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from .._base import DEFAULT_STOPS, InputError, show, warn, whole, write_text
from .._graphs import duration, why_worth_nothing
from .._outputs import FORMATS, Route, draw, draw_stops, steps_in, wording, write_report
from .._patrols import CONFIDENCE, Team, as_team, load_patrol, simulate
from . import output
from .options import check_outputs, graph_from, has_graph_options
from .summary import described


def run_evaluate(options: argparse.Namespace) -> None:
    if options.graph is None and has_graph_options(options):
        raise InputError("a patrol's own graph has nothing to fill in; these flags go with --graph")
    graph = options.graph and graph_from(options.graph, options)
    team = as_team(load_patrol(options.patrol, graph, late=options.late))
    output.present(options.json, *described(team))
    if team.value == 0 and not team._is_for_detection_time:
        cause = why_worth_nothing(team.graph, team.attacker, team.defenders, team.late)
        warn(f"the patrol is worth 0: {cause}")


def run_report(options: argparse.Namespace) -> None:
    patrol = load_patrol(options.patrol)
    out = options.out or str(Path(options.patrol).with_suffix(".html"))
    check_outputs([out], [options.patrol])
    if Path(out).suffix.lower() == ".svg":
        draw(patrol).save(out)
    else:
        write_report(patrol, out)
    output.present(False, {}, {"Written": out})


def run_route(options: argparse.Namespace) -> None:
    check_outputs([options.out], [options.patrol])
    kind = options.format or (Path(options.out).suffix.lower()[1:] if options.out else "csv")
    kind = "geojson" if kind == "json" else kind
    if kind not in FORMATS:
        raise InputError(f"{options.out} must end in .csv, .geojson or .gpx, or have a --format")
    team = as_team(load_patrol(options.patrol))
    graph, departure = team.graph, _departure(options)
    walkers = team.walkers(seed=options.seed, start=_vertex_called(team, options.start))
    count = DEFAULT_STOPS if options.stops is None and options.duration is None else options.stops
    chosen = options.defender
    if chosen is not None:
        whole(chosen, "the defender's number", most=team.defenders)
    routes = [
        Route(
            graph,
            draw_stops(walker, count, steps_in(options.duration, graph)),
            departure,
            number if team.defenders > 1 else None,
            team.late,
        )
        for number, walker in enumerate(walkers, 1)
        if chosen in (None, number)
    ]
    text = FORMATS[kind](routes)
    if begins := max(walker.guarantee_begins for walker in walkers):
        cause = (
            f"the patrol never visits {options.start}, so the route first travels to it; its"
            if team.defenders == 1
            else f"the defenders first spread out from {options.start}, and the"
        )
        warn(f"{cause} value holds from {duration(graph, begins)} after the start")
    slack = {"Slack": f"the value holds if {wording.punctuality(team)}"}
    if options.out is None:
        if team.late:
            output.list_lines(slack, sys.stderr)
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        return
    # Excel reads a CSV file as UTF-8 only after a byte-order mark.
    write_text(options.out, "\ufeff" * (kind == "csv" and not text.isascii()) + text)
    lines = {
        f"Defender {route.defender}" if route.defender else "Route": (
            f"{len(route.stops)} stops, taking {duration(graph, route.stops[-1].time)}"
        )
        for route in routes
    }
    output.present(False, {}, lines | slack | {"Written": options.out})


def _departure(options: argparse.Namespace) -> datetime | None:
    moment = options.depart
    if options.timezone is None:
        return moment
    try:
        zone = ZoneInfo(options.timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"the time zone {show(options.timezone)} is unknown") from None
    if moment is None:
        raise InputError("--timezone goes with --depart")
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def _vertex_called(team: Team, name: str | None) -> Any:
    vertices = {str(vertex): vertex for vertex in team.graph.vertices}
    if name is not None and name not in vertices:
        raise InputError(f"there is no site {show(name)}")
    return None if name is None else vertices[name]


def run_simulate(options: argparse.Namespace) -> None:
    patrol = load_patrol(options.patrol)
    result = simulate(patrol, options.trials, seed=options.seed)
    agrees = result.low - 1e-9 <= patrol.value <= result.high + 1e-9
    estimate, low, high = map(wording.number, result[:3])
    facts = {
        "value": patrol.value,
        "estimate": result.estimate,
        "low": result.low,
        "high": result.high,
    }
    facts |= {"confidence": CONFIDENCE, "trials": result.trials, "agrees": agrees}
    moment = wording.moment(as_team(patrol), result.attack)
    lines = {
        "Computed value": wording.number(patrol.value),
        "Simulated": f"{estimate}, with a {CONFIDENCE:.0%} interval of {low} to {high}",
        "Attack": f"on {result.attack.target} when {moment}",
        "Trials": f"{result.trials:,}",
    }
    output.present(options.json, facts, lines)
    if not agrees:
        warn("the computed value is outside the interval, as chance has it once in 100 runs")
