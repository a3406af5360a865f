"""From parsed options to graphs and checked paths."""

import argparse
from pathlib import Path
from typing import Any

from .._base import InputError, check_writable
from .._graphs import PatrolGraph
from .._readers import load_graph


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
