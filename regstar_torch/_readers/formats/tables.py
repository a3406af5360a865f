"""Opens a table in any format, which it tells by the content."""

from pathlib import Path

from ..._base import InputError, PathLike, parse_json, read_bytes, text_of
from ..table import IsHeader, Table
from .archives import ZIP_SIGNATURE, members_of, one_layer
from .delimited import read_delimited
from .geojson import read_geojson
from .gis import GIS_SIGNATURES, SHAPEFILE_PARTS, read_gis
from .routers import is_router_answer, read_router_answer
from .waypoints import is_waypoints, read_waypoints
from .workbooks import read_workbook

_PACKED = (".shp", ".kml", ".gpkg", ".geojson", ".gpx", ".csv", ".tsv")


def read_table(
    path: PathLike,
    is_header: IsHeader,
    encoding: str | None,
    layer: str | None,
    flag: str = "--layer",
) -> Table:
    """`flag` is the one that names this file's layer."""
    try:
        return _read(path, is_header, encoding, layer)
    except InputError as error:
        raise InputError(str(error).replace("--layer", flag)) from None


def _read(path: PathLike, is_header: IsHeader, encoding: str | None, layer: str | None) -> Table:
    file, data = Path(path), read_bytes(path)
    if data.startswith(GIS_SIGNATURES[0]):
        beside = (other for other in file.parent.iterdir() if other.stem == file.stem)
        parts = {
            o.suffix.lower(): read_bytes(o) for o in beside if o.suffix.lower() in SHAPEFILE_PARTS
        }
        return read_gis(parts | {".shp": data}, layer, encoding)
    if data.startswith(ZIP_SIGNATURE):
        members = members_of(data)
        if "xl/workbook.xml" in members:
            return read_workbook(data, members, is_header, layer)
        files = {Path(name): content for name, content in members.items()}
        suffix = next((s for s in _PACKED if any(f.suffix.lower() == s for f in files)), None)
        own = [f for f in files if f.suffix.lower() == suffix]
        are_distinct = len({f.stem.casefold() for f in own}) == len(own)
        named = {f.stem if are_distinct else f.as_posix(): f for f in own}
        if suffix == ".gpkg" and len(named) == 1:
            return read_gis({".gpkg": files[own[0]]}, layer, encoding)
        file, layer = named[one_layer(list(named), layer, "file")], None
        data = files[file]
        if suffix == ".shp":
            parts = {
                f.suffix.lower(): c
                for f, c in files.items()
                if f.with_suffix("") == file.with_suffix("")
            }
            return read_gis({s: parts[s] for s in SHAPEFILE_PARTS if s in parts}, layer, encoding)
    elif layer is not None and not data.startswith(GIS_SIGNATURES):
        raise InputError("--layer applies to workbooks, GeoPackages and archives")
    if data.startswith(GIS_SIGNATURES):
        return read_gis({".gpkg": data}, layer, encoding)
    text = text_of(data, encoding)
    if is_waypoints(text):
        return read_waypoints(text)
    if file.suffix.lower() in (".json", ".geojson") or text.lstrip().startswith("{"):
        document = parse_json(text)
        return (read_router_answer if is_router_answer(document) else read_geojson)(document)
    return read_delimited(text, is_header)
