"""Spaces that hold only some moves, and long-run frequencies."""

import copy
import pickle
import random

import numpy as np
import pytest
import torch
from graphs import graph_of, quiet_space, random_graph, random_sigma, triangle
from torch.testing import assert_close

import regstar_torch as rs

pytestmark = pytest.mark.filterwarnings("ignore:these targets cannot be reached")


@pytest.mark.parametrize("seed", range(8))
def test_a_sparse_space_is_the_full_one_with_the_other_moves_masked(seed):
    full = quiet_space(random_graph(seed, horizon=9), 3)
    rng = random.Random(seed)
    moves = [move for move in full.moves if move[0][1] == move[1][1] == 0 or rng.random() < 0.4]
    sparse = rs.StateSpace(full.graph, 3, moves=rng.sample(moves, len(moves)))
    assert sparse.moves == tuple(moves)
    place = torch.tensor([full.moves.index(move) for move in moves])
    logits = torch.randn(len(moves), dtype=torch.float64, requires_grad=True)
    padded = logits.new_full((len(full.moves),), -torch.inf).index_put((place,), logits)
    ours, theirs = rs.probabilities(sparse, logits), rs.probabilities(full, padded)
    assert_close(rs.protection(sparse, ours), rs.protection(full, theirs)[place])
    assert_close(rs.detection_time(sparse, ours), rs.detection_time(full, theirs)[place])
    assert_close(rs.rval(sparse, ours), rs.rval(full, theirs))
    values = rs.soft_value(sparse, logits), rs.soft_value(full, padded)
    assert_close(*values)
    assert_close(*(torch.autograd.grad(value, logits, retain_graph=True) for value in values))
    assert rs.to_patrol(sparse, logits).value == pytest.approx(rs.to_patrol(full, padded).value)
    both = rs.soft_value(rs.SpaceBatch([sparse, full]), torch.cat([logits, padded]))
    both.sum().backward()
    assert_close(both, torch.stack(values))


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([((1, 0), (1, 0))], r"\(\(1, 0\), \(1, 0\)\) follows no edge"),
        ([((0, 0), (1, 1)), ((1, 1), (0, 0)), ((0, 0), (1, 1))], r"\(1, 1\)\) is listed twice"),
        ([((0, 0), (1, 2))], r"state \(1, 2\) is unknown"),
        ([((0, 0), (7, 0))], r"\(7, 0\) is at an unknown vertex"),
        ([(0, 1)], "a state must be a pair"),
        ([], "at least one move"),
    ],
)
def test_a_bad_move_is_named(moves, message):
    with pytest.raises(rs.InputError, match=message):
        rs.StateSpace(triangle(), 2, moves=moves)


def test_a_sparse_strategy_is_saved_and_copied(office_patrol):
    strategy = rs.Strategy.from_patrol(office_patrol, only_used=True)
    assert set(strategy.space.moves) == set(office_patrol.transitions)
    refilled = rs.Strategy(strategy.graph, 2, moves=strategy.space.moves[::-1])
    refilled.load_state_dict(strategy.state_dict())
    for twin in (refilled, copy.deepcopy(strategy), pickle.loads(pickle.dumps(strategy))):
        assert twin.space.moves == strategy.space.moves
        assert twin.soft_value() == strategy.soft_value()


def test_frequencies_are_the_stationary_distribution():
    space = rs.StateSpace(triangle(), 3)
    sigma = random_sigma(space)
    step = np.zeros((9, 9))
    step[space.move_tail, space.move_head] = sigma
    expected = torch.from_numpy(np.linalg.matrix_power(step, 500)[0])
    assert_close(rs.frequencies(space, sigma), expected, rtol=0, atol=1e-13)
    assert_close(rs.frequencies(space, sigma.float()), expected.float())
    twice = rs.frequencies(rs.SpaceBatch([space, space]), sigma.repeat(4, 2))
    assert_close(twice, expected.repeat(4, 2))
    assert torch.autograd.gradcheck(lambda s: rs.frequencies(space, s), sigma.requires_grad_())


def test_frequencies_of_several_classes_are_those_from_a_random_state():
    edges = {(0, 1): 1, (0, 3): 1, (1, 2): 1, (2, 1): 1, (3, 3): 1}
    space = quiet_space(graph_of(edges, {1: (1, 5)}), 1)
    found = rs.frequencies(space, torch.tensor([0.2, 0.8, 1, 1, 1], dtype=torch.float64))
    assert found.tolist() == pytest.approx([0, 0.275, 0.45, 0.275], abs=1e-6)  # 0, 1, 3, 2
