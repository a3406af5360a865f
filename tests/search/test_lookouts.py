"""The search, where targets are seen from afar."""

import networkx as nx
import numpy as np
import pytest
from graphs import city, random_graph, with_sight
from reference import value_of

import regstar_torch as rs
from regstar_torch._budget import Budget
from regstar_torch._search import TUNING, tuned
from regstar_torch._search.lookouts import Lookouts

pytestmark = pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")
AS_IF_LARGE = TUNING.changed(prices={"most_edges": 0})


def test_a_tour_of_lookouts_sees_all_and_gets_shorter():
    game, rng = city(200, sight=900)._data.game, np.random.default_rng(0)
    lookouts = Lookouts(game, TUNING.cover)
    choices = lookouts.usual, lookouts.drawn(0, rng, Budget())
    assert all(game.guarded_from(stops.vertex).all() for stops in choices)
    quick, good = (s.length(s.tour(np.arange(len(s.vertex)), rng, Budget(), 20)) for s in choices)
    assert len(choices[1].vertex) < 70
    assert good < quick


@pytest.mark.parametrize("tuning", [TUNING, AS_IF_LARGE], ids=["small", "large"])
@pytest.mark.parametrize("seed", range(12))
def test_any_graph_gets_a_patrol_with_its_exact_value(seed, tuning):
    graph = with_sight(random_graph(seed, 6, horizon=14, density=0.15 + seed / 25), seed)
    with tuned(tuning):
        patrol = rs.solve(graph, attacker=("edge", "vertex")[seed % 2], restarts=4, seed=0).patrol
        team = rs.solve(graph, start=patrol, defenders=2, restarts=6, seed=0).patrol
    assert patrol.value == pytest.approx(value_of(patrol), abs=1e-9)
    assert team.value >= patrol.value - 1e-9


@pytest.mark.parametrize(
    "options", [{}, {"defenders": 2}, {"memory": 1}, {"objective": "detection-time"}, {"late": 0.1}]
)
def test_a_city_gains_from_planning_with_sight(options):
    blind = rs.solve(city(120, 0.3, time_unit=10), restarts=2, seed=0, **options)
    graph = city(120, 0.3, time_unit=10, sight=1200)
    seeing = rs.solve(graph, restarts=2, seed=0, **options)
    assert seeing.loss < 0.9 * blind.loss
    options = {"objective": options.get("objective", "protection")}
    assert (
        rs.solve(graph, start=seeing.patrol, restarts=2, seed=0, **options).loss
        <= seeing.loss + 1e-9
    )


def test_the_part_that_sees_both_targets_is_found():
    graph = nx.DiGraph([(v, v, {"time": 1}) for v in ("left", "tower", "right")])
    for side in ("left", "right"):
        graph.add_node(f"{side} gate", cost=10, attack_time=2, seen_from={side: 1, "tower": 0.5})
    graph = rs.PatrolGraph.from_networkx(graph)
    assert rs.solve(graph, restarts=2).value == 7.5
    team = rs.solve(graph, defenders=2, restarts=4, seed=0)
    assert team.value == 10 or (team.value > 9 and team.ended != "optimal")


def test_a_warm_start_takes_in_a_new_target_by_its_lookout():
    graph = nx.cycle_graph(4)
    graph.add_node(0, cost=10, attack_time=6)
    start = rs.solve(rs.PatrolGraph.from_networkx(graph, time=1), restarts=1).patrol
    graph.add_node("shed", cost=10, attack_time=6, seen_from={2: 1})
    result = rs.solve(rs.PatrolGraph.from_networkx(graph, time=1), start=start, restarts=1)
    assert result.value == 10
