"""Routers' answers, lengths, workbooks and downloads: read right, or refused with the cause."""

import json
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import regstar_torch as rs

STAKES = {"cost": 1, "attack_time": 3600}
PLACES = {"Mill": (8.0, 47.0), "Barn": (8.02, 47.0), "Weir": (8.0, 47.03)}
TIMES = [[0, 110, 320], [120, 0, 430], [340, 450, 0]]
EDGES = {
    (a, b): t
    for a, row in zip(PLACES, TIMES, strict=True)
    for b, t in zip(PLACES, row, strict=True)
    if t
}


def with_answer(answer):
    rows = (
        f"{k},{name},{x},{y}\n" for k, (name, (x, y)) in zip((1, 2, 0), PLACES.items(), strict=True)
    )
    Path("sites.csv").write_text("id,name,lon,lat\n" + "".join(rows))
    Path("answer.json").write_text(json.dumps(answer))
    return rs.load_sites("sites.csv", times="answer.json", **STAKES)


@pytest.mark.parametrize(
    "answer",
    [
        {"durations": TIMES},
        {"times": TIMES},
        TIMES,
        {
            "rows": [
                {"elements": [{"status": "OK", "duration": {"value": t}} for t in row]}
                for row in TIMES
            ]
        },
        [
            {"duration": f"{TIMES[a][b]}s"}
            | {k: v for k, v in (("originIndex", a), ("destinationIndex", b)) if v}
            for b in (2, 0, 1)
            for a in (1, 2, 0)
        ],
    ],
)
def test_an_answer_is_in_the_order_of_the_list_whatever_the_ids(answer):
    assert with_answer(answer).edges == EDGES


def test_a_routers_positions_are_checked_against_the_list():
    backwards = [{"lon": x + 1e-4, "lat": y} for x, y in reversed(PLACES.values())]
    matrix = [[{"time": time} for time in row[::-1]] for row in TIMES[::-1]]
    with pytest.warns(rs.PatrolWarning, match="matched by position"):
        assert with_answer({"sources": [backwards], "sources_to_targets": matrix}).edges == EDGES
    with pytest.raises(rs.InputError, match="swapped"):
        with_answer(
            {"durations": TIMES, "sources": [{"location": p[::-1]} for p in PLACES.values()]}
        )
    with pytest.warns(rs.PatrolWarning, match="no route as asked for 1 pair,"):
        with_answer({"durations": TIMES, "fallback_speed_cells": [[0, 2]]})
    with pytest.raises(rs.InputError, match="it says 'The key is invalid'"):
        with_answer({"rows": None, "error_message": "The key is invalid"})


@pytest.mark.parametrize(
    "text",
    [
        "from,to,distance_km\nA,B,0.5\n",
        "from,to,length\nA,B,500\n",
        "from,to,Länge (m)\nA,B,500\n",
        "from,to,length\nA,B,0.5 km\n",
        "from,to,length\nA,B,500 m\n",
        "from,to,weight\nA,B,500 m\n",
        "metres,A,B\nA,0,500\nB,500,0\n",
    ],
)
def test_lengths_take_their_time_from_the_speed(text):
    Path("edges.csv").write_text(text)
    assert rs.load_sites("edges.csv", speed=18, **STAKES).edges == {
        ("A", "B"): 100,
        ("B", "A"): 100,
    }
    with pytest.raises(rs.InputError, match="--speed"):
        rs.load_sites("edges.csv", **STAKES)


def test_names_under_an_unknown_header_need_the_flag():
    Path("rooms.csv").write_text("wing,door\neast,D1\neast,D2\n")
    Path("edges.csv").write_text("from,to,time\nd1,d2,300\n")
    with pytest.raises(rs.InputError, match="--column name="):
        rs.load_sites("rooms.csv", times="edges.csv", **STAKES)
    graph = rs.load_sites("rooms.csv", times="edges.csv", columns={"name": "door"}, **STAKES)
    assert graph.vertices == ("D1", "D2")


def book(header, value, number_format):
    workbook = openpyxl.Workbook()
    for row in (["name", "x", "y", header], ["A", 0, 0, value], ["B", 500, 0, value]):
        workbook.active.append(row)
    for cell in workbook.active["D"][1:]:
        cell.number_format = number_format
    workbook.save("sites.xlsx")
    return rs.load_sites("sites.xlsx", speed=18, **STAKES).to_networkx().nodes["A"]


