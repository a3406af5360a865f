"""Memory by the hundred."""

import numpy as np
import pytest
from graphs import city, graph_of

import regstar_torch as rs
from regstar_torch._search.coarse import planner as coarse
from regstar_torch._search.direct import growth
from regstar_torch._search.direct.tuning import SCOPE


@pytest.fixture(autouse=True)
def soon_and_short(monkeypatch):
    tuning = growth.GROWTH._replace(rounds=100, first_restart=4, pause=20, fewest_states=80)
    monkeypatch.setattr(growth, "GROWTH", tuning)


@pytest.fixture
def grown(monkeypatch):
    """The start and the result of each run of growth."""
    runs, grow = [], growth.grow

    def recording(scope, recipe, budget):
        outcome = grow(scope, recipe, budget)
        runs.append((scope.objective.score(recipe.parent), outcome.best))
        return outcome

    monkeypatch.setattr("regstar_torch._search.direct.problem.grow", recording)
    return runs


def sites(attack_time):
    grid = rs.load_graph("example:grid-4-1")
    return graph_of(grid.edges, dict.fromkeys(grid.targets, (100, attack_time, 0.9)))


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("attack_time", [10, (8, 12)])
def test_growth_improves_a_patrol(grown, attacker, attack_time):
    found = rs.solve(sites(attack_time), attacker=attacker, restarts=6, seed=0).patrol
    before, after = grown[0]
    assert after.states > before.states
    assert after.loss < before.loss - 0.1
    assert found.value >= 100 - after.loss - 1e-6


def test_growth_keeps_to_a_cap(grown):
    assert max(rs.solve(sites(10), 3, restarts=6, seed=0).patrol.memory.values()) <= 3
    assert np.bincount(grown[0][1].chain.vertex).max() <= 3


def test_growth_repeats_on_any_number_of_threads(grown):
    one, two = (rs.solve(sites(10), restarts=6, seed=1, threads=n).patrol for n in (1, 2))
    assert grown
    assert one.transitions == two.transitions


def test_a_start_with_much_memory_grows_on(grown, monkeypatch):
    start = rs.solve(sites(10), restarts=6, seed=0).patrol
    scope = "regstar_torch._search.direct.scope.SCOPE"
    monkeypatch.setattr(scope, SCOPE._replace(auto_memory=4))
    grown.clear()
    assert rs.solve(sites(10), start=start, restarts=1, seed=1).value >= start.value - 1e-12
    assert grown[0][0].states == len(start.states) > 24


def test_the_small_game_of_a_city_grows(monkeypatch):
    levels, learn = [], coarse.CoarsePlanner.learn

    def recording(planner, recipe, outcome):
        levels.extend([(recipe.parent, outcome.lineage)] * (recipe.change == "grow"))
        learn(planner, recipe, outcome)

    monkeypatch.setattr(coarse.CoarsePlanner, "learn", recording)
    monkeypatch.setattr(coarse, "PLAN", coarse.PLAN._replace(first_growth=2, growing=0))
    rs.solve(city(50), restarts=6, seed=0)
    before, after = levels[0]
    assert after.chain.states > before.chain.states
