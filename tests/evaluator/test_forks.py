"""The evaluation by forks, against the plain one."""

import networkx as nx
import numpy as np
import pytest
from graphs import triangle

import regstar_torch as rs
from regstar_torch._evaluator import Chain
from regstar_torch._graphs.game import Game
from regstar_torch._graphs.travel import Matrix
from regstar_torch._objectives.exact import is_mostly_forced, losses_of, worst_by_forks


def random_patrol(seed):
    """Runs of forced moves between a few forks. Runs share sites, and some end in cycles."""
    rng = np.random.default_rng(seed)
    states, vertices = rng.integers(2, 60), rng.integers(2, 25)
    head = np.where(
        rng.random(states) < 0.85, np.roll(np.arange(states), -1), rng.integers(0, states, states)
    )
    forks = rng.integers(0, states, rng.choice([0, 1, 3, 9]))
    tail, head = (
        np.append(np.arange(states), forks),
        np.append(head, rng.integers(0, states, len(forks))),
    )
    vertex = rng.integers(0, vertices, states) if seed % 2 else np.arange(states) % vertices
    chain = Chain.of(vertex, tail, head, rng.random(len(tail)))
    longest = rng.choice([3, 12, 300])
    game = Game(
        Matrix(rng.integers(1, longest, (vertices, vertices))),
        np.arange(vertices),
        rng.uniform(1, 9, vertices),
        rng.integers(1, longest * rng.choice([3, 60]), vertices),
        rng.choice([1, 0.5, 0.1], vertices),
    )
    return game, chain


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_random_patrols_have_the_same_worst_attacks(attacker):
    cycles = 0
    for seed in range(300):
        game, chain = random_patrol(seed)
        cycles += not chain.is_fork.any()
        plain = losses_of(chain.layout(game), chain.p, attacker)
        fast = worst_by_forks(chain.layout(game), chain.p, attacker, threaded=seed % 3 == 0)
        np.testing.assert_allclose(fast.loss, plain.max(axis=0), atol=1e-12, err_msg=str(seed))
        at_moment = plain[fast.moment, np.arange(len(game.cost))]
        np.testing.assert_allclose(at_moment, fast.loss, atol=1e-12)
    assert cycles > 30


@pytest.mark.parametrize(("attack_time", "value"), [(699, 0), (700, 50), (1399, 50), (1400, 75)])
def test_a_long_cycle_counts_its_visits(attack_time, value):
    ring = nx.cycle_graph(100, nx.DiGraph)
    graph = rs.PatrolGraph.from_networkx(
        ring, time=7, cost=100, attack_time=attack_time, detection=0.5
    )
    patrol = rs.Patrol(graph, {((u, 0), (v, 0)): 1 for u, v in ring.edges})
    assert is_mostly_forced(patrol._chain.layout(graph._game))
    assert patrol.value == value
    assert rs.simulate(patrol, 20_000, seed=0).estimate == pytest.approx(value, abs=1.5)


def test_a_layout_that_is_no_chain_is_refused():
    layout = rs.StateSpace(triangle(), 2)._layout
    with pytest.raises(RuntimeError, match="not a chain"):
        worst_by_forks(layout, np.ones(24), "edge")
