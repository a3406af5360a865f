"""The search on large graphs, and what it says of hopeless ones."""

import itertools
import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from graphs import city, graph_of

import regstar_torch as rs
from regstar_torch._budget.budget import Budget
from regstar_torch._evaluator import Chain
from regstar_torch._evaluator.exact import losses_of
from regstar_torch._objectives import Protection
from regstar_torch._search import TUNING
from regstar_torch._search.coarse.division import Division
from regstar_torch._search.coarse.level import game_between
from regstar_torch._search.lookouts import Stops


def plain_value(patrol):
    game, chain = patrol.graph._data.game, patrol._beat.chain
    return game.highest_cost - losses_of(chain.layout(game), chain.p, patrol.attacker).max()


def one_way_grid(side):
    grid = nx.DiGraph()
    for i, j in itertools.product(range(side), repeat=2):
        for u, v in ((i, j + (1 if i % 2 else -1)), (i + (-1 if j % 2 else 1), j)):
            if 0 <= min(u, v) <= max(u, v) < side:
                grid.add_edge((i, j), (u, v), time=2 + (i * j) % 3)
    return rs.PatrolGraph.from_networkx(grid, cost=100, attack_time=2 * side**2)


def uneven(rng, attack_time):
    return rng.randint(20, 100), round(attack_time * rng.uniform(0.8, 1.5)), rng.choice([0.8, 1])


@pytest.mark.parametrize(
    ("make", "options", "least"),
    [
        (lambda: city(120, time_unit=10), {}, 30),
        (lambda: city(120, time_unit=10), {"memory": 1, "attacker": "vertex"}, 30),
        (lambda: city(110, stakes=uneven, time_unit=10), {}, 20),
        (lambda: one_way_grid(10), {}, 15),
        (lambda: rs.load_graph("example:office-6"), {}, 45),
    ],
    ids=["even", "capped", "uneven", "one-way", "building"],
)
def test_a_large_graph_gets_a_good_patrol_with_its_exact_value(make, options, least):
    patrol = rs.solve(make(), late=0, restarts=3, seed=0, **options).patrol
    assert patrol.value == pytest.approx(plain_value(patrol), abs=1e-9)
    assert patrol.value > least
    assert max(patrol.memory.values()) <= options.get("memory", math.inf)


def test_a_cap_holds_on_a_large_building():
    patrol = rs.solve(rs.load_graph("example:office-16"), 4, restarts=1, seed=0).patrol
    assert max(patrol.memory.values()) == 4
    assert patrol.value > 10


def test_a_level_predicts_the_value_of_its_expansion():
    game, rng = city(150)._data.game, np.random.default_rng(0)
    game = game.with_fixed_times(np.full(150, 800 * 8))
    routes = Stops(game, np.arange(150))
    order = routes.tour(np.arange(150), rng, Budget(), 0)
    division = Division.of_tour(routes, TUNING.division, order, 12, 0.3)
    level = game_between(division, 50, None, TUNING.level)
    walk = Chain.of(np.arange(12), level.tail, level.head, np.ones(len(level.tail)))
    assert Protection(game, "edge").score(division.expanded(walk)).loss == pytest.approx(
        Protection(level, "edge").score(walk).loss, abs=0.3
    )


def test_improving_a_division_keeps_every_stop_and_saves_time():
    routes, rng = Stops(city(200)._data.game, np.arange(200)), np.random.default_rng(0)
    order = routes.tour(np.arange(200), rng, Budget())
    before = Division.of_tour(routes, TUNING.division, order, 16, 0.5)
    after = before.improved(4, rng, Budget())

    def lap(division):
        return (before.sketch() * (division.hops + division.lengths)).sum()

    assert sorted(after.order) == list(range(200))
    assert lap(after) < 0.95 * lap(before)


def test_a_list_of_sites_is_solved_in_one_command_and_resumed(regstar):
    city(130)
    command = "solve", "sites.csv", "--speed", 36, "--seed", 0, "--restarts", 2, "--out", "p.json"
    first = regstar.json(*command)
    assert (first["unvisited"], first["value"] > 30) == (0, True)
    assert regstar.json(*command, "--threads", 1)["value"] == first["value"]
    assert regstar.json(*command, "--start", "p.json")["value"] >= first["value"]
    assert "edges" not in json.loads(Path("p.json").read_text())["graph"]


def test_a_tour_that_fits_ends_the_search():
    result = rs.solve(city(150, share=1.3), seed=0)
    assert (result.value, result.ended, result.runs) == (100, "optimal", ())


def test_one_edge_that_makes_zero_unavoidable_is_explained(regstar):
    # Each site is within 40 of every other, but the way back over the bridge takes another 30.
    islands = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(11))
    nx.set_edge_attributes(islands, 1, "time")
    islands.add_edge(0, 12, time=30)
    rs.PatrolGraph.from_networkx(islands, cost=100, attack_time=40).save("g.json")
    found = regstar.json("solve", "g.json")
    assert (found["value"], found["ended"], found["unvisited"]) == (0, "optimal", 0)
    assert "an attack time of 61 steps would give some protection" in regstar.err
    enough = rs.PatrolGraph.from_networkx(islands, cost=100, attack_time=61)
    assert rs.solve(enough, restarts=3, seed=0).value > 0


def test_the_summary_counts_the_targets_that_are_given_up(regstar):
    graph_of({(0, 1): 1, (1, 2): 9}, {0: (100, 2), 2: (5, 90)}, directed=False).save("g.json")
    assert "Never visited   1 of 2 targets: 2" in regstar("solve", "g.json").out
