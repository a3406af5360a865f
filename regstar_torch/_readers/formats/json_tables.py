"""Tables in JSON: GeoJSON's features, OpenStreetMap's elements, and plain records."""

import itertools
import json
import math
import re
from typing import Any

import numpy as np
import shapely

from ..._base import LONGITUDE_LATITUDE, InputError, parse_json, show
from ..._graphs import Attributes
from ..table import GEOMETRY, Table, simplified
from .routers import is_router_answer, read_router_answer

_NO_TABLE = (
    "this JSON is no list of records, no GeoJSON with 'features', and no matrix from a known "
    "router; bring its table as CSV"
)
_OWN_KEYS = {"features", "elements", "nodes", "edges", "links", "graph", "format"}
_CUT_SHORT = "remark exceededtransferlimit truncated hasmore next nextpage nextpagetoken".split()
_TOTALS = "total totalcount totalfeatures numbermatched nhits count".split()


def is_json_table(document: object) -> bool:
    document = _unwrapped(document)
    if not isinstance(document, dict):
        return isinstance(document, list) and bool(document)
    is_geojson = document.get("type") in ("FeatureCollection", "Feature", "MultiPoint")
    return is_geojson or isinstance(document.get("elements"), list) or is_router_answer(document)


def _unwrapped(document: object) -> object:
    """The one list of records in a service's answer, or else the document itself."""
    if not isinstance(document, dict) or document.keys() & _OWN_KEYS or is_router_answer(document):
        return document
    lists = [v for v in document.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    return lists[0] if len(lists) == 1 else document


def read_json(text: str, is_log: bool) -> Table:
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text):  # a record on each line
        text = "[" + ",".join(filter(str.strip, text.split("\n"))) + "]"
    if is_router_answer(answer := parse_json(text)) or is_router_answer(_unwrapped(answer)):
        return read_router_answer(_unwrapped(answer))
    document = _unwrapped(answer)
    if isinstance(answer, dict):
        _check_is_whole(answer, answer.get("features") if document is answer else document)
    if isinstance(document, dict):
        is_overpass = isinstance(document.get("elements"), list)
        return _read_overpass(document) if is_overpass else _read_geojson(document, is_log)
    if not (isinstance(document, list) and document and all(type(r) is dict for r in document)):
        raise InputError(_NO_TABLE)
    if document[0].get("type") == "Feature":
        return _read_geojson({"features": document}, is_log)
    return Table.of_records("record", map(_flat, document), None)


def _check_is_whole(answer: dict[str, object], records: object) -> None:
    """A server may say that it gave up, or that there are further pages."""
    facts = answer | (own if isinstance(own := answer.get("properties"), dict) else {})
    count = len(records) if isinstance(records, list) else math.inf
    for key, value in facts.items():
        name = simplified(key)
        is_more = name in _TOTALS and isinstance(value, int) and value > count
        if is_more or (name in _CUT_SHORT and value):
            raise InputError(f"the answer is not whole: its {key} says {value!r:.200}; ask again")


def _wkt(geometry: object) -> str:
    """The shape, or else text that is an error only if its row is picked."""
    with np.errstate(all="ignore"):
        shape = shapely.from_geojson(json.dumps(geometry), on_invalid="ignore") if geometry else ""
    if shape is None:
        return str(geometry.get("type") if isinstance(geometry, dict) else geometry)
    return str(shape and shapely.to_wkt(shape, rounding_precision=-1))


def _read_geojson(document: Attributes, is_log: bool) -> Table:
    features = [document] if document.get("type") == "Feature" else document.get("features")
    features = [{"geometry": document}] if document.get("type") == "MultiPoint" else features
    if not isinstance(features, list):
        raise InputError(_NO_TABLE)
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number} is not an object: {show(feature)}")
        properties = feature.get("properties")
        record = {"id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}
        place = {GEOMETRY: _wkt(feature.get("geometry"))}
        fixes = _fixes(record, feature.get("geometry"), number) if is_log else []
        records += fixes or [_flat(record) | place]
    return Table.of_records("feature", records, _crs(document.get("crs")))


def _fixes(properties: Attributes, geometry: Any, number: int) -> list[Attributes]:
    """The points of a line that has a time for each, as converters from GPX write a track."""
    try:
        times = properties.get("coordTimes") or properties["coordinateProperties"]["times"]
        points = geometry["coordinates"]
        if geometry["type"] == "MultiLineString":
            times, points = itertools.chain(*times), itertools.chain(*points)
        pairs = zip(times, points, strict=True)
        return [{"time": time, GEOMETRY: f"POINT ({x} {y})"} for time, (x, y, *_) in pairs]
    except (KeyError, TypeError):
        return []
    except ValueError:
        raise InputError(f"feature {number} does not have one time for each point") from None


def _crs(named: Any) -> str | None:
    """Old GeoJSON may name its system."""
    try:
        properties = named["properties"]
        return str(properties["name"]) if "name" in properties else f"EPSG:{properties['code']}"
    except (KeyError, TypeError):
        return None


def _read_overpass(document: Attributes) -> Table:
    """The elements that have tags. The others are only the corners of ways."""
    elements = [element for element in document["elements"] if isinstance(element, dict)]
    records = []
    for element in [element for element in elements if element.get("tags")] or elements:
        place = element.get("center", element)
        if not (isinstance(place, dict) and "lat" in place and "lon" in place):
            raise InputError(
                f"the OpenStreetMap {element.get('type')} {element.get('id')} has no position; "
                "end the Overpass query with 'out center'"
            )
        point = f"POINT ({place['lon']} {place['lat']})"
        records.append(
            _flat({"id": element.get("id"), "tags": element.get("tags")}) | {GEOMETRY: point}
        )
    return Table.of_records("element", records, LONGITUDE_LATITUDE)


def _flat(properties: Attributes) -> Attributes:
    """OpenStreetMap's tags become columns."""
    if isinstance(tags := properties.get("tags"), dict):
        properties = tags | properties | {"tags": None}
    return {
        name: _text(name, value) if isinstance(value, dict | list) else value
        for name, value in properties.items()
        if value is not None
    }


def _text(name: str, value: object) -> str:
    is_by_language = "name" in simplified(name) or simplified(name) in ("title", "label", "address")
    return (is_by_language and _preferred(value)) or json.dumps(value, ensure_ascii=False)


def _preferred(names: object) -> str:
    """The English one, as in {"en": "Hall"} or [{"lang": "en", "value": "Hall"}], or the first."""
    if isinstance(names, list):
        names = {"en" if re.search("'en[-_']", str(one)) else k: one for k, one in enumerate(names)}
    if not isinstance(names, dict):
        return names.strip() if isinstance(names, str) else ""
    keys = [key for key in names if not re.match("@?(lang|locale)", str(key))]
    keys.sort(key=lambda key: not re.fullmatch("eng?([-_].*)?|primary", str(key)))
    return next(filter(None, (_preferred(names[key]) for key in keys)), "")
