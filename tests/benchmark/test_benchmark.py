"""The generators, and the benchmark that runs on them."""

import json
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
import torch

import regstar_torch as rs
from regstar_torch._benchmark.suite import SUITE
from regstar_torch._graphs.families import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("size", [4, 17])
def test_a_family_gives_connected_graphs_and_the_same_as_tensors(family, size):
    tensors, position = rs.generate_tensors(family, size, 2, seed=3)
    batch = rs.SpaceBatch.from_tensors(**tensors)
    logits = torch.randn(len(batch.move_graph), dtype=torch.float64)
    values = rs.soft_value(batch, logits)
    for k, own in enumerate(batch.split(logits)):
        graph = rs.generate(family, size, seed=6 + k)
        assert nx.is_strongly_connected(graph.to_networkx())
        assert rs.soft_value(rs.StateSpace(graph), own) == pytest.approx(values[k])
    assert position.shape == (len(tensors["cost"]), 2)


@pytest.mark.parametrize("size", [2, 7, 13])
def test_a_signature_has_the_optimum_that_it_says(size):
    graph = rs.generate("signature", size, seed=size)
    optimum = 100 / sum(1 / d for _, d in graph.to_networkx().nodes(data="attack_time"))
    result = rs.solve(graph, attacker="vertex", restarts=30, seed=0)
    assert (result.value, result.ended) == (pytest.approx(optimum), "optimal")


@pytest.mark.parametrize(
    "arguments", [("ring", 5), ("tree", 1), ("tree", 1001), ("grid", 3), ("office", 100)]
)
def test_a_graph_that_cannot_be_made_is_refused(arguments):
    with pytest.raises(rs.InputError):
        rs.generate(*arguments)


def test_a_method_is_scored_on_the_benchmarks_graph_and_attacker():
    def on_an_easier_graph(graph):
        easier = graph.to_networkx()
        nx.set_node_attributes(easier, 500, "attack_time")
        space = rs.StateSpace(rs.PatrolGraph.from_networkx(easier))
        return rs.to_patrol(space, torch.zeros(len(space.moves)))

    with ThreadPoolExecutor(2) as pool:
        settings = {"only": "signature-24", "seeds": 2, "time_limit": 0.5, "executor": pool}
        ours, yours = rs.benchmark(on_an_easier_graph, **settings)
    assert yours.values == pytest.approx([yours.uniform] * 2)
    assert yours.mean < ours.mean <= ours.best_known + 1e-4 <= ours.bound + 2e-4


def test_the_command_gives_rows_and_a_table(regstar):
    command = "benchmark", "--only", "office", "--seeds", 2, "--time-limit", 0.2
    (row,) = json.loads(regstar(*command, "--json").out)["rows"]
    assert row["uniform"] < row["mean"] < row["bound"]
    assert row["spread"] == pytest.approx(abs(row["values"][0] - row["values"][1]) / 2**0.5)
    assert f"{SUITE['office-2'].best_known:.2f}" in regstar(*command).out


@pytest.mark.parametrize("only", ["(", "nothing"])
def test_a_pattern_that_picks_nothing_is_refused(only):
    with pytest.raises(rs.InputError, match=r"regular expression|there are office-2"):
        rs.benchmark(only=only)


def test_the_temperatures_follow_what_can_be_had():
    spaces = (rs.StateSpace(rs.generate("signature", size)) for size in (6, 60))
    few, many = (rs.temperatures(space, 9, attacker="vertex") for space in spaces)
    assert few == sorted(few, reverse=True)
    assert many[0] < few[0] / 5
