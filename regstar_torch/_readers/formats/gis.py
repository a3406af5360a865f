"""Shapefiles, GeoPackages, KML and GPX, by GDAL."""

import itertools
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely
from numpy.typing import NDArray

from ..._base import LONGITUDE_LATITUDE, InputError, needing, show
from ..table import GEOMETRY, UNSTATED, Table
from .archives import one_layer

GIS_SIGNATURES = (b"\x00\x00\x27\x0a", b"SQLite format 3")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_GDALS_OWN = re.compile(
    r"altitudeMode|tessellate|extrude|visibility|drawOrder|icon|(track|route)_.*id"
)
_NO_NUMBER = re.compile(  # which GDAL would read as 0
    r"""<coordinates>[\d\s,.+Ee-]*[^<\d\s,.+Ee-]|\sl(at|on)=["'](?![\d .+Ee-]+["'])[^>]*"""
)

_Record = dict[str, object]


def kind_of_xml(text: str) -> str | None:
    """ ".kml" or ".gpx"."""
    root = re.match(r"\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?(kml|gpx)[\s>]", text[:5000])
    return f".{root[1]}" if root else None


def read_xml(text: str, is_log: bool) -> Table:
    # GDAL goes by content, and would follow the links of a virtual source.
    if re.search("<!ENTITY|<OGRVRT|<NetworkLink[ >]", text):
        raise InputError("XML entities and links to other files are not read; export the places")
    if wrong := _NO_NUMBER.search(text):
        raise InputError(f"the position in {show(wrong[0])} is not made of numbers")
    text = re.sub(r"^\s*<\?xml.*?\?>\s*", "", text, count=1)  # it is now UTF-8
    table = read_gis({kind_of_xml(text) or "": text.encode()}, None, None, is_log)
    if not (is_log and re.search(r"<(\w+:)?Track[\s>]", text)):
        return table
    tracks = ElementTree.fromstring(text).iterfind(".//{*}Track")  # whose times GDAL drops
    pairs = (
        zip(each.findall("{*}when"), each.findall("{*}coord"), strict=False) for each in tracks
    )
    points = (
        {"time": at.text, GEOMETRY: f"POINT ({xy.text})"} for at, xy in itertools.chain(*pairs)
    )
    return Table.of_records("track point", points, LONGITUDE_LATITUDE)


def read_gis(
    parts: Mapping[str, bytes], layer: str | None, encoding: str | None, is_log: bool = False
) -> Table:
    """`parts` has each file's contents by its suffix."""
    try:
        import pyogrio
    except ImportError:
        raise needing("geo", "reading KML, GPX, a shapefile or a GeoPackage") from None
    main = ".shp" if ".shp" in parts else next(iter(parts))
    if main in (".shp", ".gpkg") and not parts[main].startswith(GIS_SIGNATURES):
        raise InputError("this is neither a shapefile nor a GeoPackage")
    if main == ".shp" and (missing := [part for part in (".shx", ".dbf") if part not in parts]):
        raise InputError(f"the shapefile lacks its {' and '.join(missing)} file")
    pyogrio.set_gdal_config_options({"LIBKML_LAUNDER_FIELD_NAMES": False})  # which drops units
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about fields and measures that are not used
        for suffix, data in parts.items():
            Path(folder, "sites" + suffix).write_bytes(data)
        path = Path(folder, "sites" + main)
        try:
            names = [name for name, shape in pyogrio.list_layers(path) if shape]
            if main in (".shp", ".gpkg"):
                names = [one_layer(names, layer if main == ".gpkg" else None, "layer")]
            read = {
                name: pyogrio.raw.read(path, layer=name, encoding=encoding, datetime_as_string=True)
                for name in (
                    ["waypoints", "route_points", "track_points"] if main == ".gpx" else names
                )
            }
            layers = {
                name: list(_records(facts, shapely.from_wkb(shapes).tolist(), fields))
                for name, (facts, _, shapes, fields) in read.items()
            }
        except InputError:
            raise
        except Exception as error:  # GDAL's errors have no common base
            raise InputError(f"it cannot be read: {error}".replace(folder, "")) from None
    if main == ".gpx":
        return Table.of_records("point", _of_gpx(layers, is_log), LONGITUDE_LATITUDE)
    if main == ".kml":
        marks = (mark | {"folder": name} for name in layers for mark in layers[name])
        return Table.of_records("placemark", marks, LONGITUDE_LATITUDE)
    crs = read[names[0]][0]["crs"]
    is_stated = crs and "undefined" not in crs[:60].lower()
    return Table.of_records("feature", layers[names[0]], crs if is_stated else UNSTATED)


def _records(
    facts: Mapping[str, Sequence[str]], shapes: list[object], fields: list[NDArray[np.generic]]
) -> Iterator[_Record]:
    """NaN is a blank, and has made floats of a field of whole numbers."""
    columns = {
        name: [None if v != v else int(v) if "int" in str(kind) else v for v in values.tolist()]
        for name, kind, values in zip(facts["fields"], facts["dtypes"], fields, strict=True)
        if not _GDALS_OWN.fullmatch(name)
    } | {GEOMETRY: shapely.to_wkt(shapes, rounding_precision=-1).tolist()}
    for row in zip(*columns.values(), strict=True):
        yield {name: value for name, value in zip(columns, row, strict=True) if value is not None}


def _of_gpx(layers: dict[str, list[_Record]], is_log: bool) -> list[_Record]:
    """Of a log, a timed track comes before the other points."""
    if is_log and (track := [point for point in layers["track_points"] if "time" in point]):
        return track
    marked = {point[GEOMETRY] for point in layers["waypoints"]}
    on_route = {p[GEOMETRY]: p for p in layers["route_points"] if p[GEOMETRY] not in marked}
    if not (marked or on_route):
        raise InputError("the GPX file has no waypoints; a track is no list, and a log needs times")
    return [*layers["waypoints"], *on_route.values()]
