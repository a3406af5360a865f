"""Opens a graph file of any supported format, or a built-in example."""

import os
import re
import warnings
from pathlib import Path

from .._base import (
    InputError,
    PathLike,
    PatrolWarning,
    Seconds,
    at_least_zero,
    blaming,
    in_steps,
    parse_json,
    positive,
    public,
    read_bytes,
    read_text,
    show,
)
from .._graphs import VISIT_EVERY, Draft, PatrolGraph, example, graph_of, graphml, node_link
from .._stored import newest_patrol
from .formats.archives import ZIP_SIGNATURE
from .formats.gis import GIS_SIGNATURES, kind_of_xml
from .formats.json_tables import is_json_table
from .formats.token_files import read_patrolling_sim, read_regstar
from .formats.tsplib import is_tsplib, read_tsplib

_EXAMPLE = "example:"
_TABLES = """.csv .tsv .tab .geojson .geojsonl .jsonl .ndjson .kml .kmz .gpx .xlsx .xlsm .xls .shp
    .gpkg .zip .wpml""".split()
_SITES_HINT = (
    "this is a list of sites or times; make a graph of it with `regstar graph` or load_sites"
)


@public
def load_graph(
    source: PathLike,
    *,
    time: str | float = "time",
    cost: str | float = "cost",
    attack_time: str | float | tuple[float, float] = "attack_time",
    detection: str | float = "detection",
    time_unit: float | None = None,
    encoding: str | None = None,
    visit_every: str | float = VISIT_EVERY,
    speed: float | None = None,
) -> PatrolGraph:
    """Read a graph from a file, or make one of the examples.

    Args:
        source: A file of node-link JSON, GraphML, TSPLIB, .blin, .in or .graph, or a patrol's
            file. Or an example: "example:office-2" is a building with two floors, and
            "example:grid-5-1" the first set of ten sites on a 5 × 5 grid.
        time: The edge attribute that holds the travel time, or a number for edges with none.
        cost: The node attribute that holds what a successful attack costs, or such a number.
        attack_time: Likewise for how long an attack takes, in the unit of the travel times.
        detection: Likewise for the chance that a visit detects an attack.
        time_unit: The length of one step. `PatrolGraph.from_networkx` says more of these five.
        encoding: The text's encoding, if it is detected wrongly.
        visit_every: The node attribute that holds the longest time allowed between two arrivals,
            or a number for the targets with none.
        speed: In km/h. The edges then hold metres, in `length` or in the attribute that `time`
            names, and every other time is in seconds.

    Returns:
        The graph.

    Raises:
        InputError: The file cannot be read as a graph. The message names the item at fault.
        OSError: The file cannot be opened.

    Examples:
        >>> rs.load_graph("example:office-1")
        PatrolGraph(14 vertices, 26 directed edges, 10 targets)
    """
    with blaming(source):
        draft = _read(os.fspath(source), encoding)
        if speed is not None:
            _time_by_speed(draft, "length" if time == "time" else str(time), speed)
            time, time_unit = "time", time_unit or 1
        step = draft.seconds_per_step
        time_unit = in_steps(time_unit, step, "the time unit")
        steps = in_steps(attack_time, step, "the attack time")
        longest = attack_time[-1] if isinstance(attack_time, tuple) and attack_time else attack_time
        if time_unit is None and (isinstance(longest, Seconds) or isinstance(visit_every, Seconds)):
            time_unit = 1  # so that it is rounded down to whole steps
        stakes = {"cost": cost, "attack_time": steps, "detection": detection}
        draft.adopt(
            {"time": time, **stakes, VISIT_EVERY: in_steps(visit_every, step, "--visit-every")}
        )
        return graph_of(draft, time_unit)


def _time_by_speed(draft: Draft, attribute: str, speed: float) -> None:
    seconds_per_metre = 3.6 / positive(speed, "the speed")
    if draft.seconds_per_step or not any(attribute in edge for _, _, edge in draft.edges):
        raise InputError(
            f"--speed applies to lists of sites, and to edges with a {show(attribute)} in metres "
            "and no clock, but this graph is neither"
        )
    for tail, head, edge in draft.edges:
        length = edge.get(attribute)
        if isinstance(length, str) and re.fullmatch(r"\d+(\.\d*)?", length):  # as OSMnx writes it
            length = float(length)
        metres = at_least_zero(length, f"the {attribute} of the edge {show(tail)} -> {show(head)}")
        edge["time"] = max(1, round(metres * seconds_per_metre, 9))
    draft.attributes |= {"seconds_per_step": 1, "speed_kmh": speed}


def holds_table(source: PathLike) -> bool:
    """Whether a file is for `load_sites` rather than a graph."""
    suffix = Path(source).suffix.lower()
    if suffix not in (".json", ".xml", ".txt"):
        return suffix in _TABLES
    with blaming(source), warnings.catch_warnings():
        warnings.simplefilter("ignore", PatrolWarning)  # the reader will give them
        text = read_text(source)
        if suffix != ".json":
            return bool(kind_of_xml(text)) if suffix == ".xml" else not is_tsplib(text)
        is_graph = re.search(r'"nodes"\s*:\s*\[\s*\{', text) and '"Feature"' not in text
        return not is_graph and is_json_table(parse_json(text))  # which is slow to parse twice


def check_is_graph(source: str, encoding: str | None) -> None:
    with blaming(source):
        _read(source, encoding)


def _read(source: str, encoding: str | None) -> Draft:
    if source.startswith(_EXAMPLE):
        return example(source.removeprefix(_EXAMPLE))
    suffix = Path(source).suffix.lower()
    if suffix in _TABLES and read_bytes(source).startswith((ZIP_SIGNATURE, *GIS_SIGNATURES)):
        raise InputError(f"a workbook, an archive or a GIS file: {_SITES_HINT}")
    text = read_text(source, encoding)
    if suffix in (".blin", ".in"):
        return read_regstar(text, has_blindness=suffix == ".blin")
    if suffix == ".graph":
        return read_patrolling_sim(text)
    if kind_of_xml(text):
        raise InputError(_SITES_HINT)
    if text.lstrip().startswith("<"):
        return graphml.read(text)
    if suffix == ".json" or text.lstrip().startswith("{"):
        document = parse_json(text)
        if is_json_table(document):
            raise InputError(_SITES_HINT)
        is_saved = isinstance(document, dict) and document.keys() & {"transitions", "patrols"}
        return node_link.read(newest_patrol(document).get("graph") if is_saved else document)
    if is_tsplib(text):
        return read_tsplib(text)
    if holds_table(source):
        raise InputError(_SITES_HINT)
    raise InputError(
        "unknown format: expected node-link JSON, GraphML, TSPLIB, .blin, .in or .graph"
    )
