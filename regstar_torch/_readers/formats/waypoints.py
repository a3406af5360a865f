"""KML placemarks and GPX waypoints."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..._base import LONGITUDE_LATITUDE, InputError
from ..shapes import wkt_of_geojson
from ..table import GEOMETRY, Table

_DIMENSIONS = {"Point": 0, "LineString": 1, "outerBoundaryIs": 2}


def is_waypoints(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?(kml|gpx)[\s>]", text[:5000]))


def read_waypoints(text: str) -> Table:
    if "<!ENTITY" in text:
        raise InputError("XML entity declarations are not allowed")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not valid XML, perhaps truncated: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "kml":
        return Table.of_records("placemark", _placemarks(root), LONGITUDE_LATITUDE)
    points = root.findall("wpt") or root.findall("rte/rtept")
    if not points:
        raise InputError("the GPX file has no waypoints; a track is not a list of sites")
    return Table.of_records("waypoint", map(_waypoint, points), LONGITUDE_LATITUDE)


def _waypoint(point: Element) -> dict[str, Any]:
    place = f"POINT ({point.get('lon')} {point.get('lat')})"
    return {field.tag: field.text for field in point.iter() if len(field) == 0} | {GEOMETRY: place}


def _placemarks(root: Element) -> Iterator[dict[str, Any]]:
    folders = {mark: folder.findtext("name") for folder in root.iter("Folder") for mark in folder}
    for mark in root.iter("Placemark"):
        record = {"id": mark.get("id"), "folder": folders.get(mark), "name": mark.findtext("name")}
        record["description"] = mark.findtext("description")
        record |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
        record |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
        yield {k: v for k, v in record.items() if v is not None} | {GEOMETRY: _place(mark)}


def _place(mark: Element) -> str:
    parts = [
        (_DIMENSIONS[shape.tag], re.sub(r"\s*,\s*", ",", shape.findtext(".//coordinates", "")))
        for shape in mark.iter()
        if shape.tag in _DIMENSIONS
    ]
    kinds = "Point", "LineString", "Polygon"
    members = []
    for dimension, text in parts:
        points: Any = [point.split(",") for point in text.split()]
        coordinates = [points] if dimension == 2 else points if dimension else points and points[0]
        members.append({"type": kinds[dimension], "coordinates": coordinates})
    return wkt_of_geojson({"type": "GeometryCollection", "geometries": members})
