"""Graphs, their conversion from networkx, and the built-in examples."""

import copy
import pickle

import networkx as nx
import numpy as np
import pytest
from graphs import graph_of, star, triangle

import regstar_torch as rs

TWO_WAY = {("a", "b"): 1, ("b", "a"): 1}


@pytest.mark.parametrize(
    ("edges", "targets", "message"),
    [
        (TWO_WAY, {}, "no targets"),
        (TWO_WAY, {"a": (0, 5)}, "no targets"),
        ({("a", "b"): 1}, {"a": (1, 5)}, "no cycle"),
        ({}, {"a": (1, 5)}, "no cycle"),
        (TWO_WAY, {"a": (1,)}, "target 'a' has no attack_time"),
        *[
            (
                {**TWO_WAY, ("b", "a"): time},
                {"a": (1, 5)},
                "edge 'b' -> 'a': its time must be a whole",
            )
            for time in (0, -1, 1.5, True, "two", float("nan"), float("inf"))
        ],
        ({**TWO_WAY, ("b", "a"): 10**16}, {"a": (1, 5)}, "above the limit"),
        *[
            (TWO_WAY, {"a": (cost, 5)}, "cost of target 'a' must be a positive finite")
            for cost in (-1, float("inf"), float("nan"), "high", 10**400)
        ],
        (TWO_WAY, {"a": (1, 0)}, "attack_time of target 'a' must be a whole"),
        (TWO_WAY, {"a": (1, 5, 0)}, r"detection of target 'a' must be in \(0, 1\]"),
        (TWO_WAY, {"a": (1, 5, 90)}, "for 90% write 0.9"),
    ],
)
def test_bad_graphs_name_the_cause_and_the_item(edges, targets, message):
    with pytest.raises(rs.InputError, match=message):
        graph_of(edges, targets)


def test_multigraphs_any_ids_numpy_numbers_and_own_attribute_names():
    vault, source = frozenset({1}), nx.MultiGraph()
    source.add_node(vault, worth=np.float32(2.5), slack=np.int64(9))
    source.add_edge(vault, (np.int64(0), "hall"), minutes=np.int32(4))
    source.add_edge(vault, (0, "hall"), minutes=np.float64(3))
    before = copy.deepcopy(source)
    graph = rs.PatrolGraph.from_networkx(source, time="minutes", cost="worth", attack_time="slack")
    assert graph.edges == {(vault, (0, "hall")): 3, ((0, "hall"), vault): 3}
    assert graph.targets == (vault,)
    assert graph.to_networkx().nodes[vault].items() >= {"cost": 2.5, "detection": 1}.items()
    assert nx.utils.graphs_equal(source, before)
    with pytest.raises(rs.InputError, match=r"no attribute 'hours'.*minutes"):
        rs.PatrolGraph.from_networkx(source, time="hours")


def test_numbers_fill_gaps_and_make_targets_only_if_none_is_marked():
    source = nx.cycle_graph(3)
    assert rs.PatrolGraph.from_networkx(source, time=1, cost=5, attack_time=3).targets == (0, 1, 2)
    source.nodes[1]["cost"] = 7
    with pytest.warns(rs.PatrolWarning, match="has its own cost"):
        graph = rs.PatrolGraph.from_networkx(source, time=1, cost=5, attack_time=3)
    assert dict(graph.to_networkx().nodes) == {
        0: {},
        1: {"cost": 7, "attack_time": 3, "detection": 1},
        2: {},
    }


def test_a_time_unit_rounds_against_the_defender_and_says_so():
    source = nx.DiGraph([(0, 1, {"time": 0.3}), (1, 0, {"time": 0.31}), (1, 1, {"time": 0})])
    with pytest.raises(rs.InputError, match="give a time unit"):
        rs.PatrolGraph.from_networkx(source, cost=1, attack_time=1)
    with pytest.warns(rs.PatrolWarning, match="rounded up and attack times down"):
        graph = rs.PatrolGraph.from_networkx(source, cost=1, attack_time=0.79, time_unit=0.1)
    assert graph.edges == {(0, 1): 3, (1, 0): 4, (1, 1): 1}
    assert graph.to_networkx().nodes[0]["attack_time"] == 7


def test_round_trips_through_networkx_and_pickle():
    graph = triangle()
    for twin in (
        rs.PatrolGraph.from_networkx(graph.to_networkx()),
        pickle.loads(pickle.dumps(graph)),
    ):
        assert nx.utils.graphs_equal(twin.to_networkx(), graph.to_networkx())
        assert twin.targets == graph.targets
    graph.to_networkx().nodes[0]["cost"] = 99
    assert graph.to_networkx().nodes[0]["cost"] == 3


def test_examples_follow_their_recipes():
    three = rs.load_graph("example:office-3")
    assert (len(three.vertices), len(three.edges), len(three.targets)) == (42, 86, 30)
    assert three.edges["c03", "c13"] == 10
    assert three.to_networkx().nodes["w2"].items() >= {"attack_time": 300, "detection": 0.9}.items()
    grid = rs.load_graph("example:grid-4-1")
    assert grid.targets[:4] == ("x1y1", "x1y3", "x1y4", "x2y2")
    assert grid.to_networkx().nodes["x2y2"].items() >= {"attack_time": 10, "cost": 200}.items()
    with pytest.raises(rs.InputError, match="no example 'castle'; write FAMILY-SIZE"):
        rs.load_graph("example:castle")


def test_a_space_lists_every_move_once():
    graph = triangle()
    space = rs.StateSpace(graph, {0: 2, 2: 3})
    sizes = {0: 2, 1: 1, 2: 3}
    every = [
        ((u, i), (v, j)) for u, v in graph.edges for i in range(sizes[u]) for j in range(sizes[v])
    ]
    assert list(space.moves) == sorted(every)
    assert space.move_time.tolist() == [graph.edges[u, v] for (u, _), (v, _) in space.moves]
    assert [graph.vertices[v] for v in space.target_vertex] == list(graph.targets)


@pytest.mark.parametrize(
    ("memory", "message"),
    [
        (0, "at least 1"),
        (1.5, "whole"),
        ("auto", "whole"),
        ({9: 2}, "unknown vertex 9"),
        ({0: 0}, "memory of 0"),
    ],
)
def test_bad_memory(memory, message):
    with pytest.raises(rs.InputError, match=message):
        rs.StateSpace(triangle(), memory)


def test_a_target_out_of_reach_gets_a_warning():
    with pytest.warns(rs.PatrolWarning, match="cannot be reached in time: 'leaf1'\\."):
        rs.StateSpace(star(4, 1))
