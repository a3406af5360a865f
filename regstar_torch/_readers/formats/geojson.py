"""GeoJSON features."""

from typing import Any

from ..._base import InputError, show
from ..shapes import wkt_of_geojson
from ..table import GEOMETRY, Table


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") in (
        "FeatureCollection",
        "Feature",
        "MultiPoint",
    )


def read_geojson(document: Any) -> Table:
    if not isinstance(document, dict):
        raise InputError("GeoJSON must be an object, such as a FeatureCollection")
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if document.get("type") == "MultiPoint" and isinstance(document.get("coordinates"), list):
        features = [
            {"geometry": {"type": "Point", "coordinates": p}} for p in document["coordinates"]
        ]
    if not isinstance(features, list):
        raise InputError("the GeoJSON has no list of 'features'")
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number} is not an object: {show(feature)}")
        properties = feature.get("properties")
        record = {"id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}
        records.append(
            {k: v for k, v in record.items() if v is not None}
            | {GEOMETRY: wkt_of_geojson(feature.get("geometry"))}
        )
    return Table.of_records("feature", records, _crs(document.get("crs")))


def _crs(named: Any) -> str | None:
    """Old GeoJSON may name its system."""
    try:
        properties = named["properties"]
        return str(properties["name"]) if "name" in properties else f"EPSG:{properties['code']}"
    except (KeyError, TypeError):
        return None
