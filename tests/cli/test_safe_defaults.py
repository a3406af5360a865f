"""What a user gets with no flag for safety."""

import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from graphs import graph_of, star

import regstar_torch as rs

pytestmark = pytest.mark.filterwarnings("default::regstar_torch.PatrolWarning")
SITES = """name,x,y,cost,threat,attack_time
Mint,0,0,100,theft,9min
Mint,0,0,10,fire,20s
Zoo,900,0,40,,9min
Inn,0,700,70,,9min
"""


def floor(seconds_per_step=1, **dock):
    graph = nx.Graph(seconds_per_step=seconds_per_step)
    graph.add_node("vault", cost=100, attack_time="4min")
    graph.add_node("dock", **dock)
    graph.add_edge("vault", "dock", time="1min")
    return graph


def test_only_a_real_clock_is_planned_for_lateness(regstar, office):
    graph = rs.PatrolGraph.from_networkx(floor(stop_time=110))
    assert [rs.solve(g, 1, restarts=1).patrol.late for g in (graph, office)] == [0.1, 0]
    on_time = rs.solve(graph, 1, restarts=1, late=0).patrol
    assert (on_time.value, rs.solve(graph, start=on_time, restarts=1).patrol.late) == (100, 0)
    assert [rs.upper_bound(graph, time_limit=1, late=k).value for k in (None, 0)] == [0, 100]
    graph.save("graph.json")
    assert regstar.json("bound", "graph.json", "--time-limit", 1)["late"] == 0.1


@pytest.mark.parametrize("step", [1, 60])
@pytest.mark.parametrize("stop", [{"stop_time": "5min"}, {"stop_time": 300}, {"Stop Time": "300"}])
def test_a_stop_on_a_graph_takes_its_time_once(step, stop):
    graph = rs.PatrolGraph.from_networkx(floor(step, **stop))
    graph.save("graph.json")
    graph.save("graph.graphml")
    again = rs.PatrolGraph.from_networkx(graph.to_networkx())
    for each in (graph, again, rs.load_graph("graph.json"), rs.load_graph("graph.graphml")):
        assert each.edges == {("vault", "dock"): 360 // step, ("dock", "vault"): 60 // step}
        assert each.to_networkx().nodes["vault"]["attack_time"] == 240 // step


def test_a_unit_needs_a_clock_and_a_stop_must_be_a_time():
    with pytest.raises(rs.InputError, match="no clock"):
        rs.PatrolGraph.from_networkx(floor(None))
    with pytest.raises(rs.InputError, match="stop_time of 'dock'"):
        rs.PatrolGraph.from_networkx(floor(stop_time="long"))


def test_a_stored_patrol_keeps_the_times_that_it_was_planned_with():
    rs.solve(rs.PatrolGraph.from_networkx(floor()), 1, restarts=1).patrol.save("old.json")
    document = json.loads(Path("old.json").read_text())
    document["graph"]["nodes"][1]["stop_time"] = 300
    Path("old.json").write_text(json.dumps(document))
    with pytest.warns(rs.PatrolWarning, match="as if each stop_time of its graph were 0"):
        assert rs.load_patrol("old.json").value == 100
    assert rs.load_graph("old.json").edges["vault", "dock"] == 360


def test_a_post_is_seen_only_with_every_point_of_the_fence_that_it_stands_for():
    rows = [
        'Fence,"LINESTRING (0 0, 250 0, 250 250)",no',
        'Track,"LINESTRING (0 40, 210 40, 210 250)",',
    ]
    Path("yard.csv").write_text("\n".join(["name,wkt,can_visit", *rows]))
    options = {"crs": "metres", "speed": 5, "cost": 1, "attack_time": 300, "spacing": 100}
    nodes = rs.load_sites("yard.csv", sight=130, **options).to_networkx().nodes
    for metres in range(501):
        point, post = (
            (min(metres, 250), max(metres - 250, 0)),
            nodes[f"Fence ({round(metres / 100) + 1})"],
        )
        for lookout, _ in post["seen_from"]:
            assert np.hypot(nodes[lookout]["x"] - point[0], nodes[lookout]["y"] - point[1]) <= 130
    with pytest.raises(rs.InputError, match="halfway to the next posts"):
        rs.load_sites("yard.csv", sight=60, **options)


def test_a_client_hears_of_every_threat_and_an_open_report_ranks_nothing(regstar):
    Path("sites.csv").write_text(SITES)
    regstar("solve", "sites.csv", "--speed", 15, "--restarts", 1, "--seed", 0)
    regstar("report", "patrol.json", "--site", "Mint", "--out", "mint.html")
    page = Path("mint.html").read_text()
    assert "guarantees no chance" in page.partition("<h2>Mint: fire</h2>")[2]
    assert "Zoo" not in page
    regstar("report", "patrol.json", "--no-confidential", "--out", "open.html")
    page = Path("open.html").read_text().partition("<main>")[2].partition("<script")[0]
    assert re.findall('class="name">(.*?)<', page) == ["Mint", "Zoo", "Inn", "Mint: fire"]
    assert len(set(re.findall(r'class="target".*?<circle .*?(fill=.*?)/>', page, re.S))) == 1
    assert not re.search("eakest|Caught|at worst|escapes:", page)


def test_a_teams_value_against_the_vertex_attacker_says_what_it_assumes(regstar):
    edges = {(0, 1): 1, (0, 2): 5, (1, 2): 5}
    graph = graph_of(edges, dict.fromkeys(range(3), (100, 7)), directed=False)
    rs.solve(graph, 1, defenders=2, attacker="vertex", restarts=1, seed=0).patrol.save("team.json")
    Path("edge.json").write_text(Path("team.json").read_text().replace('"vertex"', '"edge"'))
    edge = regstar.json("evaluate", "edge.json")["value"]
    assert regstar.json("evaluate", "team.json")["edge_value"] == pytest.approx(edge)
    assert (
        "every defender is at a site as the attack begins" in regstar("evaluate", "team.json").out
    )
    for flags in ([], ["--site", 0]):
        regstar("report", "team.json", *flags, "--out", "page.html")
        assert "every defender is at a site" in Path("page.html").read_text()


def test_a_patrol_of_another_graph_is_kept_beside_the_new_one(regstar, office_patrol):
    office_patrol.save("out.json")
    before = Path("out.json").read_bytes()
    star(4, 4).save("star.json")
    for _ in range(2):
        regstar("solve", "star.json", "--restarts", 1, "--out", "out.json")
    assert [path.read_bytes() for path in Path().glob("out.*.json")] == [before]


def test_rules_that_no_memory_allows_are_refused(regstar):
    star(*[6] * 4).save("star.json")
    error = regstar.error(
        "solve", "star.json", "--visit-every", 500, "--memory", 1, "--restarts", 1
    )
    assert "more memory" in error


def test_too_few_defenders_for_the_rules_are_a_row_of_the_comparison(regstar):
    star(*[6] * 4).save("star.json")
    solve = ["solve", "star.json", "--visit-every", 5, "--compare", "--restarts", 1]
    one, two = regstar.json(*solve, "--defenders", 2, "--report", "r.html")["by_defenders"]
    assert (one["value"], two["value"]) == (None, 100)
    assert "one defender cannot keep" in one["refusal"]
    assert "rules not kept" in Path("r.html").read_text()
