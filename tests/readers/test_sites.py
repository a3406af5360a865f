"""Lists of sites, as people really save them."""

import json
import warnings
from pathlib import Path

import pytest
from damage import damaged, json_values
from hypothesis import given, settings

import regstar_torch as rs

CLEAN = "name,lat,lon,cost\nCafé,45.5,-73.5,1200.5\n03,45.51,-73.5,80\n"
POINTS = [("Café", -73.5, 45.5, 1200.5), ("03", -73.5, 45.51, 80)]
GEOJSON = {
    "type": "FeatureCollection",
    "features": [
        {
            "properties": {"name": name, "cost": cost},
            "geometry": {"type": "Point", "coordinates": [x, y]},
        }
        for name, x, y, cost in POINTS
    ],
}


def load(content, name="sites.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return rs.load_sites(name, **{"speed": 36, "cost": 1, "attack_time": 600} | options)


def is_the_clean_graph(graph):
    nodes = graph.to_networkx().nodes(data=True)
    assert [(name, node["x"], node["y"], node["cost"]) for name, node in nodes] == POINTS
    # A hundredth of a degree is 1,111.95 m, at 10 m/s.
    assert graph.edges == {("Café", "03"): 112, ("03", "Café"): 112}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1200.5", "1 200.5"),
        "Location\nOur sites; May, 2030\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("45.51", '"45,51"'),
        "COST,Longitude (°),LATITUDE,Name\n1200.5,-73.5,45.5,Café\n80,-73.5,45.51,03",
        "id,X,Y,LNG,LAT,cost\nCafé,304000,5040000,-73.5,45.5,1200.5\n03,1,2,-73.5,45.51,80",
        "name,where,cost\nCafé,POINT (-73.5 45.5),1200.5\n03,POINT(-73.5 45.51),80".replace(
            "where", "the_geom"
        ),
        json.dumps(GEOJSON),
    ],
    ids=range(16),
)
def test_every_spelling_gives_the_same_graph(content):
    is_the_clean_graph(load(content))


def test_a_legacy_code_page_is_read_with_a_warning_or_by_name():
    with pytest.warns(rs.PatrolWarning, match="read as cp125.*Café"):
        is_the_clean_graph(load(CLEAN.encode("cp1252")))
    is_the_clean_graph(load(CLEAN.encode("cp850"), encoding="cp850"))


def test_columns_can_be_named_and_rows_picked():
    text = "what,up,across,worth,zone\nCafé,45.5,-73.5,1200.5,A\n03,45.51,-73.5,80,b\nx,,,,C\n"
    with pytest.raises(rs.InputError, match=r"the columns are 'what', 'up'.*--column"):
        load(text)
    columns = {"name": "what", "lat": "Up", "lon": "across", "cost": "worth"}
    is_the_clean_graph(load(text, columns=columns, where={"ZONE": ["a", "B"]}))
    with pytest.raises(rs.InputError, match=r"no row has 'D'.*'A', 'b', 'C'"):
        load(text, columns=columns, where={"zone": "D"})


@pytest.mark.parametrize(
    ("text", "options", "time"),
    [
        ("x,y\n0,0\n300,400", {}, 50),
        ("x,y\n0,0\n300,400", {"metric": "manhattan"}, 70),
        ("x,y\n0,0\n300,400", {"time_unit": 15}, 4),
        ("lat,lon\n0,179.995\n0,-179.995", {}, 112),
        ("lat,lon\n60,179.99\n60.01,-179.99", {"metric": "manhattan"}, 223),
    ],
)
def test_metrics(text, options, time):
    assert load(text, **options).edges["site 1", "site 2"] == time


def test_missing_and_repeated_names_and_shared_spots_are_reported():
    with pytest.warns(rs.PatrolWarning) as caught:
        graph = load("name,id,x,y\nBank,,0,0\nBank,,0,0\nBank (2),,0,50\n,07,0,70\n,,0,90")
    assert graph.targets == ("Bank", "Bank (3)", "Bank (2)", "07", "site 5")
    assert graph.edges["Bank", "Bank (3)"] == 1
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("without a name (2)", "repeated names", "same spot"))


def test_a_rows_own_stakes_win():
    graph = load("x,y,Attack time,detection\n0,0,90.7,80%\n5,5,,", detection=0.5).to_networkx()
    assert [(n["attack_time"], n["detection"]) for n in graph.nodes.values()] == [
        (90, 0.8),
        (600, 0.5),
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN.replace("45.51", ""), {}, r"row 3: the location is blank \(no lat\)"),
        (CLEAN.replace("45.51", "145.51"), {}, "row 3: the latitude 145.51 is outside"),
        (CLEAN.replace("45.51", "nan"), {}, "row 3: the lat 'nan' is not a number"),
        (CLEAN.replace("45.51", "45,51"), {}, "row 3 has 5 fields but the header has 4"),
        (CLEAN.replace("1200.5", "1.200"), {}, "row 2: the cost '1.200' is ambiguous"),
        (CLEAN.replace("1200.5", '"12'), {}, "row 2 cannot be read; check its quotes"),
        (CLEAN.replace("80", ""), {"cost": None}, "row 3 has no cost"),
        (CLEAN.replace("cost", "LAT"), {}, "several columns could hold lat"),
        ("x,y,detection\n0,0,90", {}, "row 2: the detection must be in"),
        ("x,y\n", {}, "no sites"),
        ("x,y\n" + "1,2\n" * 10_001, {}, "10,001 sites, above the limit"),
        (json.dumps(GEOJSON).replace("Point", "Polygon"), {}, "feature 1: the location 'Polygon'"),
        (CLEAN, {"speed": None}, "need a speed"),
        ("x,y\n0,0", {"metric": "great-circle"}, "need latitude"),
    ],
    ids=range(14),
)
def test_wrong_or_ambiguous_files_name_the_row_and_the_cause(text, options, message):
    with pytest.raises(rs.InputError, match=message):
        load(text, **options)


def gives_a_graph_or_a_clear_error(content, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        try:
            assert load(content, name).targets
        except rs.InputError as error:
            assert str(error).startswith(f"{name}: ")


@settings(max_examples=400)
@given(
    damaged(CLEAN)
    | damaged('x;y;wkt\n1,5;2;"POINT (1 2)"\n3;4;POINT (3 4)')
    | damaged("x;y\n1,5;2\n3;4")
)
def test_any_table_gives_a_graph_or_a_clear_error(content):
    gives_a_graph_or_a_clear_error(content, "sites.csv")


@settings(max_examples=200)
@given(json_values(GEOJSON))
def test_any_geojson_gives_a_graph_or_a_clear_error(document):
    gives_a_graph_or_a_clear_error(json.dumps(document), "sites.geojson")
