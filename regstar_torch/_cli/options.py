"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from .._base import InputError, check_writable
from .._graphs import PatrolGraph
from .._readers import load_graph


def add_command(commands: Any, name: str, run: Any, summary: str) -> argparse.ArgumentParser:
    # An abbreviation that works today could become ambiguous with any new flag.
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_graph_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "filling in the graph",
        "These fill in what the file leaves out. If it marks no target, every vertex is one.",
    ).add_argument
    add("--cost", type=float, metavar="C", help="what a successful attack costs")
    add("--attack-time", type=float, metavar="D", help="how long an attack takes")
    add("--detection", type=float, metavar="P", help="the chance that a visit detects an attack")
    add("--time-unit", type=float, metavar="U", help="round times to whole steps of this length")
    add("--time-attribute", metavar="NAME", help="the edge attribute that holds the travel time")


def stakes(options: argparse.Namespace) -> dict[str, Any]:
    names = ("cost", "attack_time", "detection", "time_unit")
    return {name: vars(options)[name] for name in names if vars(options)[name] is not None}


def graph_from(source: str, options: argparse.Namespace) -> PatrolGraph:
    return load_graph(source, time=options.time_attribute or "time", **stakes(options))


def check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    taken = [Path(path).resolve() for path in inputs if path]
    for output in (path for path in outputs if path is not None):
        check_writable(output)
        if Path(output).resolve() in taken:
            raise InputError(f"cannot write {output}: this command also reads or writes that file")
        taken.append(Path(output).resolve())
