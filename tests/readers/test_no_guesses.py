"""All that a file says is heeded, and what has two readings is refused with its flag."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import regstar_torch as rs

STAKES = {"cost": 1, "attack_time": 3600}


def nodes_of(text, name="s.csv", **options):
    Path(name).write_text(text, encoding="utf-8")
    return dict(rs.load_sites(name, **{"speed": 36} | STAKES | options).to_networkx().nodes)


def column(header, *cells, between=",", **options):
    rows = [("name", "lat", "lon", header)]
    rows += [(f"s{k}", "48.25", f"16.3{k}", f'"{cell}"') for k, cell in enumerate(cells)]
    return list(nodes_of("\n".join(map(between.join, rows)), **options).values())


@pytest.mark.parametrize(
    ("cells", "between", "costs"),
    [
        (("£1,250", "£80"), ",", [1250, 80]),
        (("1.250 €", "80 €"), ";", [1250, 80]),
        (("CHF 1'250.50", "CHF 80.-"), ";", [1250.5, 80]),
        (("1 250,5 kr", "80"), "\t", [1250.5, 80]),
        (("1,250", "80"), ",", [1250, 80]),
        (("1.125", "2"), ",", [1.125, 2]),
        (("2.500", "1.250.000"), ";", [2500, 1250000]),
        (("2.500", "0.75"), ";", [2.5, 0.75]),
    ],
)
def test_costs_as_people_type_them(cells, between, costs):
    assert [node["cost"] for node in column("cost", *cells, between=between)] == costs


@pytest.mark.parametrize("between", ",;\t")
def test_a_point_beside_coordinates_may_still_mark_thousands(between):
    with pytest.raises(rs.InputError, match=r"'7\.500' is ambiguous.*--decimal"):
        column("cost", "7.500", "300", between=between)
    read = [column("cost", "7.500", "300", between=between, decimal=d) for d in ("point", "comma")]
    assert [nodes[0]["cost"] for nodes in read] == [7.5, 7500]


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Detection [%]", "1", "detection", 0.01),
        ("detection_pct", "75", "detection", 0.75),
        ("visits per week", "7", "visit_every", 86400),
        ("Visits/hour", "4", "visit_every", 900),
        ("attack time \uff08min\uff09", "20", "attack_time", 1200),
        ("cost (EUR)", "20", "cost", 20),
    ],
)
def test_a_header_is_heeded(header, cell, name, value):
    assert column(header, cell, cell)[0][name] == value


@pytest.mark.parametrize(
    ("header", "cells", "options", "cause"),
    [
        ("detection (%)", ("0.9", "1"), {}, "says per cent"),
        ("visits per day", ("3", "3"), {"per": "8h"}, "period of its own"),
        ("visits per month", ("3", "3"), {"per": "8h"}, "period in .* is unknown"),
        ("sight (furlongs)", ("1", "1"), {}, "furlongs.* is unknown"),
        ("sight (100 m)", ("1", "1"), {}, "is unknown"),
        ("cost (k€)", ("1", "1"), {}, "--column 'cost="),
        ("cost", ("$5", "€5"), {}, "several currencies"),
        ("cost", ("5k", "5"), {}, "'5k' is not a number"),
    ],
)
def test_what_is_said_and_not_understood_is_refused(header, cells, options, cause):
    with pytest.raises(rs.InputError, match=cause):
        column(header, *cells, **options)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("s.gpx", '<gpx><wpt lat="48,1" lon="11,5"/></gpx>', "not made of numbers"),
        (
            "s.kml",
            "<kml><Point><coordinates>tbd</coordinates></Point></kml>",
            "not made of numbers",
        ),
        ("s.kml", "<kml><NetworkLink></NetworkLink></kml>", "links to other files"),
        ("t.csv", "time (ticks),A,B\nA,0,500\nB,600,0", "ticks.* is unknown"),
    ],
)
def test_what_a_library_would_pass_over_is_refused(name, text, cause):
    with pytest.raises(rs.InputError, match=cause):
        nodes_of(text, name)


def test_a_row_of_totals_is_no_site():
    with pytest.raises(rs.InputError, match="row 4 holds totals"):
        nodes_of("name,x,y\nA,10,20\nB,300,5\nTotal,310,25")
    assert "Total" in nodes_of("name,x,y\nA,10,20\nB,300,5\nTotal,90,400")


def test_a_pair_under_an_unknown_header_is_no_place():
    with pytest.raises(rs.InputError, match="--column point="):
        nodes_of("name,plot\nA,20.5/9.0\nB,21.5/8.5")
    assert nodes_of("name,plot\nA,20.5/9.0\nB,21.5/8.5", columns={"point": "plot"})["A"]["x"] == 9


@pytest.mark.parametrize(
    "link",
    [
        "https://www.google.com/maps/place/X/@1.5,2.5,9z/data=!3d3.5!4d4.5!8m2!3d{0}!4d{1}",
        "geo:0,0?q={0},{1}(Shed)",
        "geo:9.5,9.5?q={0},{1}",
        "https://maps.google.com/?ll=9.5,9.5&q={0}%2C{1}",
    ],
)
def test_a_link_gives_the_place_that_it_names(link):
    rows = [f'{name},"{link.format(-33.5, x)}"' for name, x in (("A", 151.25), ("B", 151.5))]
    assert [nodes_of("\n".join(["name,url", *rows]))["A"][axis] for axis in "xy"] == [151.25, -33.5]


def test_the_order_of_wkt_can_be_stated():
    text = "name,lat_lon\nA,POINT (50 8)\nB,POINT (50.1 8)"
    with pytest.raises(rs.InputError, match="either coordinate first"):
        nodes_of(text)
    assert nodes_of(text, columns={"lat_lon": "lat_lon"})["A"]["y"] == 50


def test_a_corner_never_turns_a_matrix_over():
    Path("t.csv").write_text("Destination,A,B\nA,0,300\nB,500,0")
    with pytest.raises(rs.InputError, match="--column 'from=Destination' or"):
        rs.load_sites("t.csv", **STAKES)
    graphs = (rs.load_sites("t.csv", columns={r: "Destination"}, **STAKES) for r in ("from", "to"))
    assert [graph.edges["A", "B"] for graph in graphs] == [300, 500]


def ring(size):
    corners = [(0, 0), (size, 0), (size, size), (0, size), (0, 0)]
    points = " ".join(f"{x},{y}" for x, y in corners)
    return f"<LinearRing><coordinates>{points}</coordinates></LinearRing>"


def test_a_polygon_is_one_fence_and_several_points_are_several_sites():
    polygon = f"<Polygon><outerBoundaryIs>{ring(0.0027)}</outerBoundaryIs>"
    polygon += f"<innerBoundaryIs>{ring(0.001)}</innerBoundaryIs></Polygon>"
    data = '<ExtendedData><Data name="detection (%)"><value>1</value></Data></ExtendedData>'
    kml = "<kml><Placemark><name>Yard</name>" + data + "{}</Placemark></kml>"
    posts = nodes_of(kml.format(polygon), "s.kml", spacing=100)
    assert (len(posts), posts["Yard (1)"]["detection"]) == (12, 0.01)
    points = "".join(f"<Point><coordinates>{x},0</coordinates></Point>" for x in (0, 0.05))
    with pytest.warns(rs.PatrolWarning, match="repeated names"):
        gates = nodes_of(kml.format(f"<MultiGeometry>{points}</MultiGeometry>"), "s.kml")
    assert [gate["x"] for gate in gates.values()] == [0, 0.05]


@pytest.mark.parametrize(
    "said",
    [
        {"remark": "runtime error: out of memory"},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 40},
    ],
)
def test_an_answer_that_is_cut_short_is_refused(said):
    features = [{"geometry": {"type": "Point", "coordinates": [8, y]}} for y in (47, 47.01)]
    answer = {"type": "FeatureCollection", "features": features}
    assert len(nodes_of(json.dumps(answer | {"numberMatched": 2}), "s.json")) == 2
    with pytest.raises(rs.InputError, match="not whole"):
        nodes_of(json.dumps(answer | said), "s.json")


@pytest.mark.parametrize(
    ("cell", "is_failed"),
    [
        ({"status": "ZERO_RESULTS"}, False),
        ({"Error": "NoRoute", "Duration": 0}, False),
        ({"status": "OVER_QUERY_LIMIT"}, True),
        ({"Error": "NoMatchOrigin", "Duration": 0}, True),
        ({"detailedError": {"code": "CELL_PROCESSING_ERROR"}}, True),
    ],
)
def test_a_cell_that_failed_is_no_missing_road(cell, is_failed):
    rows = [[{"Duration": 200 * (a != b)} for b in range(3)] for a in range(3)]
    rows[0][1] = cell
    Path("t.json").write_text(json.dumps({"RouteMatrix": rows}))
    if is_failed:
        with pytest.raises(rs.InputError, match="failed"):
            rs.load_sites("t.json", **STAKES)
    else:
        assert list(rs.load_sites("t.json", **STAKES).edges.values()) == [200] * 5


def seconds_of_log(regstar, header, times, *flags):
    Path("s.csv").write_text("name,x,y\nA,0,0\nB,30,0")
    rows = (f"{time},{'AB'[k % 2]}" for k, time in enumerate(times))
    Path("log.csv").write_text("\n".join([header + ",site", *rows]))
    command = "audit", "log.csv", "--graph", "s.csv", "--speed", 36, "--visits", *flags
    if not flags and header == "time":
        return regstar.error(*command)
    regstar(*command, "--json")
    return json.loads(regstar.out)["seconds"]


def test_a_year_of_two_digits_may_come_first(regstar):
    times = [f"{datetime(2027, 2, 3) + timedelta(hours=3 * k):%y/%m/%d %H:%M}" for k in range(17)]
    assert "--log-dates year-first" in seconds_of_log(regstar, "time", times)
    assert seconds_of_log(regstar, "time", times, "--log-dates", "year-first") == 48 * 3600


def test_numbers_that_look_like_a_spreadsheets_days(regstar):
    times = [45000.5 + 4.25 * k for k in range(9)]
    assert "--log-dates spreadsheet" in seconds_of_log(regstar, "time", times)
    assert seconds_of_log(regstar, "t (s)", times) == 34
    assert seconds_of_log(regstar, "time", times, "--log-dates", "none") == 34
