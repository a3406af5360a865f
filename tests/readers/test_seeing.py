"""Sight, fences and further threats in lists of sites."""

import json
from pathlib import Path

import pytest
from graphs import city
from reference import targets_of

import regstar_torch as rs

STAKES = {"speed": 36, "cost": 10, "attack_time": 300}
FLAGS = "--speed", 36, "--cost", 10, "--attack-time", 300


def sites(text, name="s.csv", **options):
    Path(name).write_text(text, encoding="utf-8")
    return rs.load_sites(name, **STAKES | options)


def sight_of(graph):
    return dict(zip(graph.targets, (sight for sight, _, _ in targets_of(graph)), strict=True))


def features(*shapes):
    records = [
        {"type": "Feature", "properties": about, "geometry": {"type": kind, "coordinates": points}}
        for kind, points, about in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": records})


def test_the_range_is_included_and_the_chance_is_the_targets_own():
    text = "name,x,y,detection\na,0,0,0.5\nb,30,40,0.8\nc,80.01,40,1\n"
    assert sight_of(sites(text, sight=50)) == {
        "a": {"a": 0.5, "b": 0.5},
        "b": {"b": 0.8, "a": 0.8},
        "c": {"c": 1},
    }
    assert sight_of(sites(text, sight=50, sight_detection=0.1))["b"] == {"b": 0.8, "a": 0.1}


@pytest.mark.parametrize(("sight", "sees"), [(1000, False), (1001, True)])
def test_degrees_are_measured_on_the_earth(sight, sees):
    graph = sites("name,lat,lon\na,49.2,16.6\nb,49.209,16.6\n", sight=sight)
    assert ("b" in sight_of(graph)["a"]) == sees


def test_each_stop_may_have_its_own_range():
    text = "name,x,y,cost,Sight (km)\ntower,0,0,0,0.3\na,200,0,,\nb,260,0,,0\nc,300,0,,20 m\n"
    seen = {target: set(sight) for target, sight in sight_of(sites(text, sight=60)).items()}
    assert seen == {"a": {"a", "tower"}, "b": {"b", "a", "tower"}, "c": {"c", "tower"}}


def test_rows_that_are_only_seen_and_further_threats():
    text = """name,x,y,threat,cost,attack_time,detection,can visit
        roof,0,30,,50,100,0.4,no
        vault,0,0,theft,100,60,0.9,
        vault,,,drill,400,600,,
        gate,500,0,fire,10,60,,yes
        gate,900,0,fire,10,60,,yes"""
    with pytest.warns(rs.PatrolWarning, match="repeated names"):
        graph = sites(text, sight=40)
    assert {vertex for edge in graph.edges for vertex in edge} == {"vault", "gate", "gate (2)"}
    assert sight_of(graph)["roof"]["vault"] == 0.4
    assert sight_of(graph)["vault: drill"]["vault"] == 1
    assert graph.to_networkx().nodes["vault: drill"]["attack_time"] == 600


def test_lines_and_outlines_become_fences():
    text = """name,wkt,can_visit
        yard,"POLYGON ((0 0, 100 0, 100 50, 0 50, 0 0), (10 10, 20 10, 20 20, 10 10))",no
        road,"LINESTRING (0 25, 110 25)",yes
        hut,POINT (300 25),yes"""
    graph = sites(text, spacing=50, sight=45, crs="metres")
    place = {name: (node["x"], node["y"]) for name, node in graph.to_networkx().nodes.items()}
    assert [place[f"road ({k})"] for k in (1, 2, 3)] == [(0, 25), (55, 25), (110, 25)]
    corners = [(0, 0), (50, 0), (100, 0), (100, 50), (50, 50), (0, 50)]
    assert [place[f"yard ({k})"] for k in range(1, 7)] == corners
    assert len(place) == 10


def test_a_fence_across_the_date_line():
    line = "LineString", [[179.999, 0], [-179.999, 0]], {"name": "pier"}
    graph = sites(features(line), "s.geojson", spacing=55)
    assert set(graph.edges.values()) == {6, 12, 17, 23}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            'name,wkt\nf,"LINESTRING (0 0, 9e5 0)"',
            {"spacing": 1e-3, "crs": "m"},
            "900,000,001 sites",
        ),
        ("name,x,y,can_visit\na,0,0,\nb,9,0,\nc,90,0,no", {"sight": 5}, "'c' cannot be visited"),
        ("name,x,y,can_visit\na,0,0,no\nb,9,0,no", {"sight": 50}, "no row can be visited"),
        ("name,x,y,can_visit\na,0,0,maybe", {}, "row 2: can_visit must be yes or no"),
        ("name,x,y,sight\na,0,0,-4", {}, "row 2: the sight"),
        ("name,x,y\na,0,0\nb,9,0", {"sight_detection": 0.5}, "goes with --sight"),
        ("name,x,y\na,0,0\nb,9,0", {"sight": 5, "sight_detection": 2}, "sight detection"),
        ("from,to,time\na,b,50\nb,a,50", {"sight": 5, "speed": None}, "needs positions, and 'a'"),
    ],
)
def test_bad_sight_is_refused(text, options, message):
    with pytest.raises(rs.InputError, match=message):
        sites(text, **options)


def test_a_city_with_sight_stays_compact_and_opens_whole():
    city(300)
    text = Path("sites.csv").read_text().replace("detection", "detection,can_visit")
    graph = sites(f"{text}\nlake,5000,5000,50,900,1,no", sight=2000)
    for name, compact in (("small.json", True), ("listed.json", False)):
        graph.save(name, compact=compact)
        again = rs.load_graph(name)
        assert (sight_of(again), again._data.game.travel.is_dense) == (sight_of(graph), True)
    assert Path("small.json").stat().st_size < 60_000
    assert json.loads(Path("small.json").read_text())["version"] == 5


def test_a_drone_on_a_fence_from_the_command_line(regstar):
    corners = [[16.6, 49.2], [16.61, 49.2], [16.61, 49.205], [16.6, 49.205], [16.6, 49.2]]
    mast = "Point", [16.6005, 49.2003], {"name": "mast", "can_visit": False}
    Path("f.geojson").write_text(features(("Polygon", [corners], {"name": "fence"}), mast))
    flags = *FLAGS[:-1], 150, "--spacing", 100, "--sight", 150, "--restarts", 2, "--seed", 0
    facts = regstar.json("solve", "f.geojson", *flags, "--out", "p.json", "--report", "p.html")
    assert (1 < facts["value"] < 10, facts["unvisited"]) == (True, 0)
    assert "no wall" in regstar("evaluate", "p.json").out
    page = Path("p.html").read_text(encoding="utf-8")
    assert ('id="sight"' in page, "no wall" in page, ">never" in page) == (True, True, False)
    assert "mast" not in regstar("route", "p.json", "--format", "gpx").out
