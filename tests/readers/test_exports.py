"""Files as other programs write them, which have a right reading that is easy to miss."""

import json
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import regstar_torch as rs

STAKES = {"cost": 1, "attack_time": 900}
SITES = "name,x (km),y (km)\nA,0,0\nB,2,0\nC,0,3"
SECONDS = [[0, 240, 360], [250, 0, 420], [370, 430, 0]]


def load(name, text, **options):
    Path(name).write_text(text)
    return rs.load_sites(name, **STAKES, **options)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"code": "Ok", "durations": SECONDS}),
        json.dumps({"sources_to_targets": [[{"time": t} for t in row] for row in SECONDS]}),
        json.dumps({"sources_to_targets": {"durations": SECONDS}}),
        ",V1,V2,V3\n1,0,240,360\n2,250,0,420\n3,370,430,0",
        "B,0,250,420\nA,240,0,360\nC,430,370,0",
    ],
)
def test_spellings_of_a_matrix(text):
    Path("times").write_text(text)
    edges = load("s.csv", SITES, times="times").edges
    assert [edges[pair] for pair in (("A", "B"), ("B", "A"), ("C", "B"))] == [240, 250, 430]


def test_minutes_are_not_taken_for_seconds():
    Path("t.csv").write_text(",A,B,C\nA,0,4,6\nB,4,0,7\nC,6,7,0")
    with pytest.raises(rs.InputError, match=r"km/h.*--times-unit"):
        load("s.csv", SITES, times="t.csv")
    assert load("s.csv", SITES, times="t.csv", times_unit="minutes").edges["A", "C"] == 360
    with pytest.warns(rs.PatrolWarning, match="--times-unit"):
        rs.load_sites("t.csv", **STAKES)


def test_a_zero_has_two_readings():
    text = ",A,B,C\nA,0,60,0\nB,60,0,90\nC,0,90,0"
    with pytest.raises(rs.InputError, match="--zeros no-edge or --zeros same-spot"):
        load("t.csv", text)
    assert [len(load("t.csv", text, zeros=z).edges) for z in ("no-edge", "same-spot")] == [4, 6]


def test_lines_are_edges_or_decoration():
    edges = 'from,to,seconds,wkt\nA,B,70,"LINESTRING (0 0, 1 1)"\nB,A,80,"LINESTRING (1 1, 0 0)"'
    assert load("e.csv", edges).edges == {("A", "B"): 70, ("B", "A"): 80}
    mixed = 'name,wkt\nA,POINT (0 0)\nB,POINT (0 0.01)\nfence,"LINESTRING (0 0, 0 0.02)"'
    with pytest.warns(rs.PatrolWarning, match="lines beside the points are left out"):
        assert load("s.csv", mixed, speed=5).vertices == ("A", "B")


def workbook(*detections):
    book = openpyxl.Workbook()
    book.active.append(["name", "x (m)", "y (m)", "detection (%)"])
    for k, detection in enumerate(detections):
        book.active.append([f"s{k}", 100 * k, 0, detection])
        book.active.cell(k + 2, 4).number_format = "0%"
    return book


def detections_in(book):
    book.save("s.xlsx")
    graph = rs.load_sites("s.xlsx", speed=5, **STAKES)
    return rs.StateSpace(graph).target_detection.tolist()


def test_workbooks_are_read_as_they_look():
    book = workbook(0.5, None, 0.25)
    book.active.merge_cells("D2:D3")
    assert detections_in(book) == [0.5, 0.5, 0.25]
    book.active.row_dimensions[4].hidden = True
    with pytest.warns(rs.PatrolWarning, match=r"1 rows .* hidden"):
        detections_in(book)
    with pytest.raises(rs.InputError, match=r"row 3.*formula"):
        detections_in(workbook(0.5, "=D2"))


def test_two_packed_files_of_one_name():
    with zipfile.ZipFile("s.zip", "w") as archive:
        archive.writestr("old/s.csv", SITES)
        archive.writestr("new/s.csv", SITES + "\nD,1,1")
    with pytest.raises(rs.InputError, match="--layer"):
        rs.load_sites("s.zip", speed=5, **STAKES)
    assert len(rs.load_sites("s.zip", speed=5, layer="new/s.csv", **STAKES).vertices) == 4


