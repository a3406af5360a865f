"""The flags of every command that reads a graph or a list of sites."""

import argparse

from .._base import FAR_METRES, METRICS, ROLES, TIME_UNITS
from .parsing import Parser, attack_time, pair, time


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
