"""Matrices, lists of edges, and TSPLIB."""

import warnings
from pathlib import Path

import pytest
from damage import damaged
from hypothesis import given, settings

import regstar_torch as rs

STAKES = {"cost": 1, "attack_time": 900}
TIMES = {
    ("A", "B"): 120,
    ("A", "C"): 300,
    ("B", "A"): 151,
    ("B", "C"): 90,
    ("C", "A"): 282,
    ("C", "B"): 96,
}
MATRIX = ",A,B,C\nA,0,120,300\nB,150.2,0,90\nC,282,96,0\n"
EDGES = "from,to,seconds\n" + "".join(f"{a},{b},{time}\n" for (a, b), time in TIMES.items())


def load(text, **options):
    Path("t.csv").write_text(text)
    return rs.load_sites("t.csv", **STAKES, **options)


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "Travel times\n\n" + MATRIX.replace(",", ";").replace(".", ",").replace("\n", ";\n"),
        "name" + MATRIX.replace(",0,", ",,").replace(",0\n", ",-\n"),
        MATRIX[1:],
        "A,B,C\n0,120,300\n150.2,0,90\n282,96,0",
        "from/to,c,a,b\nA,300,0,120\nB,90,150.2,0\nC,0,282,96",
        "Target" + MATRIX,
        "minutes,A,B,C\nA,0,2,5\nB,2.51,0,1.5\nC,4.7,1.6,0",
        EDGES,
        "Routes\n"
        + EDGES.replace("from,to,seconds", "ORIGIN,Destination,Duration (s)").replace(",", "\t")
        + "A\tA\t0",
        "source,target,time_min,km\n"
        + "".join(f"{a},{b},{t / 60},9\n" for (a, b), t in TIMES.items()),
    ],
    ids=range(11),
)
def test_every_spelling_gives_the_same_times_alone_or_beside_a_list(text):
    assert load(text).edges == TIMES
    Path("s.csv").write_text("Our sites\nname,cost\nC,5\nA,6\nB,7")
    graph = rs.load_sites("s.csv", times="t.csv", attack_time=900, stop_time=10)
    assert (graph.targets, graph.edges) == (tuple("CAB"), {e: t + 10 for e, t in TIMES.items()})


@pytest.mark.filterwarnings("ignore:the times were read as seconds")
def test_a_bare_matrix_follows_the_order_of_the_list():
    assert load("0,5\n7,0").edges == {("1", "2"): 5, ("2", "1"): 7}
    Path("s.csv").write_text("name\nB\nA")
    assert rs.load_sites("s.csv", times="t.csv", **STAKES).edges["B", "A"] == 5


@pytest.mark.filterwarnings("ignore:the times were read as seconds")
def test_times_that_are_given_one_way():
    assert load(",A,B,C\nA,,1,2\nB,,,3\nC,,,").edges["C", "B"] == 3
    assert load("from,to,time\nA,B,1\nB,C,2").edges["C", "B"] == 2
    ring = "from,to,time\nA,B,1\nB,C,2\nC,A,3"
    with pytest.raises(rs.InputError, match="--directed or --no-directed"):
        load(ring)
    assert [len(load(ring, directed=directed).edges) for directed in (True, False)] == [3, 6]


@pytest.mark.filterwarnings("ignore:the times were read as seconds")
def test_junctions_stay_only_where_the_sites_need_them():
    Path("s.csv").write_text("name\nA\nC")
    load(EDGES)
    assert rs.load_sites("s.csv", times="t.csv", **STAKES).vertices == ("A", "C")
    load("from,to,time\nA,B,1\nB,C,2")
    graph = rs.load_sites("s.csv", times="t.csv", **STAKES)
    assert (graph.vertices, graph.targets) == (("A", "C", "B"), ("A", "C"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (MATRIX.replace("C,282", "D,282"), {}, "no column: 'D'"),
        (MATRIX.replace("90", "-1"), {}, "row 3: a time must be"),
        (MATRIX.replace("90", "soon"), {}, "row 3: the time 'soon' is not a number"),
        ("km" + MATRIX, {}, "not travel times; give a --speed"),
        (MATRIX, {"speed": 5}, "do not apply"),
        (EDGES.replace("seconds", "price"), {}, "--column time=NAME"),
    ],
)
def test_bad_tables_name_the_cause(text, options, message):
    with pytest.raises(rs.InputError, match=message):
        load(text, **options)


def tsplib(kind, section):
    Path("g.tsp").write_text(f"NAME: t\nDIMENSION : 3\nEDGE_WEIGHT_TYPE: {kind}\n{section}\nEOF\n")
    edges = rs.load_graph("g.tsp", **STAKES).edges
    return edges[1, 2], edges[3, 1], edges[2, 3]


@pytest.mark.parametrize(
    ("kind", "times"),
    [
        ("EUC_2D", (3, 10, 10)),
        ("CEIL_2D", (3, 11, 11)),
        ("MAN_2D", (3, 11, 12)),
        ("MAX_2D", (3, 10, 10)),
        ("ATT", (1, 4, 4)),
    ],
)
def test_tsplib_rounds_by_its_specification(kind, times):
    assert tsplib(kind, "NODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 1 1e1") == times


def test_tsplib_takes_degrees_and_minutes():
    # The first three cities of burma14, whose distances are published.
    points = "NODE_COORD_SECTION\n1 16.47 96.10\n2 16.47 94.44\n3 20.09 92.54"
    assert tsplib("GEO", points) == (153, 510, 422)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "99 5 6 5 99 7 6 7 99"),
        ("UPPER_ROW", "5 6 7"),
        ("LOWER_DIAG_ROW", "0 5 0 6 7 0"),
        ("UPPER_DIAG_COL", "0 5 0 6 7 0"),
        ("LOWER_DIAG_COL", "0 5 6 0 7 0"),
    ],
)
def test_tsplib_matrices(layout, weights):
    assert tsplib("EXPLICIT", f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}") == (
        5,
        6,
        7,
    )


@settings(max_examples=300)
@given(damaged(MATRIX) | damaged(EDGES))
def test_any_table_gives_a_graph_or_a_clear_error(content):
    Path("t.csv").write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        try:
            assert rs.load_sites("t.csv", **STAKES).targets
        except rs.InputError as error:
            assert str(error).startswith("t.csv: ")


@pytest.mark.parametrize(
    "text",
    [
        "C,B,A,\n9,5,0,A\n4,0,6,B\n0,3,8,C\n",
        ",A,B,C,Remarks\nA,0,5,9,checked\nB,6,0,4,\nC,8,3,0,\n",
    ],
)
def test_a_matrix_may_have_its_names_last_or_remarks(text):
    Path("times.csv").write_text(text)
    graph = rs.load_sites("times.csv", cost=1, attack_time=99)
    assert [graph.edges[tuple(ends)] for ends in ("AB", "AC", "BA", "CB")] == [5, 9, 6, 3]
