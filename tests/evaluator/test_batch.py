"""Batches of different graphs, masks, and who owns a plan."""

import gc
import pickle

import pytest
import torch
from graphs import graph_of, quiet_space, random_graph, triangle
from torch.testing import assert_close

import regstar_torch as rs
from regstar_torch._bindings import extension


def spaces():
    """With dead ends, and from 1 to some 30 targets."""
    sizes = [(3, 1), (6, 2), (40, 1), (2, 4), (9, 3)]
    return [quiet_space(random_graph(n, n, density=2 / n), memory) for n, memory in sizes]


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("axes", [(), (2, 3)])
def test_a_batch_equals_separate_calls(axes, dtype, attacker):
    batch = rs.SpaceBatch(spaces())
    logits = torch.randn(*axes, len(batch.move_tail), dtype=dtype, requires_grad=True)
    stakes = [
        x.to(dtype).requires_grad_()
        for x in (0.5 * batch.target_cost, 0.9 * batch.target_detection)
    ]
    together = rs.soft_value(
        batch, logits, 0.05, attacker=attacker, cost=stakes[0], detection=stakes[1]
    )
    apart = []
    for k, (space, own) in enumerate(zip(batch, batch.split(logits), strict=True)):
        cost, detection = (x[batch.target_graph == k] for x in stakes)
        apart.append(
            rs.soft_value(space, own, 0.05, attacker=attacker, cost=cost, detection=detection)
        )
    results = [
        (x, torch.autograd.grad(x.square().sum(), [logits, *stakes]))
        for x in (together, torch.stack(apart, -1))
    ]
    assert_close(*results, **({"rtol": 1e-3, "atol": 1e-3} if dtype == torch.float32 else {}))


def test_probabilities_protection_and_rval_of_a_batch():
    batch = rs.SpaceBatch(spaces())
    logits = torch.randn(len(batch.move_tail), dtype=torch.float64)
    sigma = rs.probabilities(batch, logits)
    table, rvals = rs.protection(batch, sigma), rs.rval(batch, sigma)
    for k, (space, own) in enumerate(zip(batch, batch.split(logits), strict=True)):
        own, rows = rs.probabilities(space, own), table[batch.move_graph == k]
        assert_close(sigma[batch.move_graph == k], own)
        assert_close(rows[:, : len(space.target_cost)], rs.protection(space, own))
        assert not rows[:, len(space.target_cost) :].any()
        assert_close(rvals[k], rs.rval(space, own))
    assert torch.equal(batch.state_graph[batch.move_head], batch.move_graph)
    assert torch.isin(batch.target_vertex[-1], batch.state_vertex[batch.state_graph == 4])


@pytest.mark.filterwarnings("ignore:these targets cannot be reached")
def test_a_batch_is_collated_pickled_and_transformed():
    loader = torch.utils.data.DataLoader(spaces()[:2], batch_size=2, collate_fn=rs.SpaceBatch)
    batch = pickle.loads(pickle.dumps(next(iter(loader))))
    logits = torch.randn(3, len(batch.move_tail), dtype=torch.float64)
    assert_close(
        torch.vmap(lambda x: rs.soft_value(batch, x))(logits), rs.soft_value(batch, logits)
    )
    row = logits[0].requires_grad_()
    assert torch.autograd.gradgradcheck(lambda x: rs.soft_value(batch, x, 0.3), row, fast_mode=True)
    with pytest.raises(TypeError, match=r"batch\.split"):
        rs.to_patrol(batch, row)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_a_state_whose_moves_are_all_masked_is_removed(attacker):
    small, large = rs.StateSpace(triangle(), 1), rs.StateSpace(triangle(), {2: 2})
    logits = torch.randn(len(large.moves), dtype=torch.float64)
    logits[[tail == (2, 1) for tail, _ in large.moves]] = -torch.inf
    kept = [large.moves.index(move) for move in small.moves]
    logits.requires_grad_()
    values = (
        rs.soft_value(large, logits, attacker=attacker),
        rs.soft_value(small, logits[kept], attacker=attacker),
    )
    assert_close(*((value, torch.autograd.grad(value, logits)) for value in values))
    assert rs.to_patrol(large, logits).value == pytest.approx(
        rs.to_patrol(small, logits[kept]).value
    )


def test_masks_spread_to_the_states_that_lead_only_to_removed_ones():
    space = quiet_space(graph_of({(0, 0): 1, (0, 1): 1, (1, 2): 1, (2, 0): 1}, {0: (1, 3)}), 1)
    assert rs.probabilities(space, torch.tensor([0, 9, 0, -torch.inf])).tolist() == [1, 0, 0, 0]
    with pytest.raises(rs.InputError, match="leave no cycle"):
        rs.soft_value(space, torch.tensor([-torch.inf, 0, 0, -torch.inf]))


@pytest.mark.parametrize("bad", [0.0, -0.1, torch.nan, torch.inf])
def test_a_temperature_in_a_tensor_is_checked(bad):
    space, logits, temperatures = (
        rs.StateSpace(triangle()),
        torch.zeros(6),
        torch.tensor([0.1, bad]),
    )
    with pytest.raises(rs.InputError, match="temperature must be positive"):
        rs.soft_value(space, logits, temperatures)
    mapped = torch.vmap(lambda t: rs.soft_value(space, logits, t))(temperatures)
    assert mapped.isnan().tolist() == [False, True]


def test_a_plan_lives_exactly_as_long_as_its_space():
    gc.collect()
    before = extension.plans_in_memory()
    held = [
        quiet_space(graph_of({(0, 1): 1, (1, 0): 77}, {0: (1, 900 + k)}), 1) for k in range(300)
    ]
    rs.soft_value(rs.SpaceBatch(held), torch.zeros(600))
    assert extension.plans_in_memory() == before + 300
    del held
    assert extension.plans_in_memory() == before
