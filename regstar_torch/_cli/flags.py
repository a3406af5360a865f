"""Every command's flags. It imports no other layer than the base, so help comes at once."""

import argparse
from collections.abc import Callable
from typing import TypeAlias

from .._base import (
    ATTACKERS,
    CHANGE_LOSS,
    DATE_KINDS,
    DECIMAL_MARKS,
    DEFAULT_LATE,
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
    ZEROS,
    as_percent,
)
from .._version import __version__
from .parsing import Parser, attack_time, late, memory, pair, time

_Add = Callable[..., object]
_Commands: TypeAlias = "argparse._SubParsersAction[Parser]"

_GRAPH = "a list of sites, a graph, or an example such as example:office-2"
_LATE = (
    f"{as_percent(DEFAULT_LATE)}% on a graph with a clock, and else 0"  # argparse reads "%%" as one
)
_SEES = "whether the attacker sees each move as it begins, or only where the guard is"


def parser_of_commands() -> Parser:
    parser = Parser(
        prog="regstar",
        description="Find, check and use patrols against an attacker who watches every move.",
        epilog="Each has its own --help. With no file at hand: regstar solve example:office-1",
        example="""
            regstar solve sites.csv --speed 30 --cost 100 --attack-time 20min
            regstar report patrol.json
            regstar route patrol.json --base Depot --duration 8h --out night.html
        """,
    )
    parser.add_argument("--version", action="version", version=f"regstar-torch {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_solve(commands)
    _add_report(commands)
    _add_route(commands)
    _add_changeover(commands)
    _add_evaluate(commands)
    _add_simulate(commands)
    _add_bound(commands)
    _add_audit(commands)
    _add_graph(commands)
    _add_benchmark(commands)
    return parser


def _add_benchmark(commands: _Commands) -> None:
    add = _command(
        commands,
        "benchmark",
        "benchmark.run",
        "run the search on a fixed set of generated graphs",
        "regstar benchmark --only 'tree|signature' --seeds 2 --time-limit 5",
    ).add_argument
    add("--only", default="", metavar="PATTERN", help="a regular expression on the graphs' names")
    add("--seeds", type=int, default=3, metavar="N", help="runs on each graph (default: 3)")
    add("--time-limit", type=time, default=10, metavar="T", help="for each run (default: 10 s)")
    _add_json(add)


def _add_solve(commands: _Commands) -> None:
    parser = _command(
        commands,
        "solve GRAPH",
        "solve.run",
        "search for a patrol",
        """
        regstar solve sites.csv --speed 30 --cost 100 --attack-time 20min
        regstar solve example:office-1 --time-limit 10 --report office.html
        """,
    )
    add = parser.add_argument
    add("graph", nargs="+", metavar="GRAPH", help=f"{_GRAPH}; with several, each has one defender")
    _add_late(add, f"plan for trips that take this much longer (default: the start's, or {_LATE})")
    add("--defenders", type=int, metavar="K", help="how many guards (default: the start's, or 1)")
    add(
        "--survive", type=int, metavar="K", help="of those may be lost (default: the start's, or 0)"
    )
    add(
        "--time-limit",
        type=time,
        metavar="T",
        help=f"how long to search (default: {DEFAULT_SECONDS:g} s, or no limit with --restarts)",
    )
    add("--out", metavar="PATROL.json", help="default: patrol.json, or the next free patrol-N.json")
    add("--report", metavar="FILE.html", help="also write a report")
    add_site_flags(parser)

    add = parser.add_argument_group("more options").add_argument
    add(
        "--start",
        metavar="PATROL.json",
        help="improve on this patrol; its moves may all change, so demand visits with visit_every",
    )
    add("--compare", action="store_true", help="solve for 1 to K defenders, each in the time limit")
    add("--bound", action="store_true", help="also prove how much any patrol can be worth")
    _add_no_confidential(add)
    add(
        "--objective",
        choices=OBJECTIVES,
        default="protection",
        help="detection-time makes cost × time to detection small, and needs no attack time",
    )
    add("--attacker", choices=ATTACKERS, help=f"{_SEES} (default: the start's, or edge)")
    add(
        "--memory",
        type=memory,
        default="auto",
        metavar="N|auto",
        help="how many kinds of visit to one site the patrol may tell apart (default: auto)",
    )
    add("--restarts", type=int, metavar="N", help="stop after this many attempts")
    add("--seed", type=int, metavar="N", help="with --restarts, makes the result repeat")
    add("--threads", type=int, metavar="N", help="how many attempts at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--logdir", metavar="DIR", help="write curves for TensorBoard")
    add("--method", choices=METHODS, default="default", help="the search, or the paper's two")
    add("--normalisation", choices=NORMALISATIONS, help="for the paper's methods: N1 or Np")
    _add_json(add)
    add_reading_flags(parser)


def _add_report(commands: _Commands) -> None:
    add = _command(
        commands,
        "report PATROL.json",
        "patrols.run_report",
        "write a page about a patrol, or its map",
        "regstar report patrol.json --base Depot --no-confidential --out client.html",
    ).add_argument
    _add_patrol(add)
    add("--out", metavar="FILE.html", help="or FILE.svg for the map alone (default: PATROL.html)")
    add("--base", metavar="SITE", help="label this site on the map as the base")
    add(
        "--states", action="store_true", help="draw the memory and the moves (to PATROL-states.svg)"
    )
    add("--around", metavar="SITE", help="likewise, but only the moves to and from this site")
    add("--defender", type=int, metavar="N", help="of a team, the one whose states are drawn")
    add(
        "--site",
        action="append",
        metavar="NAME",
        help="a page for the client of this site alone; repeat it for more (to PATROL-client.html)",
    )
    _add_no_confidential(add)


def _add_route(commands: _Commands) -> None:
    parser = _command(
        commands,
        "route PATROL.json",
        "route.run",
        "draw shifts or a timed itinerary from a patrol",
        """
        regstar route patrol.json --base Depot --duration 4h \\
            --duty 22:00-06:00 --out today.csv --out today.html
        regstar route patrol.json --base Depot --duration 8h --after today.csv
        """,
    )
    add = parser.add_argument
    _add_patrol(add)
    add("--base", metavar="SITE", help="make shifts that begin and end here")
    add("--duration", type=time, metavar="T", help="how long a shift or the route lasts, as in 8h")
    add("--shifts", type=int, metavar="N", help="how many shifts for each defender (default: 1)")
    add("--depart", metavar="TIME", help="when to begin: 22:00, or 2030-01-31T22:00")
    _add_duty(add, "in place of --depart and --shifts, cover the next period of these hours")
    add(
        "--out",
        action="append",
        metavar="FILE",
        help="ending in .csv, .gpx, .geojson, or .html for a sheet for each driver; repeat it for "
        "several (default: standard output)",
    )
    add("--after", metavar="SHIFTS.csv", help="continue these shifts, or with --start replace them")
    add("--start", metavar="SITE", help="begin here, as after a call-out")
    add("--rest", type=time, metavar="T", help="the least time between two shifts of one guard")

    add = parser.add_argument_group("more options").add_argument
    add("--stops", type=int, metavar="N", help=f"or how many stops (default: {DEFAULT_STOPS})")
    add("--defender", type=int, metavar="N", help="of a team, only this one's route")
    add("--timezone", metavar="NAME", help="for clock times, as in Europe/Prague (default: here)")
    add("--format", choices=ROUTE_FORMATS, help="default: by the file's name, or csv")
    add("--seed", type=int, metavar="N", help="makes the route repeatable, and so predictable")


def _add_changeover(commands: _Commands) -> None:
    add = _command(
        commands,
        "changeover OLD.json NEW.json",
        "route.run_changeover",
        "move from one patrol to another at a random moment",
        "regstar changeover old.json new.json --out change.json",
    ).add_argument
    add("old", metavar="OLD.json", help="the patrol in use")
    add("new", metavar="NEW.json", help="the patrol to change to")
    add("--out", metavar="FILE.json", help="default: changeover.json, or the next free name")
    add(
        "--max-loss",
        default=CHANGE_LOSS,
        metavar="SHARE",
        help="how much of the highest cost the change may lose; more makes it sooner "
        f"(default: {as_percent(CHANGE_LOSS)}%)",  # argparse reads "%%" as one
    )
    _add_json(add)


def _add_evaluate(commands: _Commands) -> None:
    parser = _command(
        commands,
        "evaluate PATROL.json",
        "patrols.run_evaluate",
        "compute a patrol's value afresh",
        "regstar evaluate patrol.json --late 15%",
    )
    add = parser.add_argument
    _add_patrol(add)
    _add_late(add, "the value if trips take this much longer (default: the patrol's own)")
    add("--survive", type=int, metavar="K", help="the value if so many of a team are lost")
    add(
        "--graph",
        action="append",
        metavar="GRAPH",
        help="use this graph or list, not the patrol's own; repeat it for unlike defenders",
    )
    _add_json(add)
    add_site_flags(parser)
    add_reading_flags(parser)


def _add_simulate(commands: _Commands) -> None:
    add = _command(
        commands,
        "simulate PATROL.json",
        "patrols.run_simulate",
        "check a patrol's value by playing the best attack",
        "regstar simulate patrol.json",
    ).add_argument
    _add_patrol(add)
    add("--trials", type=int, default=TRIALS, metavar="N", help=f"how often (default: {TRIALS})")
    add("--seed", type=int, metavar="N", help="makes the estimate repeat")
    _add_json(add)


def _add_bound(commands: _Commands) -> None:
    parser = _command(
        commands,
        "bound GRAPH",
        "bound.run",
        "prove a value that no patrol can exceed",
        "regstar bound patrol.json --late 10% --time-limit 10",
    )
    add = parser.add_argument
    add("graph", metavar="GRAPH", help=f"a patrol's file, {_GRAPH}")
    add(
        "--time-limit",
        type=time,
        default=DEFAULT_SECONDS,
        metavar="T",
        help=f"how long to tighten it (default: {DEFAULT_SECONDS:g} s)",
    )
    _add_late(add, f"the bound if trips take this much longer (default: {_LATE})")
    add("--attacker", choices=ATTACKERS, default="edge", help=f"{_SEES} (default: edge)")
    add("--defenders", type=int, default=1, metavar="K", help="only 1 is supported")
    _add_json(add)
    add_site_flags(parser)
    add_reading_flags(parser)


def _add_audit(commands: _Commands) -> None:
    parser = _command(
        commands,
        "audit LOG.csv --graph GRAPH",
        "audit.run",
        "estimate any patrol's value from its log, or count its visits",
        """
        regstar audit scans.csv --graph patrol.json
        regstar audit scans.csv --graph patrol.json --visits --duty 22:00-06:00
        """,
    )
    add = parser.add_argument
    add("log", metavar="LOG.csv", help="a row for each visit, with the columns time and site")
    add("--graph", required=True, metavar="GRAPH", help=f"a patrol's file, {_GRAPH}")
    add("--visits", action="store_true", help="only count visits, gaps and broken rules")
    add("--out", metavar="FILE.html", help="with --visits, also write them as a page")
    _add_duty(add, "the hours in which the visits were owed; without them, no rule is called kept")
    add("--site", action="append", metavar="NAME", help="with --visits, show only such sites")
    add("--longest-gap", type=time, metavar="T", help="a longer one is a break between shifts")
    add("--attacker", choices=ATTACKERS, default="edge", help=f"{_SEES} (default: edge)")
    _add_json(add)
    add_site_flags(parser)

    add = parser.add_argument_group("reading the log").add_argument
    add(
        "--log-column",
        type=pair,
        action="append",
        metavar="ROLE=NAME",
        help="name the column for time, site, date, shift, defender, status, comment, or an axis",
    )
    add("--log-where", type=pair, action="append", metavar="COLUMN=VALUE", help="keep such rows")
    add("--log-layer", metavar="NAME", help="the log's sheet or file, if there are several")
    add("--log-dates", choices=DATE_KINDS, help="where the times have several readings")
    add(
        "--log-radius",
        type=float,
        default=NEAR_METRES,
        metavar="METRES",
        help=f"a position this near to a site is a visit (default: {NEAR_METRES:g})",
    )
    add("--log-timezone", metavar="NAME", help="that of its local times, as in Europe/Prague")
    add("--log-encoding", metavar="NAME", help="the log's text encoding")
    add("--step-seconds", type=time, metavar="S", help="for a graph with no clock (default: 1)")
    add_reading_flags(parser)


def _add_graph(commands: _Commands) -> None:
    parser = _command(
        commands,
        "graph INPUT --out GRAPH.json",
        "graph.run",
        "make a graph from a list of sites, or convert one",
        "regstar graph sites.csv --speed 30 --cost 100 --attack-time 20min --out g.json",
    )
    add = parser.add_argument
    add("input", metavar="INPUT", help="a list of sites, a table of times, or a graph")
    add("--out", required=True, metavar="GRAPH.json", help="or GRAPH.graphml")
    add(
        "--compact",
        action=argparse.BooleanOptionalAction,
        help="write a complete graph as a rule or a matrix (default: above 1,000 sites)",
    )
    _add_json(add)
    add_site_flags(parser)
    add_reading_flags(parser)


def _command(commands: _Commands, usage: str, run: str, summary: str, example: str) -> Parser:
    """`run` names the module and the function that carry the command out."""
    parser = commands.add_parser(
        usage.split()[0],
        help=summary,
        description=f"{summary.capitalize()}.",
        usage=f"regstar {usage} [options]",
        example=example,
        allow_abbrev=False,  # one that works today could become ambiguous with any new flag
    )
    parser.set_defaults(run=run)
    return parser


def _add_patrol(add: _Add) -> None:
    add("patrol", metavar="PATROL.json", help="a patrol or a team, as `regstar solve` writes it")


def _add_late(add: _Add, summary: str) -> None:
    add("--late", type=late, metavar="10%", help=summary)


def _add_duty(add: _Add, summary: str) -> None:
    add("--duty", metavar="22:00-06:00", help=summary)


def _add_no_confidential(add: _Add) -> None:
    add(
        "--no-confidential",
        dest="confidential",
        action="store_false",
        help="leave the patrol's moves and all that ranks the targets out of the report",
    )


def _add_json(add: _Add) -> None:
    add("--json", action="store_true", help="print one JSON object")


def add_site_flags(parser: Parser) -> None:
    """Those that most lists of sites need."""
    add = parser.add_argument_group(
        "the sites and what is at stake",
        "These fill in what the file leaves out. If it marks no target, every site is one. Times "
        "are in seconds or have a unit, as in 45min; on a graph with no clock they are in steps.",
    ).add_argument
    add("--speed", type=float, metavar="KM_PER_HOUR", help="how fast the guard travels")
    add("--streets", metavar="FILE.graphml", help="travel on this OSMnx street map")
    add("--times", metavar="FILE", help="or take the travel times from this matrix or edge list")
    add(
        "--attack-time",
        type=attack_time,
        metavar="T",
        help="how long an attack takes: 300, 5min, or a range such as 5-10min",
    )
    add("--cost", type=float, metavar="C", help="what a successful attack costs")
    add("--detection", type=float, metavar="P", help="the chance that a visit detects an attack")
    add("--stop-time", type=time, metavar="T", help="how long a visit takes")
    add("--visit-every", type=time, metavar="T", help="no target may ever wait longer for a visit")
    add("--per", type=time, metavar="T", help="the time in which a column counts visits, as in 8h")
    add("--sight", type=float, metavar="METRES", help="each stop also sees the targets this near")
    add(
        "--sight-detection",
        type=float,
        metavar="P",
        help="the chance that such a look detects an attack (default: that of a visit)",
    )
    add(
        "--spacing",
        type=float,
        metavar="METRES",
        help="turn lines and outlines into sites this far apart",
    )


def add_reading_flags(parser: Parser) -> None:
    """Those for a file that is read wrongly or refused. The message then names the flag."""
    add = parser.add_argument_group("reading the file").add_argument
    add(
        "--where",
        type=pair,
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such rows; repeat it for more values or more columns",
    )
    add(
        "--column",
        type=pair,
        action="append",
        metavar="ROLE=NAME",
        help=f"name the column for one of: {', '.join(ROLES)}",
    )
    add(
        "--skip-bad-rows", action="store_true", default=None, help="leave out rows with no location"
    )
    add(
        "--drop-far", action="store_true", default=None, help="leave out sites far from the streets"
    )
    add("--far", type=float, metavar="METRES", help=f"how far that is (default: {FAR_METRES:g})")
    add("--layer", metavar="NAME", help="the sheet, layer or file, if there are several")
    add("--crs", metavar="EPSG:N", help="the coordinate system, or a unit such as metres or feet")
    add("--metric", choices=METRICS, help="distance without streets (default: the direct line)")
    add("--encoding", metavar="NAME", help="the file's text encoding, if it is detected wrongly")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark, where 1.500 has two readings")
    add("--zeros", choices=ZEROS, help="what a time of 0 between two sites of a matrix means")
    add("--times-layer", metavar="NAME", help="the sheet of --times, if there are several")
    add("--times-unit", choices=TIME_UNITS, help="for a table of times that states none")
    add(
        "--directed", action=argparse.BooleanOptionalAction, help="whether a listed edge is one-way"
    )
    add(
        "--time-unit",
        type=time,
        metavar="T",
        help="round to whole steps of this length: travel up, and attack times down",
    )
    add("--time-attribute", metavar="NAME", help="a graph's edge attribute for the travel time")
