"""One list of sites gives one graph, in whatever form it is written."""

import csv
import html
import io
import itertools
import json
import random
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pyproj
import pytest
import shapely

import regstar_torch as rs

pytestmark = pytest.mark.filterwarnings("ignore:these lines or outlines count as one point")

STAKES = {"speed": 36, "cost": 100, "attack_time": 3600}


def sites_of(seed):
    rng = random.Random(seed)
    lon, lat = rng.uniform(-170, 170), rng.uniform(-60, 60)
    names = rng.sample(
        ["Mill", "Café 3", "Pier, north", "Склад", "O'Hare", "A & B", "X"], rng.randint(3, 7)
    )
    return [
        (n, round(lon + rng.uniform(0, 0.1), 5), round(lat + rng.uniform(0, 0.1), 5)) for n in names
    ]


def write_csv(header, rows, rng):
    delimiter, text = rng.choice(",;\t|"), io.StringIO()
    lines = [[rng.choice([str.upper, str.lower, str.title])(name) for name in header], *rows]
    lines.insert(rng.randint(0, len(lines)), [])
    csv.writer(text, delimiter=delimiter).writerows([["Our sites"]] * rng.randint(0, 1) + lines)
    Path("s.csv").write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return "s.csv"


def sexagesimal(angle, letters):
    minutes, seconds = divmod(round(abs(angle) * 3600, 3), 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.3f}\"{letters[angle < 0]}"


def square(x, y):
    return shapely.box(x - 1e-3, y - 1e-3, x + 1e-3, y + 1e-3)


CELLS = {
    "decimal": (["lon", "lat"], lambda x, y: [x, y]),
    "xy": (["X (deg)", "Y (deg)"], lambda x, y: [x, y]),
    "letters": (
        ["Longitude (deg)", "lat_dd"],
        lambda x, y: [f"{abs(x)} {'EW'[x < 0]}", f"{'NS'[y < 0]}{abs(y)}"],
    ),
    "dms": (["lng", "lat"], lambda x, y: [sexagesimal(x, "EW"), sexagesimal(y, "NS")]),
    "pair": (["Location"], lambda x, y: [f"1 Main St\n({y}, {x})"]),
    "named pair": (["lon/lat"], lambda x, y: [f"{x},{y}"]),
    "wkt": (["Georeference"], lambda x, y: [f"POINT ({x} {y})"]),
    "outline": (["the_geom"], lambda x, y: [shapely.MultiPolygon([square(x, y)]).wkt]),
}


