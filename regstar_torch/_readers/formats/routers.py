"""A router's matrix of times: OSRM's, Valhalla's, GraphHopper's, Google's, and those like them."""

import json
import re
from typing import Any

from ..._base import InputError, Position, counted, listing, warn
from ..._graphs import Attributes
from ..numbers import is_number
from ..places import pair_in
from ..table import Table

_MATRICES = "durations", "times", "sources_to_targets", "rows", "matrix", "RouteMatrix", "solution"
_OTHER_ANSWERS = "distances", "routes", "paths", "error", "error_message", "message"
_IN_SECONDS = re.compile(r'"(?:travelTimeInSeconds|DurationSeconds)": ([\d.]+)')
_VIOLATING = 3  # HERE's code for a route that breaks a restriction
_HERE = {0: "OK", 1: "no_route", _VIOLATING: "OK"}
_FAULTS = "status", "statusCode", "Error", "error", "detailedError"
_SAYS_NO_ROUTE = re.compile("(?i)ZERO_RESULTS|ROUTE_?NOT_?FOUND|NO_?ROUTE")
_NO_WAY = 2**31 - 1  # as GraphHopper writes it
_INDICES = ("originIndex", "from_index"), ("destinationIndex", "to_index")
_ENDS = (
    ("sources", "origin_addresses", "originAddresses"),
    ("destinations", "targets", "destination_addresses", "destinationAddresses"),
)


def is_router_answer(document: object) -> bool:
    """Also one that holds no times, so that its refusal can say so."""
    if isinstance(document, list):
        return any(isinstance(cell, list) or _has_index(cell) for cell in document[:3])
    keys = document.keys() if isinstance(document, dict) else set()
    return bool(keys & {*_MATRICES, *_OTHER_ANSWERS}) and not keys & {"nodes", "graph", "features"}


def _has_index(cell: object) -> bool:
    return isinstance(cell, dict) and any(key in cell for keys in _INDICES for key in keys)


def read_router_answer(document: Any) -> Table:
    """Its rows are numbered from 0, in the order of the request."""
    about = document if isinstance(document, dict) else {}
    try:
        times = _matrix(document)
        sources, destinations = (_places(about, keys) for keys in _ENDS)
        guesses = [f"{tail} to {head}" for tail, head in _guesses(document)]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        said = next(filter(None, map(about.get, (*_OTHER_ANSWERS[3:], "status"))), None)
        raise InputError(
            "the router's answer has no matrix of durations"
            + (f"; it says {said!r:.200}" if said else " that can be read; bring one as CSV")
        ) from None
    if any(len(row) != len(times) for row in times) or (
        sources and destinations and sources != destinations
    ):
        raise InputError(
            "the router's sources and destinations must be the same places, in one order"
        )
    if guesses:
        warn(
            f"the router found no route as asked for {counted(len(guesses), 'pair')}, and its "
            f"fallback estimated the times; counted from 0, they are {listing(guesses, 5)}"
        )
    rows = [(f"source {k}", [str(k), *map(str, row)]) for k, row in enumerate(times)]
    positions = [place for place in sources or destinations if isinstance(place, tuple)]
    return Table(
        ["seconds", *map(str, range(len(times)))],
        rows,
        request=positions if len(positions) == len(times) else [],
    )


def _matrix(document: Any) -> list[list[object]]:
    rows = document
    while isinstance(rows, dict):
        if "travelTimes" in rows:  # HERE's are one long list
            times, width = rows["travelTimes"], rows["numDestinations"]
            codes = zip(times, rows.get("errorCodes") or [0] * len(times), strict=True)
            times = [{"time": t, "error": _HERE.get(code, f"code {code}")} for t, code in codes]
            times = list(map(_seconds, times))
            return [times[first : first + width] for first in range(0, len(times), width)]
        rows = rows[next((key for key in _MATRICES if key in rows), "")]
    rows = [row.get("elements", [row]) if isinstance(row, dict) else row for row in rows]
    if not _has_index(rows[-1][-1]) and not _has_index(rows[0][0]):
        return [list(map(_seconds, row)) for row in rows]
    numbered = {_ends(cell): _seconds(cell) for row in rows for cell in row}  # in any order
    tails, heads = (sorted(set(ends)) for ends in zip(*numbered, strict=True))
    if len(numbered.keys() | {(k, k) for k in tails}) < len(tails) * len(heads):
        raise InputError("the router's answer is not whole: some pairs have no cell")
    return [[numbered.get((tail, head)) for head in heads] for tail in tails]


def _ends(cell: Attributes) -> tuple[int, ...]:
    """Google's Routes API leaves out an index of 0."""
    return tuple(cell.get(google) or cell.get(valhalla) or 0 for google, valhalla in _INDICES)


def _guesses(document: Any) -> list[tuple[int, ...]]:
    if isinstance(document, dict) and isinstance(here := document.get("matrix"), dict):
        codes = enumerate(here.get("errorCodes", ()))
        return [divmod(k, here["numDestinations"]) for k, code in codes if code == _VIOLATING]
    if isinstance(document, dict):
        return document.get("fallback_speed_cells") or []
    return [_ends(cell) for cell in document if isinstance(cell, dict) and "fallbackInfo" in cell]


def _seconds(cell: Any) -> object:
    if not isinstance(cell, dict):
        return None if cell == _NO_WAY else cell
    faults = [
        cell[key] for key in _FAULTS if cell.get(key) not in (None, {}, {"code": 0}, "OK", 200)
    ]
    if _SAYS_NO_ROUTE.search(f"{cell.get('condition')} {faults and cell}"):
        return None
    if faults:
        raise InputError(f"a cell of the router's answer failed: {faults[0]!r:.200}; ask again")
    time = cell.get("duration_in_traffic") or cell.get(
        "duration", cell.get("time", cell.get("Duration"))
    )
    if time is None:
        return match[1] if (match := _IN_SECONDS.search(json.dumps(cell))) else None
    if isinstance(time, dict) and _has_index(cell):
        raise ValueError  # no known router numbers such cells, so their unit is unknown
    return time["value"] if isinstance(time, dict) else re.sub("s$", "", str(time))


def _places(document: Attributes, keys: tuple[str, ...]) -> list[Position | str]:
    items: list[Any] = next(
        (document[key] for key in keys if isinstance(document.get(key), list)), []
    )
    places: list[Position | str] = []
    for item in items[0] if len(items) == 1 and isinstance(items[0], list) else items:
        if isinstance(item, str):
            lat, lon = pair_in(item) or ("", "")  # Google repeats a position that has no address
            places.append((float(lon), float(lat)) if is_number(lat) and is_number(lon) else item)
        elif isinstance(item, dict) and ("lat" in item or item.get("location")):
            lon, lat = item.get("location") or (item["lon"], item["lat"])
            places.append((float(lon), float(lat)))
    return places
