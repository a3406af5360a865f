"""A matrix of travel times, as OSRM's table service and Valhalla's matrix service return it."""

from typing import Any

from ..._base import InputError
from ..table import Table

ROUTER_KEYS = ("durations", "sources_to_targets")


def is_router_answer(document: Any) -> bool:
    return isinstance(document, dict) and any(key in document for key in ROUTER_KEYS)


def read_router_answer(document: dict[str, Any]) -> Table:
    """Its rows are numbered from 0, in the order of the request."""
    try:
        matrix = document.get("sources_to_targets", document)
        if isinstance(matrix, dict):
            matrix = matrix["durations"]
        times = [[t["time"] if isinstance(t, dict) else t for t in row] for row in matrix]
        ends = [document.get(key) for key in ("sources", "destinations", "targets")]
    except (KeyError, TypeError):
        raise InputError("the router's answer has no matrix of durations") from None
    places = [
        [own.get("location") for own in end if isinstance(own, dict)]
        for end in ends
        if isinstance(end, list)
    ]
    if any(len(row) != len(times) for row in times) or places[:1] != places[-1:]:
        raise InputError(
            "the router's sources and destinations must be the same places, in one order"
        )
    rows = [(f"source {k}", [str(k), *map(str, row)]) for k, row in enumerate(times)]
    return Table(["seconds", *map(str, range(len(times)))], rows)