def as_geojson(sites, shape, crs=None):
    features = [
        {
            "id": k,
            "properties": {"@id": f"way/{k}", "name": name},
            "geometry": shape(x, y).__geo_interface__,
        }
        for k, (name, x, y) in enumerate(sites)
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    Path("s.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features} | named)
    )
    return "s.geojson"


def mercator(x, y):
    return shapely.Point(pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(x, y))


def as_kml(sites):
    marks = "".join(
        f"<Placemark><name>{html.escape(n)}</name><Point><coordinates>{x}, "
        f"{y},0</coordinates></Point></Placemark>"
        for n, x, y in sites
    )
    Path("s.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>', "utf-8"
    )
    return "s.kml"


def as_gpx(sites):
    points = "".join(
        f'<wpt lat="{y}" lon="{x}"><name>{html.escape(n)}</name></wpt>' for n, x, y in sites
    )
    Path("s.gpx").write_text(f'<?xml version="1.0"?><gpx version="1.1">{points}</gpx>', "utf-8")
    return "s.gpx"


def as_workbook(sites, sheets=("Sites",)):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for sheet in map(book.create_sheet, sheets):
        for row in (
            ["Our sites"],
            [],
            [None, "Site name", "Lon", "Lat"],
            *([None, *s] for s in sites),
        ):
            sheet.append(row)
    book.save("s.xlsx")
    return "s.xlsx"


def as_gis(sites, name):
    shapes = shapely.to_wkb([mercator(x, y) for _, x, y in sites])
    names = np.array([name for name, _, _ in sites], object)
    pyogrio.raw.write(
        name, shapes, [names], ["NAME"], geometry_type="Point", crs="EPSG:3857", encoding="utf-8"
    )
    return name


def zipped(name, pattern):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in Path().glob(pattern):
            archive.write(file, f"folder/{file}")
    return name


FILES = {
    "nad83": lambda s: as_geojson(s, shapely.Point, "urn:ogc:def:crs:EPSG::4269"),
    "mercator": lambda s: as_geojson(s, mercator, "EPSG:3857"),
    "polygons": lambda s: as_geojson(s, square),
    "lines": lambda s: as_geojson(
        s, lambda x, y: shapely.LineString([(x, y - 0.01), (x, y - 0.009), (x, y + 0.01)])
    ),
    "multipoints": lambda s: as_geojson(s, lambda x, y: shapely.MultiPoint([(x, y)])),
    "kml": as_kml,
    "kmz": lambda s: zipped("s.kmz", as_kml(s)),
    "gpx": as_gpx,
    "xlsx": as_workbook,
    "shp": lambda s: as_gis(s, "s.shp"),
    "zipped shp": lambda s: as_gis(s, "s.shp") and zipped("t.zip", "s.*"),
    "gpkg": lambda s: as_gis(s, "s.gpkg"),
}


def assert_same_graph(path, sites):
    graph = rs.load_sites(path, **STAKES)
    assert graph.targets == tuple(name for name, _, _ in sites)
    sphere = pyproj.Geod(a=6_371_008.8, f=0)
    for (a, *one), (b, *other) in itertools.permutations(sites, 2):
        assert graph.edges[a, b] - sphere.inv(*one, *other)[2] / 10 == pytest.approx(0.5, abs=0.51)


@pytest.mark.parametrize("form", CELLS)
def test_any_spelling_of_a_table(form):
    header, cells = CELLS[form]
    for seed in range(12):
        sites = sites_of(seed)
        rows = [[name, *cells(x, y)] for name, x, y in sites]
        assert_same_graph(write_csv(["district name", *header], rows, random.Random(seed)), sites)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", FILES)
def test_any_format(form, seed):
    assert_same_graph(FILES[form](sites_of(seed)), sites_of(seed))


@pytest.mark.parametrize("form", ["polygons", "nad83", "xlsx"])
def test_latitude_and_longitude_need_no_extra(form, monkeypatch):
    path = FILES[form](sites_of(0))
    for module in ("pyproj", "pyogrio"):
        monkeypatch.setitem(sys.modules, module, None)
    assert_same_graph(path, sites_of(0))


@pytest.mark.parametrize(("form", "module"), [("mercator", "pyproj"), ("kml", "pyogrio")])
def test_a_missing_extra_is_named_with_its_command(form, module, monkeypatch):
    path = FILES[form](sites_of(0))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(rs.InputError, match=r"pip install .*\[geo\]"):
        rs.load_sites(path, **STAKES)


def test_of_several_sheets_one_must_be_named():
    path = as_workbook(sites_of(0), ["North", "South"])
    with pytest.raises(rs.InputError, match="--layer: there are 'North', 'South'"):
        rs.load_sites(path, **STAKES)
    assert len(rs.load_sites(path, layer="south", **STAKES).targets) == len(sites_of(0))


def test_an_archive_is_measured_unpacked(monkeypatch):
    Path("s.kml").write_text("<kml>" + " " * 3_000_000 + "</kml>")
    monkeypatch.setattr("regstar_torch._base.limits.FILE_BYTES", 2**20)
    with pytest.raises(rs.InputError, match="unpacked, the file is larger than the limit of 1 MiB"):
        rs.load_sites(zipped("s.kmz", "s.kml"), **STAKES)


@pytest.mark.parametrize("form", ["kml", "kmz", "gpx", "xlsx", "zipped shp", "gpkg"])
def test_a_truncated_file_gets_a_clear_error(form, regstar):
    path = Path(FILES[form](sites_of(0)))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    assert str(path) in regstar.error("graph", path, "--speed", 5, "--out", "g.json")