@pytest.mark.parametrize(
    ("header", "value", "number_format", "read"),
    [
        ("attack_time", 20, '0" min"', 1200),
        ("attack_time", 1.5, r"0.0\ \h;[Red]0", 5400),
        ("attack_time", 20, '0 "m"', 1200),
        ("cost", 40, "0_%;(0)_%", 40),
        ("cost", 40, '"$"#,##0.00', 40),
        ("detection", 80, '0"%"', 0.8),
        ("detection", 0.8, "0%", 0.8),
    ],
)
def test_a_number_is_read_as_it_is_shown(header, value, number_format, read):
    assert book(header, value, number_format)[header] == read


def test_a_formula_that_was_stored_as_0_is_refused():
    book("cost", 5, "0")
    with zipfile.ZipFile("sites.xlsx") as source, zipfile.ZipFile("stale.xlsx", "w") as stale:
        for name in source.namelist():
            stale.writestr(name, source.read(name).replace(b"<v>5</v>", b"<f>6*7</f><v>0</v>"))
    with pytest.raises(rs.InputError, match="formula never calculated"):
        rs.load_sites("stale.xlsx", speed=18, **STAKES)


def test_floors_and_outlines_are_not_dropped_in_silence(regstar):
    Path("tower.csv").write_text("name,x,y,Storey,owner\nA,0,0,G,me\nB,5,0,12,me\n")
    regstar("graph", "tower.csv", "--speed", 4, "--cost", 1, "--attack-time", 99, "--out", "g.json")
    assert "differ in 'Storey'" in regstar.err
    assert "'Storey', 'owner'" in regstar.out.partition("Not used")[2]
    Path("lot.csv").write_text(
        'name,wkt\nLot,"LINESTRING (0 0, 900 0)"\nHut,"LINESTRING (0 9, 9 9)"'
    )
    with pytest.warns(rs.PatrolWarning, match=r"--spacing: 'Lot' \(900 m\)$"):
        rs.load_sites("lot.csv", speed=4, crs="metres", **STAKES)


def test_a_download_with_names_by_language():
    elements = [
        {
            "type": "way",
            "id": 1,
            "center": {"lat": 47, "lon": 8},
            "tags": {"name": {"de": "Mühle", "en": "Mill"}},
        },
        {"type": "node", "id": 2, "lat": 47.01, "lon": 8, "tags": {"name": "Barn"}},
        {"type": "node", "id": 3, "lat": 47.02, "lon": 8},
    ]
    Path("query.json").write_text(json.dumps({"elements": elements}))
    assert rs.load_sites("query.json", speed=18, **STAKES).vertices == ("Mill", "Barn")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("m.waypoints", b"QGC WPL 110\n0\t1\t0\t16", "unknown format"),
        ("map.osm", b'<?xml version="1.0"?><osm version="0.6"></osm>', "XML, but not GraphML"),
        ("list.csv", b"%PDF-1.7", "application/pdf"),
        ("list.dat", b"what is this", "unknown format"),
    ],
)
def test_a_refusal_names_what_the_file_is(name, content, cause, regstar):
    Path(name).write_bytes(content)
    assert cause in regstar.error("graph", name, "--speed", 30, "--out", "g.json")
    Path("sites.csv").write_text("lat,lon\n47,8\n47.01,8\n")
    with pytest.raises(rs.InputError, match="must be GraphML"):
        rs.load_sites("sites.csv", streets=name, **STAKES)


@pytest.mark.parametrize(("ways", "seconds"), [("[1, 2]", 100), ("1", 177)])
def test_only_a_street_that_is_one_tunnel_cannot_be_joined(ways, seconds):
    streets = nx.MultiDiGraph(crs="local")
    streets.add_nodes_from(
        (k, {"x": 1000.0 * x, "y": 40.0 * y})
        for k, (x, y) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)])
    )
    for a, b, time in [(0, 1, 125), (1, 2, 1), (2, 3, 250), (3, 0, 1)]:
        tags = {"tunnel": "yes", "osmid": ways} if a == 0 else {}
        streets.add_edges_from([(a, b), (b, a)], travel_time=time, **tags)
    streets.graph.clear()
    nx.write_graphml(streets, "map.graphml")
    Path("sites.csv").write_text("name,x (m),y (m)\nA,100,1\nB,900,1\n")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        graph = rs.load_sites("sites.csv", streets="map.graphml", **STAKES)
    assert graph.edges["A", "B"] == pytest.approx(seconds, abs=1)
    assert any("tunnel in part" in str(warning.message) for warning in said) == (seconds == 100)


