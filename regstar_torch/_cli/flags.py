"""Every command's flags. It imports no other layer than the base, so help comes at once."""

import argparse
from collections.abc import Callable
from typing import Any

from .._base import (
    ATTACKERS,
    CHANGE_LOSS,
    DATE_ORDERS,
    DEFAULT_SECONDS,
    DEFAULT_STOPS,
    FAR_METRES,
    METHODS,
    METRICS,
    NEAR_METRES,
    NORMALISATIONS,
    OBJECTIVES,
    ROLES,
    ROUTE_FORMATS,
    TIME_UNITS,
    TRIALS,
    InputError,
    as_percent,
    attack_time_of,
    lateness,
    time_of,
)
from .._version import __version__


def parser_of_commands() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="regstar",
        description="Find, check and use patrols against an attacker who watches every move.",
        epilog="Try: regstar solve example:office-1",
    )
    parser.add_argument("--version", action="version", version=f"regstar-torch {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_solve(commands)
    _add_graph(commands)
    _add_uses(commands)
    _add_changeover(commands)
    _add_bound(commands)
    _add_audit(commands)
    return parser


def _add_solve(commands: Any) -> None:
    parser = _add_command(commands, "solve", "solve.run", "search for a patrol")
    add = parser.add_argument
    add(
        "graph",
        metavar="GRAPH",
        help="a graph, a list of sites, or an example such as example:office-2",
    )
    add(
        "--memory",
        type=_memory,
        default="auto",
        metavar="N|auto",
        help="the most memory elements for a vertex (default: auto)",
    )
    add(
        "--objective",
        choices=OBJECTIVES,
        default="protection",
        help="detection-time makes cost × time to detection small, and needs no attack time",
    )
    add("--defenders", type=int, metavar="K", help="how many (default: the start's, or 1)")
    _add_late(parser, "plan for trips that take this much longer (default: the start's, or 0)")
    add("--compare", action="store_true", help="solve for 1 to K defenders, each in the time limit")
    add("--attacker", choices=ATTACKERS, help="what the attacker sees (default: edge)")
    add(
        "--time-limit",
        type=_time,
        metavar="SECONDS",
        help=f"default: {DEFAULT_SECONDS:g}, or none with --restarts",
    )
    add("--restarts", type=int, metavar="N", help="stop after this many runs")
    add("--seed", type=int, metavar="N", help="with --restarts, makes the result repeat")
    add("--threads", type=int, metavar="N", help="how many runs at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--start", metavar="PATROL.json", help="improve on this patrol, or resume from it")
    add("--method", choices=METHODS, default="default", help="the search, or the paper's two")
    add("--normalisation", choices=NORMALISATIONS, help="for the paper's methods: N1 or Np")
    add("--bound", action="store_true", help="also prove how much any patrol can be worth")
    add("--out", metavar="PATROL.json", help="default: patrol.json, or the next free patrol-N.json")
    add("--logdir", metavar="DIR", help="write curves for TensorBoard")
    add("--report", metavar="FILE.html", help="also write a report")
    add("--no-confidential", dest="confidential", action="store_false")
    _add_json(parser)
    _add_graph_options(parser)


def _add_graph(commands: Any) -> None:
    parser = _add_command(
        commands, "graph", "graph.run", "make a graph from a list of sites, or convert one"
    )
    parser.add_argument(
        "input", metavar="INPUT", help="a list of sites, a table of times, or a graph"
    )
    parser.add_argument("--out", required=True, metavar="GRAPH.json", help="or GRAPH.graphml")
    _add_json(parser)
    parser.add_argument(
        "--compact",
        action=argparse.BooleanOptionalAction,
        help="write a complete graph as a rule or a matrix (default: above 1,000 sites)",
    )
    _add_graph_options(parser)


def _add_uses(commands: Any) -> None:
    def command(name: str, run: str, summary: str) -> argparse.ArgumentParser:
        parser = _add_command(commands, name, run, summary)
        parser.add_argument("patrol", metavar="PATROL.json")
        return parser

    parser = command("evaluate", "patrols.run_evaluate", "compute a patrol's value afresh")
    parser.add_argument("--graph", metavar="GRAPH", help="use this graph, not the patrol's own")
    _add_late(parser, "the value if trips take this much longer (default: the patrol's own)")
    _add_json(parser)
    _add_graph_options(parser)

    parser = command("report", "patrols.run_report", "write a page about a patrol, or its picture")
    parser.add_argument("--out", metavar="FILE.html", help="or FILE.svg (default: PATROL.html)")
    parser.add_argument("--base", metavar="SITE")
    parser.add_argument("--no-confidential", dest="confidential", action="store_false")

    add = command("route", "route.run", "draw a timed itinerary from a patrol").add_argument
    add("--stops", type=int, metavar="N", help=f"how many stops (default: {DEFAULT_STOPS})")
    add(
        "--duration",
        type=_time,
        metavar="T",
        help="or how long: as 8h, in seconds, or else in time steps",
    )
    add("--start", metavar="SITE", help="where to begin (default: the patrol's start)")
    add("--defender", type=int, metavar="N", help="of a team, only this one's route")
    add("--depart", metavar="TIME", help="when to begin, as in 2030-01-31T22:00")
    add("--timezone", metavar="NAME", help="for local times, as in Europe/Prague (default: here)")
    add("--seed", type=int, metavar="N", help="makes the route repeatable, and so predictable")
    add("--out", action="append", metavar="FILE", help="ending in .csv, .geojson, .gpx or .html")
    add("--base", metavar="SITE", help="make shifts that begin and end here")
    add("--shifts", type=int, metavar="N", help="how many shifts for each defender (default: 1)")
    add("--after", metavar="SHIFTS.csv", help="continue from these shifts")
    add("--format", choices=ROUTE_FORMATS, help="default: by the file's name, or csv")

    parser = command(
        "simulate", "patrols.run_simulate", "check a patrol's value by playing the best attack"
    )
    parser.add_argument(
        "--trials", type=int, default=TRIALS, metavar="N", help=f"default: {TRIALS}"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="makes the estimate repeat")
    _add_json(parser)


def _add_changeover(commands: Any) -> None:
    parser = _add_command(
        commands, "changeover", "changeover.run", "move safely from one patrol to another"
    )
    add = parser.add_argument
    add("old", metavar="OLD.json", help="the patrol in use")
    add("new", metavar="NEW.json", help="the patrol to change to")
    add("--out", metavar="FILE.json")
    add("--max-loss", default=CHANGE_LOSS, metavar="2%")
    _add_json(parser)


def _add_bound(commands: Any) -> None:
    parser = _add_command(commands, "bound", "bound.run", "prove a value that no patrol can exceed")
    add = parser.add_argument
    add("graph", metavar="GRAPH", help="a graph, a list of sites, or an example")
    add("--attacker", choices=ATTACKERS, default="edge", help="what the attacker sees")
    add(
        "--time-limit",
        type=_time,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help=f"default: {DEFAULT_SECONDS:g}",
    )
    _add_late(parser, "the bound if trips take this much longer")
    add("--defenders", type=int, default=1, metavar="K", help="only 1 is supported")
    _add_json(parser)
    _add_graph_options(parser)


def _add_audit(commands: Any) -> None:
    parser = _add_command(
        commands, "audit", "audit.run", "estimate any patrol's value from its log"
    )
    add = parser.add_argument
    add("log", metavar="LOG.csv", help="a row for each visit, with the columns time and site")
    add("--graph", required=True, metavar="GRAPH", help="the sites and what is at stake")
    add("--attacker", choices=ATTACKERS, default="edge", help="what the attacker sees")
    add("--longest-gap", type=_time, metavar="T", help="a longer one is a break between shifts")
    add(
        "--step-seconds", type=_time, metavar="S", help="a step's length, if the graph has no clock"
    )
    add(
        "--log-column",
        type=_pair,
        action="append",
        metavar="ROLE=NAME",
        help="name the column for time, site, date, shift, defender, lat, lon, x or y",
    )
    add(
        "--log-where",
        type=_pair,
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such rows",
    )
    add("--log-layer", metavar="NAME", help="the log's sheet or file, if there are several")
    add("--log-dates", choices=DATE_ORDERS, help="where the dates do not settle it")
    add(
        "--log-radius",
        type=float,
        default=NEAR_METRES,
        metavar="METRES",
        help=f"a position this near to a site is a visit (default: {NEAR_METRES:g})",
    )
    add("--log-encoding", metavar="NAME", help="the log's text encoding")
    _add_json(parser)
    _add_graph_options(parser)


def _add_command(commands: Any, name: str, run: str, summary: str) -> argparse.ArgumentParser:
    """`run` names the module and the function that carry the command out."""
    # An abbreviation that works today could become ambiguous with any new flag.
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_graph_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "lists of sites", "Times are in seconds, or have a unit, as in 45min."
    ).add_argument
    add("--speed", type=float, metavar="KM_PER_HOUR", help="with --streets, replaces the map's")
    add("--metric", choices=METRICS, help="distance without streets (default: the direct line)")
    add("--streets", metavar="FILE.graphml", help="an OSMnx street map to travel on")
    add(
        "--far",
        type=float,
        metavar="METRES",
        help=f"how far off the streets is too far (default: {FAR_METRES:g})",
    )
    add(
        "--drop-far", action="store_true", default=None, help="leave out the sites that are too far"
    )
    add("--where", type=_pair, action="append", metavar="COLUMN=VALUE", help="keep only such rows")
    add(
        "--column",
        type=_pair,
        action="append",
        metavar="ROLE=NAME",
        help=f"name the column for one of: {', '.join(ROLES)}",
    )
    add("--times", metavar="FILE", help="the seconds between the sites: a matrix, or edges")
    add("--times-layer", metavar="NAME", help="the sheet of --times, if there are several")
    add("--times-unit", choices=TIME_UNITS, help="for a table of times that states none")
    add(
        "--directed", action=argparse.BooleanOptionalAction, help="whether a listed edge is one-way"
    )
    add("--stop-time", type=_time, metavar="SECONDS", help="how long a visit takes")
    add("--crs", metavar="EPSG:N", help="the coordinate system, or a unit such as metres or feet")
    add("--layer", metavar="NAME", help="the sheet, layer or file, if there are several")
    add(
        "--skip-bad-rows", action="store_true", default=None, help="leave out rows with no location"
    )
    add("--encoding", metavar="NAME", help="the file's text encoding, if it is detected wrongly")
    add = parser.add_argument_group(
        "filling in the graph",
        "These fill in what the file leaves out. If it marks no target, every vertex is one.",
    ).add_argument
    add("--cost", type=float, metavar="C", help="what a successful attack costs")
    add(
        "--attack-time",
        type=_attack_time,
        metavar="D",
        help="how long an attack takes: 300, 5min, or a range such as 5-10min",
    )
    add("--detection", type=float, metavar="P", help="the chance that a visit detects an attack")
    add("--time-unit", type=_time, metavar="U", help="round times to whole steps of this length")
    add("--time-attribute", metavar="NAME", help="the edge attribute that holds the travel time")


def _memory(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _add_late(parser: argparse.ArgumentParser, summary: str) -> None:
    parser.add_argument("--late", type=_parsed_by(_late), metavar="10%", help=summary)


def _late(text: str) -> str:
    return as_percent(lateness(text))


def _parsed_by(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Argparse would replace the message of a ValueError by one of its own."""

    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


_time, _attack_time = _parsed_by(time_of), _parsed_by(attack_time_of)


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"needs an equals sign, and {text!r} has none")
    return name, value
