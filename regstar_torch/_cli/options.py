"""From parsed options to graphs and checked paths."""

import argparse
import difflib
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base import InputError, check_writable, show
from .._graphs import Attributes, PatrolGraph, data_of, duration, game_of
from .._readers import check_is_graph, holds_table, load_graph, load_sites

_SITE_OPTIONS = (
    *("speed", "metric", "streets", "far", "drop_far", "times", "directed", "stop_time"),
    *("where", "column", "crs", "layer", "skip_bad_rows", "encoding", "times_layer", "times_unit"),
    *("sight", "sight_detection", "spacing", "per", "decimal", "zeros"),
)


def stakes(options: argparse.Namespace) -> Attributes:
    return _given(options, ("cost", "attack_time", "detection", "time_unit", "visit_every"))


def _given(options: argparse.Namespace, names: Sequence[str]) -> Attributes:
    return {name: vars(options)[name] for name in names if vars(options)[name] is not None}


def has_graph_options(options: argparse.Namespace) -> bool:
    return bool(stakes(options) or _given(options, ("time_attribute", *_SITE_OPTIONS)))


def files_read(options: argparse.Namespace) -> list[str | None]:
    return [options.streets, options.times]


def graph_from(source: str, options: argparse.Namespace) -> PatrolGraph:
    given = _given(options, _SITE_OPTIONS)
    if holds_table(source):
        return _from_sites(source, options, given)
    encoding, speed = given.pop("encoding", None), given.pop("speed", None)
    given.pop("decimal", None)  # which may be meant for a log
    if given:
        check_is_graph(source, encoding)  # which may be the true cause
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"--{flag} applies to lists of sites, and {source} is a graph")
    time = options.time_attribute or "time"
    return load_graph(source, time=time, encoding=encoding, speed=speed, **stakes(options))


def _from_sites(source: str, options: argparse.Namespace, given: Attributes) -> PatrolGraph:
    if options.time_attribute:
        raise InputError(
            "--time-attribute applies to graph files; in a table, use --column time=NAME"
        )
    where = by_column(given.pop("where", ()))
    columns = dict(given.pop("column", ()))
    return load_sites(source, where=where, columns=columns, **given, **stakes(options))


def by_column(pairs: Sequence[tuple[str, str]]) -> dict[str, list[str]]:
    return {column: [value for name, value in pairs if name == column] for column, _ in pairs}


def check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    taken = [Path(path).resolve() for path in inputs if path]
    for output in (path for path in outputs if path is not None):
        check_writable(output)
        if Path(output).resolve() in taken:
            raise InputError(f"cannot write {output}: this command also reads or writes that file")
        taken.append(Path(output).resolve())


def reading_of(graph: PatrolGraph) -> dict[str, str]:
    """What the reader concluded, and the travel times that came of it."""
    trips = " to ".join(duration(graph, time) for time in game_of(graph).travel.time_range)
    if data_of(graph).seconds_per_step:
        trips += f", rounded up to steps of {data_of(graph).seconds_per_step:g} s"
    return data_of(graph).notes | {"Travel times": trips}


def vertex_called(graph: PatrolGraph, name: str | None) -> Any:
    vertices = {str(vertex): vertex for vertex in graph.vertices}
    if name is not None and name not in vertices:
        alike = difflib.get_close_matches(name, vertices, 1)
        raise InputError(
            f"there is no site {show(name)}" + "".join(f"; is it {show(other)}?" for other in alike)
        )
    return None if name is None else vertices[name]


def free_name(stem: str) -> str:
    """A default output never replaces a file."""
    numbered = (f"{stem}-{number}.json" for number in itertools.count(2))
    names = itertools.chain([f"{stem}.json"], numbered)
    unused = (name for name in names if not Path(name).exists())
    return next(name for name in unused if not any(Path().glob(name.replace(".", ".[0-9]*."))))
