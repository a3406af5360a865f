"""The one planner: known optima, the uniform walk as a floor, and patrols that are worth 0."""

import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from graphs import city, graph_of, random_graph

import regstar_torch as rs
from regstar_torch._budget import Budget
from regstar_torch._graphs import counted_loss
from regstar_torch._objectives import Protection, TeamProtection
from regstar_torch._search import LINES, TUNING, tuned
from regstar_torch._search.direct.growth import parent as leader
from regstar_torch._search.move import Line, Move, Plan
from regstar_torch._search.planner import Planner
from regstar_torch._search.recipe import Find
from regstar_torch._search.task import Task
from regstar_torch._search.team.game import TeamGame
from regstar_torch._search.tuning import PoolTuning

pytestmark = pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")
MOVES = [move.name for line in LINES for move in line.moves]


def complete(times):
    edges = dict.fromkeys(itertools.product(range(len(times)), repeat=2), 1)
    return graph_of(edges, {vertex: (100, time) for vertex, time in enumerate(times)})


def uniform_value(graph, attacker="edge"):
    space = rs.StateSpace(graph)
    sigma = rs.probabilities(space, space.move_time.double() * 0)
    return rs.rval(space, sigma, attacker=attacker).item()


def only(*moves):
    return tuned(TUNING._replace(switched_off=frozenset(MOVES) - set(moves)))


@pytest.mark.parametrize("times", [[4] * 12, [3] * 6 + [5] * 5, [2] * 2 + [4] * 8 + [6] * 6])
def test_the_search_meets_a_known_optimum_and_stops(times):
    with only("classes"):
        result = rs.solve(complete(times), attacker="vertex", restarts=50, seed=0)
    assert result.value == pytest.approx(100 / sum(1 / time for time in times), abs=1e-9)
    assert (result.ended, len(result.runs)) == ("optimal", 1)
    bound = rs.upper_bound(complete(times), attacker="vertex", time_limit=0.2)
    assert bound.value == pytest.approx(result.value, abs=1e-6)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("seed", range(8))
def test_no_patrol_beats_the_bound_from_counting(seed, attacker):
    rng = np.random.default_rng(seed)
    edited = nx.complete_graph(6, nx.DiGraph)
    nx.set_edge_attributes(edited, {edge: int(rng.integers(1, 3)) for edge in edited.edges}, "time")
    for vertex, node in edited.nodes.items():
        node.update(cost=int(rng.integers(70, 101)), attack_time=int(rng.integers(3, 5)))
        node.update(seen_from=[[(vertex + 1) % 6, 0.3]] * (seed % 2), detection=0.9)
    graph = rs.PatrolGraph.from_networkx(edited)
    least = counted_loss(graph._data.game, attacker)
    assert rs.solve(graph, 2, attacker=attacker, restarts=3, seed=0).loss >= least > 0


@pytest.mark.parametrize("defenders", [1, 2])
@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_the_result_is_never_below_the_uniform_walk(attacker, defenders):
    graph = complete([5] * 110)
    with only():
        result = rs.solve(graph, 1, attacker=attacker, defenders=defenders, time_limit=0.01)
    alone = uniform_value(graph, attacker) / 100
    assert result.value >= 100 * (1 - (1 - alone) ** defenders) - 1e-9 > 0


@pytest.mark.parametrize("seed", range(6))
def test_the_floor_holds_on_any_graph(seed):
    graph = random_graph(seed, 12, density=0.5)
    with only():
        assert rs.solve(graph, 1, restarts=1).value >= uniform_value(graph) - 1e-9


@pytest.mark.parametrize("move", ["tour", "random start", "even start", "new stretches", "classes"])
def test_each_fresh_move_works_alone(move, office):
    with only(move):
        assert rs.solve(office, restarts=3, seed=0).value > uniform_value(office) + 5


def test_a_line_that_earns_nothing_gets_little_work():
    planner = Planner(
        Task(Protection(city(14)._data.game, "edge"), np.ones(14, int)), LINES, 0, 30, False
    )
    for number in range(40):
        planner.learn(number, planner.plan(number / 40).run(Budget()))
    assert planner.accounts["classes"].ended <= 2
    assert sum(account.earned for account in planner.accounts.values()) == pytest.approx(
        100 - planner.pool.best.find.best.loss
    )


def test_one_dear_climb_does_not_starve_the_line_that_it_built_on():
    def line(name, price, made, loss, draw=None):
        def work(attempt):
            attempt.outcome.find = Find(made, SimpleNamespace(loss=loss, states=1))

        move = Move(name, draw is None, lambda turn: 1, lambda turn: Plan(work))
        return Line(name, price, lambda task: PoolTuning(1), [move], draw)

    lines = [
        line("cheap", lambda *_: 1, "cheap", 75),
        line("adoption", lambda at, _: 0 if at.planned == 1 else np.inf, "dear", 70, leader),
        line("dear", lambda at, _: 30 if at.planned > 1 else np.inf, "dear", 70),
    ]
    task = Task(Protection(city(5)._data.game, "edge"), np.ones(5, int))
    planner = Planner(task, lines, 0, 60, False)
    for number in range(22):
        planner.learn(number, planner.plan(0.5).run(Budget()))
    assert {name: each.ended for name, each in planner.accounts.items()} == {
        "cheap": 21,
        "adoption": 1,
    }


def test_the_targets_of_a_weak_district_weigh_more_in_the_next_draft():
    objective = TeamProtection(city(100, share=0.3)._data.game, "edge", 0)
    planner = Planner(TeamGame(objective, None, defenders=2), LINES, 0, 30, False)
    planner.learn(0, planner.plan(0).run(Budget()))
    losses = planner.pool.best.find.best.losses
    assert planner.burden[losses.argmax()] == planner.burden.max() > 1 > planner.burden.min()


def ring_with(far_time):
    edges = {(k, (k + 1) % 8): 2 for k in range(8)} | {(0, "far"): 1}
    return graph_of(
        edges, dict.fromkeys(range(8), (60, 14)) | {"far": (100, far_time)}, directed=False
    )


def test_a_patrol_that_is_worth_nothing_still_protects_what_it_can():
    with pytest.warns(rs.PatrolWarning, match="cannot protect 'far', since a visit to"):
        patrol = rs.solve(ring_with(1), restarts=4, seed=0).patrol
    caught = {attack.target: attack.caught for attack in patrol.attacks}
    assert patrol.value == caught.pop("far") == 0
    assert "far" in patrol.memory
    assert min(caught.values()) > 0.2


def test_a_long_charge_is_worth_nothing_alone_and_a_relay_mends_it():
    sites = nx.complete_graph(5, nx.DiGraph)
    nx.set_edge_attributes(sites, 2, "time")
    for vertex in range(5):
        sites.add_node(vertex, cost=100, attack_time=8)
        sites.add_edges_from([(vertex, "dock", {"time": 12}), ("dock", vertex, {"time": 2})])
    sites.nodes["dock"]["visit_every"] = 60
    graph = rs.PatrolGraph.from_networkx(sites)
    with pytest.warns(rs.PatrolWarning, match="a visit to 'dock' keeps .* take turns"):
        alone = rs.solve(graph, restarts=2, seed=0).patrol
    assert (alone.value, alone.broken_rules, len(alone.memory)) == (0, (), 6)
    assert len(alone.transitions) > len(alone.states)
    for vertex in range(5):
        sites.nodes[vertex]["attack_time"] = 12
    relay = rs.solve(rs.PatrolGraph.from_networkx(sites), defenders=2, restarts=2, seed=0).patrol
    assert (relay.value, relay.broken_rules, len(relay.patrols)) == (100, (), 1)
