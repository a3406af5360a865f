"""`solve` as users call it."""

import math
import multiprocessing
import os
import random
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest
from graphs import graph_of, random_graph, star
from reference import value_of

import regstar_torch as rs


@pytest.mark.parametrize(
    ("graph", "memory", "optimum"),
    [
        (star(4, 4, 4), 3, 50),
        (star(5, 5, 5), 2, 50 * (math.sqrt(5) - 1)),
        (
            rs.PatrolGraph.from_networkx(nx.complete_graph(5), time=1, cost=100, attack_time=2),
            1,
            25,
        ),
    ],
)
def test_reaches_known_values(graph, memory, optimum):
    assert rs.solve(graph, memory, restarts=60, seed=0).value == pytest.approx(optimum, abs=0.005)


@pytest.mark.parametrize(
    ("graph", "memory", "states"),
    [
        (rs.load_graph("example:office-1-tight"), 4, 26),
        (star(4, 8, 8), "auto", 8),
        (graph_of({(0, 0): 1}, {0: (100, 1)}), "auto", 1),
    ],
)
def test_stops_at_a_perfect_tour(graph, memory, states):
    result = rs.solve(graph, memory, restarts=500, seed=0)
    assert (result.value, result.ended, len(result.patrol.states)) == (100, "optimal", states)
    assert len(result.runs) < 5


@pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")
@pytest.mark.parametrize("seed", range(30))
def test_any_graph_gets_a_legal_exact_patrol(seed):
    rng = random.Random(seed)
    graph = random_graph(seed, rng.randint(1, 7), horizon=25, density=rng.uniform(0.1, 0.7))
    caps = {vertex: rng.randint(1, 3) for vertex in graph.vertices}
    attacker, auto = rng.choice(["edge", "vertex"]), seed % 3 == 0
    patrol = rs.solve(
        graph, "auto" if auto else caps, attacker=attacker, restarts=10, seed=0
    ).patrol
    assert patrol.value == pytest.approx(value_of(patrol), abs=1e-9)
    assert patrol.strongly_connected
    assert patrol.attacker == attacker
    assert auto or all(size <= caps[vertex] for vertex, size in patrol.memory.items())


def test_fine_time_units_are_searched_coarsely_and_valued_exactly():
    legs = {("hub", 0): 97, ("hub", 1): 101, ("hub", 2): 103}
    graph = graph_of(legs, dict.fromkeys(range(3), (100, 550)), directed=False)
    patrol = rs.solve(graph, 2, restarts=20, seed=0).patrol
    assert patrol.value == pytest.approx(value_of(patrol), abs=1e-9)
    assert patrol.value > 61


def test_the_same_seed_gives_the_same_file_on_any_workers(office):
    def saved(seed=3, **options):
        rs.solve(office, restarts=26, seed=seed, **options).patrol.save("p.json")
        return Path("p.json").read_bytes()

    expected = saved(threads=1)
    assert saved(threads=5, logdir="runs") == expected
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert saved(executor=pool) == expected
    assert saved(seed=4) != expected


def test_a_warm_start_is_never_lost(office, office_patrol):
    with pytest.warns(rs.PatrolWarning, match="no restart got beyond 0 steps"):
        assert rs.solve(office, start=office_patrol, time_limit=1e-6).value >= office_patrol.value
    strategy = rs.Strategy.from_patrol(office_patrol)
    assert (
        rs.solve(office, 3, start=strategy, restarts=2, seed=0).value >= strategy.to_patrol().value
    )

    changed = office.to_networkx()
    changed.edges["c00", "w0"]["time"], changed.nodes["e0"]["cost"] = 9, 150
    graph = rs.PatrolGraph.from_networkx(changed)
    office_patrol.save("p.json")
    worth = rs.Patrol(graph, office_patrol.transitions).value
    with pytest.warns(rs.PatrolWarning, match="'e0' had 100 and has 150"):
        assert rs.solve(graph, 2, start="p.json", restarts=2, seed=0).value > worth
    with pytest.raises(rs.InputError, match="start uses 2 memory elements"):
        rs.solve(office, 1, start=office_patrol)


def test_a_warm_start_survives_a_closed_room(office, office_patrol):
    changed = office.to_networkx()
    changed.remove_node("u01")
    with pytest.warns(rs.PatrolWarning, match="follow no edge"):
        result = rs.solve(
            rs.PatrolGraph.from_networkx(changed), start=office_patrol, restarts=1, seed=0
        )
    assert result.value > office_patrol.value


@pytest.mark.parametrize(
    "options",
    [
        {"method": "paper"},
        {"method": "paper", "normalisation": "pivot"},
        {"method": "paper", "attacker": "vertex"},
        {"method": "baseline"},
    ],
    ids=str,
)
def test_the_papers_methods_climb_to_a_known_optimum(options):
    graph = graph_of({("hub", 0): 2, ("hub", 1): 2}, {0: (100, 8), 1: (100, 8)}, directed=False)
    result = rs.solve(graph, 1, restarts=5, seed=0, **options)
    assert len(result.runs) == 5
    assert result.value == pytest.approx(value_of(result.patrol))
    # Unless it sees the defender set off for one leaf, the other has two chances and not one.
    optimum = 75 if options.get("attacker") == "vertex" else 50
    assert optimum - 0.05 < result.value <= optimum
    assert all(run.value > 0.9 * optimum and run.steps > 1 for run in result.runs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"restarts": 0}, "restarts"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"memory": "big"}, "'auto'"),
        ({"memory": 10**5, "method": "paper"}, "too large"),
        ({"method": "paper"}, "fixed memory"),
        ({"normalisation": "pivot"}, "applies only"),
        ({"checkpoint": "nowhere/p.json"}, "does not exist"),
    ],
)
def test_bad_settings(office, options, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(office, **options)


class Flaky(ThreadPoolExecutor):
    calls = 0

    def submit(self, *arguments):
        self.calls += 1
        if self.calls != 2:
            return super().submit(*arguments)
        lost = Future()
        lost.set_exception(ConnectionError("gone"))
        return lost


def test_a_failed_worker_loses_only_its_own_restarts(office):
    with Flaky(2) as pool, pytest.warns(rs.PatrolWarning, match="1 of the restarts were lost"):
        result = rs.solve(office, 1, method="paper", restarts=6, seed=0, executor=pool)
    assert [run.value is None for run in result.runs] == [False, True, False, False, False, False]


def test_a_broken_pool_leaves_the_work_to_this_process(office, office_patrol):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(os._exit, 1).exception()
        with pytest.warns(rs.PatrolWarning, match="goes on in this process"):
            assert (
                rs.solve(office, 2, restarts=4, seed=0, executor=pool).value == office_patrol.value
            )