def test_numbered_cells_and_positions_as_addresses_give_the_order():
    cells = [
        [{"from_index": a, "to_index": b, "time": TIMES[a][b]} for b in (2, 0, 1)] for a in range(3)
    ]
    assert with_answer({"sources_to_targets": cells}).edges == EDGES
    rows = [{"elements": [{"duration": {"value": t}} for t in row[::-1]]} for row in TIMES[::-1]]
    addresses = [f"{lat},{lon}" for lon, lat in reversed(PLACES.values())]
    with pytest.warns(rs.PatrolWarning, match="matched by position"):
        assert with_answer({"originAddresses": addresses, "rows": rows}).edges == EDGES


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"distances": TIMES}, "no matrix of durations"),
        ({"code": "TooBig", "message": "Too many places"}, "Too many places"),
        ({"rows": [], "error_message": "No key"}, "No key"),
        ({"sites": 3}, "no list of records"),
    ],
)
def test_an_answer_without_times_is_called_that(answer, cause):
    with pytest.raises(rs.InputError, match=cause):
        with_answer(answer)


def test_a_bare_m_is_minutes_only_where_something_says_so():
    Path("edges.csv").write_text("from,to,Walk (m)\nA,B,5\n")
    with pytest.raises(rs.InputError, match=r"--speed.*--times-unit minutes"):
        rs.load_sites("edges.csv", **STAKES)
    assert rs.load_sites("edges.csv", times_unit="minutes", **STAKES).edges["A", "B"] == 300
    Path("edges.csv").write_text("from,to,Time (m)\nA,B,5\n")
    assert rs.load_sites("edges.csv", **STAKES).edges["A", "B"] == 300


def test_the_ends_of_edges_under_unknown_headers_need_the_flags():
    Path("edges.csv").write_text("kind,Tür 1,Tür 2,time\nhall,A,B,200\nstairs,B,C,300\n")
    with pytest.raises(rs.InputError, match="--column from="):
        rs.load_sites("edges.csv", **STAKES)
    ends = {"from": "Tür 1", "to": "Tür 2"}
    assert rs.load_sites("edges.csv", columns=ends, **STAKES).edges["C", "B"] == 300


def test_an_unknown_unit_in_a_number_format_is_refused():
    with pytest.raises(rs.InputError, match="stop_time '2 Std' is not a number"):
        book("stop_time", 2, '0 "Std."')


@pytest.mark.parametrize(
    "name",
    [
        {"de": None, "fr": "Mill"},
        {"languageCode": "en", "text": "Mill"},
        [{"language": "de", "value": "Mühle"}, {"language": "en", "value": "Mill"}],
        {"de": {"value": "Mühle"}, "en-GB": {"value": "Mill"}},
    ],
)
def test_records_with_a_name_by_language(name):
    records = [{"name": name, "lat": 47, "lon": 8}, {"name": "Barn", "lat": 47.01, "lon": 8}]
    Path("sites.json").write_text(json.dumps(records))
    assert rs.load_sites("sites.json", speed=18, **STAKES).vertices == ("Mill", "Barn")


@pytest.mark.parametrize(
    "text",
    [
        "name,x (m),y (m),Floor No.\nA,0,0,1\nB,9,0,7\n",
        "name,wkt\nA,POINT Z (8 47 0)\nB,POINT Z (8.0001 47 60)\n",
    ],
)
def test_other_signs_of_floors(text):
    Path("tower.csv").write_text(text)
    with pytest.warns(rs.PatrolWarning, match="as on one floor"):
        rs.load_sites("tower.csv", speed=4, **STAKES)


def test_a_slip_in_the_name_of_an_end_is_pointed_out():
    Path("edges.csv").write_text("from,to,time\nHall,Lab,200\nLAB.,Hall,300\n")
    with pytest.warns(rs.PatrolWarning, match="only in spelling.*'Lab' and 'LAB.'"):
        rs.load_sites("edges.csv", directed=False, **STAKES)


