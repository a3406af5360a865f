"""Memory by the hundred."""

import numpy as np
import pytest
from graphs import city, graph_of

import regstar_torch as rs
from regstar_torch._budget import Budget
from regstar_torch._objectives import Protection
from regstar_torch._search import LINES, TUNING, tuned
from regstar_torch._search.planner import Planner
from regstar_torch._search.task import Task

SOON = TUNING.changed(
    growth={"rounds": 100, "first_restart": 4, "fewest_states": 80, "rate_of_work": 1e15},
)


def first_growth(graph, count, attacker="edge", caps=None, tuning=SOON, start=None):
    """Its start and its result."""
    task = Task(Protection(graph._data.game, attacker), caps, tuning)
    planner = Planner(task, LINES, 0, 30, False, start)
    if start:
        planner.admit(start)
    for number in range(count):
        parent = planner.pool.best and planner.pool.best.find
        planner.learn(number, outcome := planner.plan(number / count).run(Budget()))
        if planner.accounts["growth"].ended:
            break
    return parent, outcome.find


def sites(attack_time):
    grid = rs.load_graph("example:grid-4-1")
    return graph_of(grid.edges, dict.fromkeys(grid.targets, (100, attack_time, 0.9)))


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("attack_time", [10, (8, 12)])
def test_growth_improves_a_patrol(attacker, attack_time):
    before, after = first_growth(sites(attack_time), 6, attacker)
    assert after.best.states > before.best.states
    assert after.best.loss < before.best.loss - 0.1


def test_growth_keeps_to_a_cap():
    _, after = first_growth(sites(10), 6, caps=np.full(10, 3))
    assert np.bincount(after.chain.vertex).max() <= 3


def test_growth_repeats_on_any_number_of_threads():
    with tuned(SOON):
        one, two = (rs.solve(sites(10), restarts=6, seed=1, threads=n).patrol for n in (1, 2))
    assert len(one.states) > 24
    assert one.transitions == two.transitions


def test_a_start_with_much_memory_grows_on():
    _, start = first_growth(sites(10), 6)
    tuning = SOON.changed(scope={"auto_memory": 4})
    parent, _ = first_growth(sites(10), 1, tuning=tuning, start=start.best)
    assert parent.best.states == start.best.states > 24


def test_the_small_game_of_a_city_grows():
    tuning = SOON.changed(growth={"first_restart": 2, "level_opening": 0})
    before, after = first_growth(city(110), 3, tuning=tuning)
    assert after.small is before.small
    assert after.inner.states > before.inner.states