def test_coordinate_systems():
    assert load("s.csv", SITES, speed=36, crs="metres").edges["A", "B"] == 200
    swedish = "name,X,Y\nA,6400000,320000\nB,6401000,320000"
    with pytest.raises(rs.InputError, match=r"X is the northing.*--column x="):
        load("s.csv", swedish, speed=36, crs="EPSG:3006")
    graph = load("s.csv", swedish, speed=36, crs="EPSG:3006", columns={"x": "Y", "y": "X"})
    assert graph.to_networkx().nodes["A"]["y"] == pytest.approx(57.7, abs=0.1)
    paris = "+proj=longlat +ellps=WGS84 +pm=paris"
    graph = load("s.csv", "name,x,y\nA,0,48\nB,0.01,48", speed=36, crs=paris)
    assert graph.to_networkx().nodes["A"]["x"] == pytest.approx(2.337, abs=0.01)


def test_waypoints_and_folders():
    own = '<wpt lat="1" lon="1"><name>A</name><extensions><g:name>Z</g:name></extensions></wpt>'
    route = '<rte><rtept lat="1" lon="1.01"><name>B</name></rtept></rte>'
    assert load("s.gpx", f"<gpx xmlns:g='g'>{own}{route}</gpx>", speed=5).vertices == ("A", "B")
    pin = "<Placemark><name>A</name><Point><coordinates>1,1</coordinates></Point></Placemark>"
    other = pin.replace("A", "B").replace("1,1", "1.01,1")
    kml = f"<kml><Folder><name>N</name>{pin}<Folder><name>E</name>{other}</Folder></Folder></kml>"
    assert load("s.kml", kml, speed=5).vertices == ("A", "B")
    assert load("s.kml", kml, speed=5, where={"folder": "E"}).vertices == ("B",)


def test_tsplib_lists_its_edges():
    head = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nEDGE_DATA_FORMAT: ADJ_LIST\n"
    body = "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\nEDGE_DATA_SECTION\n2 1 3 -1\n-1\n"
    Path("t.tsp").write_text(head + body)
    assert rs.load_graph("t.tsp", **STAKES).edges == {(1, 2): 3, (2, 1): 3, (2, 3): 4, (3, 2): 4}


def test_nobody_stops_on_a_motorway():
    streets = nx.MultiDiGraph(crs="epsg:4326")
    for junction, (x, y) in enumerate([(0, 0), (0.01, 0), (0.01, 0.001), (0, 0.001)]):
        streets.add_node(junction, x=str(x), y=str(y))
    for ends, metres in {
        (0, 1): 1000,
        (1, 0): 1000,
        (1, 2): 100,
        (2, 3): 1000,
        (3, 0): 100,
    }.items():
        streets.add_edge(
            *ends, length=str(metres), highway="motorway" if ends == (2, 3) else "road"
        )
    nx.write_graphml(streets, "map.graphml")
    sites = "name,lon,lat\nA,0.003,0.0009\nB,0.007,0"
    assert load("s.csv", sites, speed=36, streets="map.graphml").edges["A", "B"] == 40


def test_standard_output_is_added_to_and_a_private_file_stays_private():
    Path("out").write_text("before\n")
    code = "import regstar_torch as rs; rs.load_graph('example:office-1').save('/dev/stdout')"
    with Path("out").open("a") as out:
        subprocess.run([sys.executable, "-c", code], stdout=out, check=True)
    assert Path("out").read_text().startswith("before\n{")
    Path("out").chmod(0o600)
    load("s.csv", SITES, speed=5).save("out")
    assert stat.S_IMODE(Path("out").stat().st_mode) == 0o600


def test_a_search_needs_no_highs_and_takes_a_url_for_its_curves():
    logdir = Path("curves").resolve().as_uri()
    solve = f"rs.solve(rs.load_graph('example:office-1'), 1, restarts=1, logdir={logdir!r})"
    code = f"import sys, regstar_torch as rs; {solve}; sys.exit('highspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert Path("curves/solve-1").is_dir()