def test_neither_a_list_of_sites_nor_a_title_is_taken_for_edges():
    Path("sites.csv").write_text("name,cost,attack_time,weight\nA,100,300,1\nB,300,100,2\n")
    with pytest.raises(rs.InputError, match="no columns of latitude"):
        rs.load_sites("sites.csv", **STAKES)
    Path("matrix.csv").write_text("Travel time,,\n0,500,700\n500,0,900\n700,900,0\n")
    assert rs.load_sites("matrix.csv", **STAKES).edges["1", "3"] == 700


NUMBERED = [
    ({"originIndex": a, "destinationIndex": b}, TIMES[a][b]) for a in range(3) for b in range(3)
]


def test_answers_that_name_their_seconds():
    cells = [ends | {"routeSummary": {"travelTimeInSeconds": time}} for ends, time in NUMBERED]
    assert with_answer({"data": cells}).edges == EDGES
    rows = [[{"DurationSeconds": time} for time in row] for row in TIMES]
    assert with_answer({"RouteMatrix": rows}).edges == EDGES


def test_failed_cells_are_no_edges_and_doubtful_ones_get_a_warning():
    times, codes = [time for _, time in NUMBERED], [0, 1, 0, 0, 0, 3, 0, 0, 0]
    here = {"matrix": {"numDestinations": 3, "travelTimes": times, "errorCodes": codes}}
    without_first = dict(list(EDGES.items())[1:])
    with pytest.warns(rs.PatrolWarning, match="they are 1 to 2"):
        assert with_answer(here).edges == without_first
    assert with_answer({"times": [[0, 2**31 - 1, 320], *TIMES[1:]]}).edges == without_first
    google = [ends | {"duration": f"{time}s"} for ends, time in NUMBERED]
    google[2]["fallbackInfo"] = {"reason": "SERVER_ERROR"}
    with pytest.warns(rs.PatrolWarning, match="they are 0 to 2"):
        assert with_answer(google).edges == EDGES


@pytest.mark.parametrize(
    "cell",
    [
        "https://www.google.com/maps/place/X/@46.5,7.5,17z/data=!8m2!3d{y}!4d{x}",
        "https://www.openstreetmap.org/?mlat={y}&mlon={x}#map=9/46.5/7.5",
        '{{""type"": ""Point"", ""coordinates"": [{x}, {y}]}}',
        "{y}/{x}",
        "{y}, {x}, 412",
        "N {y}° E {x}°",
    ],
)
def test_a_cell_gives_its_place_and_not_the_middle_of_a_map(cell):
    rows = (f'{name},"{cell.format(x=x, y=y)}"\n' for name, (x, y) in PLACES.items())
    Path("sites.csv").write_text("name,where\n" + "".join(rows), encoding="utf-8")
    nodes = rs.load_sites("sites.csv", speed=36, **STAKES).to_networkx().nodes
    assert {name: (node["x"], node["y"]) for name, node in nodes.items()} == PLACES


def test_the_lengths_in_a_graph_file_take_their_time_from_the_speed():
    ring = nx.cycle_graph(list(PLACES))
    nx.set_edge_attributes(ring, "405.0", "length")
    nx.write_graphml(ring, "ring.graphml")
    with pytest.warns(rs.PatrolWarning, match="rounded up"):
        graph = rs.load_graph("ring.graphml", speed=36, **STAKES)
    assert set(graph.edges.values()) == {41}
    with pytest.raises(rs.InputError, match="give a --speed"):
        rs.load_graph("ring.graphml", **STAKES)
    graph.save("timed.json")
    with pytest.raises(rs.InputError, match="--speed applies"):
        rs.load_graph("timed.json", speed=5)


@pytest.mark.parametrize("cell", ["8:00/17:00", "8:00 17:00", "1.5; 2.5"])
def test_a_column_that_looks_like_pairs_gives_way_to_x_and_y(cell):
    Path("sites.csv").write_text(f"name,x,y,open\nA,0,0,{cell}\nB,300,400,{cell}\n")
    assert rs.load_sites("sites.csv", speed=36, **STAKES).edges["A", "B"] == 50
