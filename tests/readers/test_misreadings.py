"""Units, coordinate systems and names: read rightly, or refused with the flag that settles it."""

import json
import re
from pathlib import Path

import networkx as nx
import pytest

import regstar_torch as rs


def load(text, encode="utf-8", **options):
    Path("s.csv").write_bytes(text.encode(encode))
    return rs.load_sites("s.csv", **{"speed": 36, "cost": 1, "attack_time": 600} | options)


@pytest.mark.parametrize(
    ("text", "options", "seconds"),
    [
        ("x (km),y (km)\n0,0\n3,4", {}, 500),
        ("x_ft,y_ft\n0,0\n3000,4000", {}, 153),
        ("x,y\n0,0\n3,4", {"crs": "km"}, 500),
        ("x,y\n0,0\n60,80", {}, 10),
        ("x,y\n10.1234,50.1234\n10.2234,50.1234", {"crs": "metres"}, 1),
        ("x,y\n0,8399737.89\n2000,8399737.89", {"crs": "EPSG:3857"}, 100),  # at 60° north
        ("x,y\n1000000,200000\n1000000,210000", {"crs": "EPSG:2263"}, 306),
        ('where\n"[10.0, 60.0]"\n"[10.1, 60.0]"', {"columns": {"lon_lat": "where"}}, 556),
        ("wkt\nSRID=3857;POINT (0 8399737.89)\nSRID=3857;POINT (2000 8399737.89)", {}, 100),
    ],
)
def test_lengths(text, options, seconds):
    assert load(text, **options).edges["site 1", "site 2"] == seconds


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("attack time (min)", "45", 2700),
        ("Attack_Time_Hours", "0.75", 2700),
        ("attackTime [h]", "45 min", 2700),
        ("attack_time", "0:45:00", 2700),
        ("attack_time", "1h 30min", 5400),
        ("attack_time_min", "4.1", 246),
    ],
)
def test_durations(header, cell, seconds):
    assert load(f"x,y,{header}\n0,0,{cell}\n9,9,{cell}")._data.game.attack_time[0] == seconds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n2.3522,48.8566\n13.4049,52.5200\n-3.7037,40.4167", "degrees or metres.*--crs"),
        ("x,y\n-8236662,4972612\n-8233801,4977652", "Web Mercator.*--crs"),
        ("x,y\n35.6895,139.6917\n35.6995,139.7017", "--column lon=NAME"),
        ('coordinates\n"[10.0, 60.0]"\n"[10.1, 60.0]"', "--column lat_lon=NAME"),
        ("x,y,attack time (shifts)\n0,0,1", "unit .* is unknown"),
        ("x,y,attack_time\n0,0,1:30", "hours or minutes"),
        ("lat,lon\n73.9 W,40.7 N", "wrong hemisphere"),
        ("lat,lon\n40°61′N,3°W", "not an angle"),
        ("POINT (1 2)\nPOINT (3 4)", "no columns"),
        ("name,lat,lon\nA,1,2\nB,,", "row 3.*--skip-bad-rows"),
    ],
)
def test_two_readings_are_refused(text, message):
    with pytest.raises(rs.InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Банк", "Склад")),
        ("cp1251", ("Почта", "Школа №3")),
        ("gbk", ("磨坊", "仓库", "码头", "诊所")),
        ("cp949", ("서울역", "은행", "병원", "학교")),
    ],
)
def test_other_scripts_are_read_and_the_flag_is_named(encoding, names):
    text = "name,x,y\n" + "\n".join(f"{name},{k}0,0" for k, name in enumerate(names))
    with pytest.warns(rs.PatrolWarning, match="--encoding"):
        assert load(text, encoding).targets == names


def test_the_summary_says_what_was_concluded(regstar):
    rows = [
        "A,4.1,52.1,9",
        "B,4.11,52.1,9",
        "C,4.1,52.11,9",
        "D,4.11,52.11,9",
        "Lost,-4.1,52.1,9",
        "Blank,,,9",
    ]
    Path("s.csv").write_text("\n".join(["SHOP NAME,lng,lat,attack time (h)", *rows]))
    regstar("graph", "s.csv", "--speed", 36, "--cost", 1, "--skip-bad-rows", "--out", "g.json")
    for part in ("name from 'SHOP NAME'", "attack_time in units of 3600 s", "560 km", "69 s to"):
        assert part in regstar.out
    assert re.search(r"^Far off +'Lost' \(row 6", regstar.out, re.M)
    assert "1 of 6 rows have no usable location, and are left out: 'Blank' (row 7)" in regstar.err


def test_stop_times_lengthen_the_edges_into_a_site_and_a_base_is_no_target():
    graph = load("name,x,y,cost,stop_time\nBase,0,0,0,0\nA,100,0,5,\nB,200,0,5,2 min", stop_time=30)
    assert graph.targets == ("A", "B")
    assert [graph.edges[edge] for edge in (("A", "Base"), ("Base", "A"), ("A", "B"))] == [
        10,
        40,
        130,
    ]
    graph.save("g.json", compact=True)
    assert rs.load_graph("g.json").edges == graph.edges


def test_graph_files_may_quote_numbers_and_use_capitals():
    nodes = [{"ID": "a", "Cost": "10", "Attack Time": "9"}, {"ID": "b", "Cost": 0}]
    Path("g.json").write_text(
        json.dumps({"Nodes": nodes, "Edges": [{"Source": "a", "Target": "b", "weight": "4"}]})
    )
    with pytest.raises(rs.InputError, match=r"'weight'.*--time-attribute"):
        rs.load_graph("g.json")
    graph = rs.load_graph("g.json", time="weight")
    assert (graph.targets, graph.edges["b", "a"], graph._data.game.attack_time[0]) == (("a",), 4, 9)


def test_graphml_defaults_hold_by_way_of_networkx():
    source = nx.path_graph("ab")
    source.graph.update(node_default={"cost": 7, "attack_time": 9}, edge_default={"time": 3})
    source.nodes["a"]["cost"] = 2
    source.edges["a", "b"]["label"] = "road"
    graph = rs.PatrolGraph.from_networkx(source)
    assert (graph._data.game.cost.tolist(), graph.edges["a", "b"]) == ([2, 7], 3)


def test_a_yed_drawing_keeps_its_labels():
    node = (
        '<node id="n{0}"><data key="g"><y:ShapeNode><y:Geometry x="{0}0" y="0"/>'
        "<y:NodeLabel>{1}<y:LabelModel> </y:LabelModel></y:NodeLabel></y:ShapeNode></data></node>"
    )
    Path("g.graphml").write_text(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
        'xmlns:y="http://www.yworks.com/xml/graphml">'
        '<key id="g" yfiles.type="nodegraphics"/><graph>'
        f'{node.format(1, "Mill")}{node.format(2, "Depot")}<edge source="n1" target="n2">'
        '<data key="g"><y:PolyLineEdge><y:EdgeLabel>7</y:EdgeLabel></y:PolyLineEdge></data>'
        "</edge></graph></graphml>"
    )
    graph = rs.load_graph("g.graphml", time="label", cost=1, attack_time=20)
    assert graph.edges == {("Mill", "Depot"): 7, ("Depot", "Mill"): 7}
    assert graph.to_networkx().nodes["Depot"]["x"] == 20
