"""The fused soft value against the composed one, and exact values of logits."""

import pytest
import torch
from graphs import graph_of, quiet_space, random_graph, triangle, with_sight
from torch.testing import assert_close

import regstar_torch as rs
from regstar_torch._bindings.native import INSTRUCTION_SET, operators
from regstar_torch._objectives import soft, soft_team

pytestmark = pytest.mark.filterwarnings("ignore:these targets cannot be reached")


def any_space(seed):
    """Full, sparse or with ranges; some with dead ends, and some with several groups of targets."""
    if seed % 4 == 3:
        ring = {(v, (v + k) % 30): k for v in range(30) for k in (1, 3)}
        return quiet_space(graph_of(ring, {v: (1 + v, (20, 25 + v), 0.8) for v in range(30)}), 2)
    full = quiet_space(random_graph(seed, 5, horizon=12, density=0.3), {0: 4, 4: 2})
    moves = [move for move in full.moves if move[0][1] != 1]
    return rs.StateSpace(full.graph, full.memory, moves=moves) if seed % 4 == 2 else full


def any_logits(space, *axes, dtype=torch.float64, masked=False):
    logits = 3 * torch.randn(*axes, len(space.move_tail), dtype=dtype)
    spare = (space.state_memory[space.move_head] > 0) & (torch.rand(logits.shape) < 0.7)
    return logits.masked_fill(spare & masked, -torch.inf).requires_grad_()


def assert_alike(fused, composed, logits):
    assert type(fused.grad_fn).__name__ == "SoftValueBackward"
    upstream = torch.rand_like(fused)
    ours, theirs = ((v, *torch.autograd.grad(v, logits, upstream)) for v in (fused, composed))
    tolerance = 2e-3 if logits.dtype == torch.float32 else 1e-9
    assert_close(ours, theirs, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("seed", range(12))
def test_the_two_paths_agree(seed, attacker, dtype):
    one, temperature = any_space(seed), (0.3, 0.02, 0.002)[seed % 3]
    for space, axes in (
        (one, ()),
        (one, (2, 3)),
        (rs.SpaceBatch([any_space(seed + 1), one]), (2,)),
    ):
        logits = any_logits(space, *axes, dtype=dtype, masked=seed % 2 == 1)
        fused = rs.soft_value(space, logits, temperature, attacker=attacker)
        assert_alike(fused, soft.composed_value(space, logits, temperature, attacker), logits)
        with torch.no_grad():
            assert_close(rs.soft_value(space, logits, temperature, attacker=attacker), fused)
    team = one, any_logits(one, 3, dtype=dtype, masked=seed % 2 == 0), temperature, attacker
    assert_alike(soft_team.value_of_alike(*team), soft_team.composed_team_value(*team), team[1])


def test_a_very_rare_move_still_counts_when_it_is_cold():
    space = quiet_space(graph_of({(0, 0): 1, (0, 1): 9, (1, 0): 1}, {0: (1, 3)}), 1)
    logits = torch.tensor([0.0, -900, 0], requires_grad=True)
    fused = rs.soft_value(space, logits, 1e-4)
    assert fused.item() == pytest.approx(0.09, abs=1e-3)
    assert_alike(fused, soft.composed_value(space, logits, 1e-4, "edge"), logits)


def test_nan_is_passed_on():
    space = rs.StateSpace(triangle())
    logits = torch.tensor([[0.0] * 6, [torch.nan] * 6], requires_grad=True)
    values = rs.soft_value(space, logits)
    values.sum().backward()
    assert values.isnan().tolist() == logits.grad.isnan().all(1).tolist() == [False, True]


@pytest.mark.parametrize("kind", ["one", "batch", "team"])
def test_the_operator_passes_opcheck(kind):
    space = rs.SpaceBatch([any_space(0), any_space(1)]) if kind == "batch" else any_space(0)
    game = space._detection[torch.float64], space._cost[torch.float64]
    settings = 0.05, None, 1e-3, False, (kind == "team") - 1, True, INSTRUCTION_SET
    arguments = space._packed, space._move_graph, any_logits(space, 2), *game, *settings
    assert set(torch.library.opcheck(operators.soft_value, arguments).values()) == {"SUCCESS"}


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_exact_values_are_those_of_the_patrols(attacker):
    batch = rs.SpaceBatch(map(any_space, range(7)))
    logits = any_logits(batch, 2, 2, dtype=torch.float32, masked=True)
    values = rs.exact_value(batch, logits, attacker=attacker)
    assert (values.shape, values.dtype) == ((2, 2, 7), torch.float64)
    for graph, (space, own) in enumerate(zip(batch, batch.split(logits), strict=True)):
        patrols = [rs.to_patrol(space, row, attacker=attacker) for row in own.flatten(0, 1)]
        assert values[..., graph].flatten().tolist() == pytest.approx([p.value for p in patrols])
        assert_close(rs.exact_value(space, own[1, 0], attacker=attacker), values[1, 0, graph])


def test_batched_and_second_derivatives_pass_through_the_operator():
    space = any_space(0)
    logits = any_logits(space)
    assert torch.autograd.gradcheck(rs.soft_value, (space, logits, 0.3), check_batched_grad=True)
    assert torch.autograd.gradgradcheck(rs.soft_value, (space, logits, 0.3), fast_mode=True)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("seed", range(12))
def test_a_large_batch_in_lockstep_gives_what_each_strategy_gives_alone(seed, attacker):
    graph = random_graph(seed, 4 + seed, horizon=14, density=0.7, share=0.9)
    edited = (with_sight(graph, seed) if seed % 3 == 1 else graph).to_networkx()
    edited.remove_nodes_from([v for v, degree in edited.out_degree if not degree])
    for _, node in edited.nodes(data=True):
        if "cost" in node and seed % 4 == 2:
            node["longest_attack_time"] = node["attack_time"] + 1
    memory = [1, 2, {0: 3}][seed % 3]
    space = rs.StateSpace(rs.PatrolGraph.from_networkx(edited), memory, late=0.1 * (seed % 2))
    logits = (any_logits(space, 125).detach() * torch.rand(125, 1) ** -0.5).requires_grad_()
    exact = rs.soft_value(space, logits, 0.02, attacker=attacker)
    (slopes,) = torch.autograd.grad(exact.sum(), logits)
    for instruction_set in range(INSTRUCTION_SET + 1):
        stakes = space._detection[torch.float32], space._cost[torch.float32]
        game = space._packed, space._move_graph, logits.detach().float(), *stakes
        kind = attacker == "vertex", -1, True, instruction_set
        values, gradient = operators.soft_value(*game, 0.02, None, soft.JUMP, *kind)
        assert_close(values, exact.float(), rtol=1e-4, atol=1e-4)
        assert_close(gradient, slopes.float(), rtol=1e-2, atol=2e-3)
