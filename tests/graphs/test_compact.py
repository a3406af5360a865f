"""Complete graphs as rules and matrices, in memory and in files."""

import itertools
import json
import math
import pickle
import random
import warnings
from pathlib import Path

import pytest
from damage import json_values
from graphs import city, graph_of, star
from hypothesis import given, settings, strategies as st

import regstar_torch as rs


def matrix_graph(count, longest=9):
    rng = random.Random(0)
    edges = {pair: rng.randint(1, longest) for pair in itertools.permutations(range(count), 2)}
    return graph_of(edges | {(1, 1): 3}, {0: (5, 99)})


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    "make", [lambda: city(105), lambda: matrix_graph(105), lambda: matrix_graph(4, 10**15)]
)
def test_files_and_pickles_keep_every_time(make, compact):
    graph = make()
    graph.save("g.json", compact=compact)
    assert ("edges" in json.loads(Path("g.json").read_text())) != compact
    for copy in (rs.load_graph("g.json"), pickle.loads(pickle.dumps(graph))):
        assert copy.edges == graph.edges
        assert type(copy._data.game.travel) is type(graph._data.game.travel)
    assert dict(rs.load_graph("g.json", time_unit=1).edges) == graph.edges


def test_an_edited_edge_outranks_the_rule_that_made_it():
    city(105).save("g.json")
    document = json.loads(Path("g.json").read_text())
    document["edges"][0]["time"] = 12345
    Path("g.json").write_text(json.dumps(document))
    assert rs.load_graph("g.json").edges["s0", "s1"] == 12345


def test_a_huge_graph_is_written_compactly_and_its_edges_can_be_looked_up(regstar):
    graph = city(1001)
    assert (
        regstar.json("graph", "sites.csv", "--speed", 36, "--out", "g.json")["edges"] == 1_001_000
    )
    assert Path("g.json").stat().st_size < 200_000
    edges, (a, b) = (
        rs.load_graph("g.json").edges,
        (graph._data.nodes[name] for name in ("s0", "s7")),
    )
    assert edges["s0", "s7"] == math.ceil(math.dist((a["x"], a["y"]), (b["x"], b["y"])) / 10)
    assert (len(edges), next(iter(edges)), ("s0", "s0") in edges) == (
        1_001_000,
        ("s0", "s1"),
        False,
    )


def test_a_sparse_graph_has_no_compact_form():
    with pytest.raises(rs.InputError, match="edge between every two"):
        star(4, 4).save("g.json", compact=True)


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_compact_file_gives_a_graph_or_a_clear_error(data):
    (city(3) if data.draw(st.booleans()) else matrix_graph(3)).save("g.json", compact=True)
    Path("g.json").write_text(
        json.dumps(data.draw(json_values(json.loads(Path("g.json").read_text()))))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        try:
            assert rs.load_graph("g.json").targets
        except rs.InputError as error:
            assert str(error).startswith("g.json: ")
