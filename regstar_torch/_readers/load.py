"""Opens a graph file of any supported format, or a built-in example."""

import os
from pathlib import Path
from typing import Any

from .._base import InputError, PathLike, blaming, parse_json, public, read_text
from .._graphs import Draft, PatrolGraph, graphml, node_link
from . import token_files
from .examples import example

_EXAMPLE = "example:"
_SITES_HINT = "this is a list of sites; make a graph of it with `regstar graph` or load_sites"


@public
def load_graph(
    source: PathLike,
    *,
    time: str | float = "time",
    cost: str | float = "cost",
    attack_time: str | float = "attack_time",
    detection: str | float = "detection",
    time_unit: float | None = None,
) -> PatrolGraph:
    """Read node-link JSON, GraphML, .blin, .in or .graph, or make `example:NAME`.

    The keywords are those of `PatrolGraph.from_networkx`.
    """
    with blaming(source):
        draft = _read(os.fspath(source))
        draft.adopt(
            {"time": time, "cost": cost, "attack_time": attack_time, "detection": detection}
        )
        return PatrolGraph(draft, time_unit)


def holds_sites(source: PathLike) -> bool:
    """Whether a file is a list of sites rather than a graph."""
    suffix = Path(source).suffix.lower()
    if suffix == ".json":
        with blaming(source):
            text = read_text(source)
            return '"Feature' in text and _is_geojson(parse_json(text))
    return suffix in (".csv", ".tsv", ".tab", ".txt", ".geojson")


def _is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature")


def _read(source: str) -> Draft:
    if source.startswith(_EXAMPLE):
        return example(source.removeprefix(_EXAMPLE))
    text, suffix = read_text(source), Path(source).suffix.lower()
    if suffix in (".blin", ".in"):
        return token_files.read_regstar(text, has_blindness=suffix == ".blin")
    if suffix == ".graph":
        return token_files.read_patrolling_sim(text)
    if text.lstrip().startswith("<"):
        return graphml.read(text)
    if suffix == ".json" or text.lstrip().startswith("{"):
        document = parse_json(text)
        if _is_geojson(document):
            raise InputError(_SITES_HINT)
        is_patrol = isinstance(document, dict) and "transitions" in document
        return node_link.read(document.get("graph") if is_patrol else document)
    if holds_sites(source):
        raise InputError(_SITES_HINT)
    raise InputError("unknown format: expected node-link JSON, GraphML, .blin, .in or .graph")
