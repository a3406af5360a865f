"""Warm starts on changed graphs, and files that hold a better patrol."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest
from graphs import graph_of

import regstar_torch as rs
from regstar_torch._objectives import Protection
from regstar_torch._patrols import as_team
from regstar_torch._search.task import Task
from regstar_torch._search.warm_start import carried_over


def wheel():
    """A ring of six targets around a hub."""
    edges = {(v, (v + 1) % 6): 2 for v in range(6)} | {(v, "hub"): 2 for v in range(6)}
    return graph_of(edges, dict.fromkeys(range(6), (100, 20)), directed=False)


def ring_patrol(graph):
    return rs.Patrol(graph, {((v, 0), ((v + 1) % 6, 0)): 1 for v in range(6)})


def carried(start, change, message, caps=None):
    changed = start.graph.to_networkx()
    change(changed)
    graph, team = rs.PatrolGraph.from_networkx(changed), as_team(start)
    with pytest.warns(rs.PatrolWarning, match=message):
        found = carried_over(team, graph, Task(Protection(graph._data.game, "edge"), caps))
    return found.loss, [[graph.vertices[v] for v in chain.vertex] for chain in found.chains]


def add_site(graph):
    graph.add_node("new", cost=100, attack_time=20)
    graph.add_edges_from([(3, "new"), ("new", 3)], time=1)


def test_a_start_goes_round_a_closed_edge():
    found = carried(ring_patrol(wheel()), lambda g: g.remove_edge(0, 1), r"closed \(\(0, 1\)\)")
    assert found == (0, [[0, 1, 2, 3, 4, 5, "hub"]])


def test_a_start_passes_over_a_site_that_is_gone():
    found = carried(ring_patrol(wheel()), lambda g: g.remove_node(2), r"are gone \(2\)")
    assert found == (0, [[0, 1, 3, 4, 5, "hub"]])


def test_a_dead_end_that_is_gone_leaves_no_wait_behind():
    graph = graph_of({(0, 1): 1, (1, 2): 1}, dict.fromkeys(range(3), (1, 4)), directed=False)
    walk = [(0, 0), (1, 0), (2, 0), (1, 1)]
    patrol = rs.Patrol(graph, dict.fromkeys(zip(walk, [*walk[1:], walk[0]], strict=True), 1))
    assert carried(patrol, lambda g: g.remove_node(2), "gone") == (0, [[0, 1]])


def test_a_start_takes_in_a_new_site():
    loss, (walk,) = carried(ring_patrol(wheel()), add_site, r"new targets \('new'\)")
    assert (loss, sorted(map(str, walk))) == (0, ["0", "1", "2", "3", "3", "4", "5", "new"])


def test_a_shared_cycle_stays_shared():
    def change(graph):
        add_site(graph)
        graph.remove_edge(0, 1)
        nx.set_node_attributes(graph, dict.fromkeys([*range(6), "new"], 8), "attack_time")

    loss, (walk,) = carried(rs.Team([ring_patrol(wheel())], [(0, 6)]), change, "closed.*new")
    assert (loss, len(walk)) == (0, 9)


def test_a_start_with_no_way_left_is_refused():
    elsewhere = graph_of({("a", "b"): 1}, {"a": (1, 2)}, directed=False)
    with pytest.raises(rs.InputError, match="no cycle that this graph allows"):
        rs.solve(elsewhere, start=ring_patrol(wheel()))


def test_a_better_patrol_in_the_file_is_kept(office, office_patrol):
    office_patrol.save("p.json")
    before = Path("p.json").read_bytes()
    with pytest.warns(rs.PatrolWarning, match=r"kept as p\.better\.json"):
        worse = rs.solve(office, 1, restarts=1, seed=0, checkpoint="p.json")
    assert Path("p.better.json").read_bytes() == before
    assert rs.load_patrol("p.json").value == worse.value < office_patrol.value
    better = rs.solve(office, 2, restarts=2, seed=0, checkpoint="p.json")
    assert rs.load_patrol("p.json").value == better.value
    assert {path.name for path in Path().iterdir()} == {"p.json", "p.better.json"}
    assert math.isclose(better.loss, 100 - better.value)


def test_a_better_patrol_that_is_written_during_the_search_is_kept(office, office_patrol):
    class Rival(ThreadPoolExecutor):
        def submit(self, *arguments):
            office_patrol.save("p.json")
            return super().submit(*arguments)

    with pytest.warns(rs.PatrolWarning, match=r"kept as p\.better\.json"), Rival(1) as executor:
        worse = rs.solve(office, 1, restarts=1, seed=0, checkpoint="p.json", executor=executor)
    assert rs.load_patrol("p.better.json").value == office_patrol.value
    assert rs.load_patrol("p.json").value == worse.value < office_patrol.value


def test_the_papers_method_reports_its_own_runs_alone(office):
    result = rs.solve(office, 1, method="paper", restarts=1, seed=0)
    assert result.value == pytest.approx(result.runs[0].value)
    assert result.value < 10  # the uniform walk has 17.1
    assert [value for _, value in result.patrol.metadata["search"]["curve"]] == [result.runs[0][0]]


def writer(*preparation):
    lines = ["import os, resource", "from regstar_torch._base import write_text", *preparation]
    code = "\n".join([*lines, "write_text('out.json', 'new' * 9999)"])
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_a_failed_write_names_its_file_and_leaves_the_old_one():
    Path("out.json").write_text("old")
    failed = writer("resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))")
    assert "File too large: 'out.json'" in failed.stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"out.json": "old"}


def test_what_a_killed_write_leaves_is_removed_by_the_next():
    assert (
        writer("os.chmod = os.replace = lambda *_, **__: os.kill(os.getpid(), 9)").returncode == -9
    )
    assert len(list(Path().iterdir())) == 1
    assert writer().returncode == 0
    assert [path.name for path in Path().iterdir()] == ["out.json"]
