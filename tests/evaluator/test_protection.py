"""The evaluator's values and first derivatives."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch
from graphs import graph_of, quiet_space, random_graph, random_sigma, triangle
from hypothesis import given, settings, strategies as st
from reference import protection_by_paths, protection_by_steps
from torch.testing import assert_close

import regstar_torch as rs
from regstar_torch._bindings.native import INSTRUCTION_SETS, operators

DTYPES = [torch.float32, torch.float64]


def with_gradient(function, sigma, upstream):
    sigma = sigma.detach().requires_grad_()
    table = function(sigma)
    return table.detach(), torch.autograd.grad(table, sigma, upstream.to(table.dtype))[0]


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([0.0, 0.4]))
def test_matches_the_sum_over_paths(seed, vertices, zeros):
    graph = random_graph(seed, vertices, horizon=5)
    space = quiet_space(graph, {v: random.Random(seed + v).randint(1, 2) for v in graph.vertices})
    sigma = torch.rand(len(space.moves), dtype=torch.float64)  # rows do not sum to 1
    sigma[torch.rand(len(sigma)) < zeros] = 0
    upstream = torch.randn(len(sigma), len(graph.targets))
    assert_close(
        with_gradient(lambda s: rs.protection(space, s), sigma, upstream),
        with_gradient(lambda s: protection_by_paths(graph, space.moves, s), sigma, upstream),
        rtol=1e-11,
        atol=1e-11,
    )


@pytest.mark.parametrize(("attack_time", "expected"), [(6, 0), (7, 5), (13, 5), (14, 7.5)])
def test_arrival_at_the_deadline_counts_and_the_vertex_left_does_not(attack_time, expected):
    space = quiet_space(graph_of({("a", "b"): 3, ("b", "a"): 4}, {"a": (10, attack_time, 0.5)}), 1)
    table = rs.protection(space, torch.ones(2))
    assert table[space.moves.index((("a", 0), ("b", 0))), 0] == expected


# Between them these reach every row width, every tile shape, several chunks, a ring that wraps,
# groups that stop early, and irregular schedules. Equal memories of 4, 8 and 12 use bundles.
SHAPES = [
    *[{"vertices": n, "horizon": 9, "density": 3 / n, "share": 1} for n in (3, 6, 10, 14, 19, 23)],
    {"vertices": 40, "horizon": 150, "longest": 4, "density": 0.06, "share": 1},
    {"vertices": 12, "horizon": 500, "longest": 90, "density": 0.25},
]


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: f"{shape['vertices']}-vertices")
@pytest.mark.parametrize("memory", [(1, 1), (1, 7), (4, 4), (8, 8), (12, 12)], ids=str)
def test_every_instruction_set_matches_the_recurrence_and_the_portable_kernel(shape, memory):
    graph, rng = random_graph(1, **shape), random.Random(2)
    space = quiet_space(graph, {vertex: rng.randint(*memory) for vertex in graph.vertices})
    inputs = random_sigma(space).requires_grad_(), space.target_detection.clone().requires_grad_()
    table = protection_by_steps(space, *inputs)
    upstream = torch.randn_like(table)
    expected = [table.detach(), *torch.autograd.grad(table, inputs, upstream)]

    def run(dtype, instruction_set, keep_tape):
        game = space._packed, *(x.detach().to(dtype) for x in (*inputs, space.target_cost))
        length = operators.measure(space._packed, instruction_set)[DTYPES.index(dtype)]
        out, tape = operators.protection(*game, int(length) * keep_tape, instruction_set)
        backward = operators.protection_backward(
            *game, upstream.to(dtype), tape, True, instruction_set
        )
        return [result.double() for result in (out, *backward)]

    for dtype, tolerance in zip(DTYPES, (3e-5, 1e-13), strict=True):
        portable = run(dtype, 0, True)
        for instruction_set in range(len(INSTRUCTION_SETS)):
            taped = run(dtype, instruction_set, True)
            assert_close(run(dtype, instruction_set, False), taped, rtol=0, atol=0)
            for ours, *others in zip(taped, expected, portable, strict=True):
                for other in others:
                    assert_close(ours, other, rtol=0, atol=tolerance * float(other.abs().max()))


def test_cost_follows_the_arrival_times_and_not_the_attack_time(office):
    stretched = office.to_networkx()
    for _, _, edge in stretched.edges(data=True):
        edge["time"] = {2: 2_000_003, 5: 5_000_011}[edge["time"]]
    for target in office.targets:
        stretched.nodes[target]["attack_time"] = 100_000_300
    space = rs.StateSpace(rs.PatrolGraph.from_networkx(stretched), 2)
    sigma = random_sigma(space)
    assert_close(rs.protection(space, sigma), rs.protection(rs.StateSpace(office, 2), sigma))
    assert space._layout.measures.multiply_adds < 100_000


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_gradcheck_in_sigma_cost_and_detection(attacker):
    space = rs.StateSpace(triangle(), {0: 2})
    inputs = random_sigma(space, 2), space.target_cost.clone(), space.target_detection.clone()
    assert 1.0 in inputs[2]

    def table(sigma, cost, detection):
        return rs.protection(space, sigma, attacker=attacker, cost=cost, detection=detection)

    inputs = [tensor.requires_grad_() for tensor in inputs]
    assert_close(table(*inputs), rs.protection(space, inputs[0], attacker=attacker))
    assert torch.autograd.gradcheck(table, inputs, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(table, inputs, check_fwd_over_rev=True)


@pytest.mark.parametrize("dtype", DTYPES)
def test_batches_and_strided_input(office, dtype):
    space = rs.StateSpace(office, 2)
    sigma = random_sigma(space, 3, 2, dtype=dtype).permute(2, 0, 1).contiguous().permute(2, 1, 0)
    upstream = torch.randn(10, len(space.moves), 3, 2).permute(3, 2, 1, 0)
    assert not sigma.is_contiguous()
    tables, gradients = with_gradient(lambda s: rs.protection(space, s), sigma, upstream)
    one = with_gradient(lambda s: rs.protection(space, s), sigma[1, 2].clone(), upstream[1, 2])
    assert_close((tables[1, 2], gradients[1, 2]), one, rtol=0, atol=0)
    empty = with_gradient(lambda s: rs.protection(space, s), sigma[:0], upstream[:0])
    assert [tensor.shape for tensor in empty] == [upstream[:0].shape, sigma[:0].shape]


def test_stakes_broadcast_against_sigma():
    space = rs.StateSpace(triangle(), 1)
    sigma, cost, detection = random_sigma(space, 2), torch.rand(4, 1, 3), torch.rand(4, 1, 3)
    table = rs.protection(space, sigma, cost=cost, detection=detection)
    one = rs.protection(space, sigma[1], cost=cost[3, 0], detection=detection[3, 0])
    assert_close(table[3, 1], one)


def test_results_do_not_depend_on_threads():
    space = quiet_space(random_graph(3, vertices=40, horizon=30, density=0.1, share=1), 2)
    sigma, upstream = random_sigma(space, 3), torch.randn(3, len(space.moves), 40)

    def run(_=None):
        return with_gradient(lambda s: rs.protection(space, s), sigma, upstream)

    threads, expected = torch.get_num_threads(), run()
    try:
        for count in (1, 3):
            torch.set_num_threads(count)
            assert_close(run(), expected, rtol=0, atol=0)
    finally:
        torch.set_num_threads(threads)
    with ThreadPoolExecutor(6) as pool:
        assert_close(list(pool.map(run, range(24))), [expected] * 24, rtol=0, atol=0)


def test_threads_can_build_and_evict_schedules_at_once():
    def value(attack_time):
        space = rs.StateSpace(graph_of({(0, 0): 1}, {0: (1, attack_time, 0.01)}))
        return rs.protection(space, torch.ones(1, dtype=torch.float64)).item()

    times = [*range(1, 300)] * 2
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(value, times)) == pytest.approx([1 - 0.99**time for time in times])


def test_a_tape_is_kept_only_when_it_is_needed_and_small(office):
    space = rs.StateSpace(office, 4)
    sigma = random_sigma(space).requires_grad_()
    assert rs.protection(space, sigma).grad_fn.saved_tensors[-1].numel() > 0
    assert rs.protection(space, sigma.expand(200, -1)).grad_fn.saved_tensors[-1].numel() == 0
    with torch.no_grad(), torch.profiler.profile(profile_memory=True) as profile:
        table = rs.protection(space, sigma)
    assert max(event.cpu_memory_usage for event in profile.events()) == table.nbytes


def test_the_callers_denormals_survive(office):
    space = rs.StateSpace(office, 1)
    rs.protection(space, random_sigma(space))
    assert (torch.tensor(1e-38) / 100).item() > 0


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sigma": torch.ones(5)}, rs.InputError, r"sigma must have shape \[..., 6\].*not \[5\]"),
        ({"sigma": torch.tensor(1.0)}, rs.InputError, "sigma must have shape"),
        ({"sigma": torch.ones(6).long()}, TypeError, "float32 or float64, not torch.int64"),
        ({"sigma": torch.ones(6).half()}, TypeError, "not torch.float16"),
        ({"sigma": [1.0] * 6}, TypeError, "not list"),
        ({"cost": torch.ones(2)}, rs.InputError, r"cost must have shape \[..., 3\]"),
        ({"sigma": torch.ones(2, 6), "detection": torch.ones(3, 3)}, rs.InputError, "broadcast"),
        ({"attacker": "node"}, rs.InputError, "edge, vertex, not 'node'"),
    ],
)
def test_bad_tensors_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        rs.protection(rs.StateSpace(triangle()), **{"sigma": torch.ones(6), **arguments})


def test_problems_too_large_are_refused_with_their_size(office):
    with pytest.raises(rs.InputError, match=r"too large.*about [\d,.]+ GB"):
        rs.StateSpace(office, 10**6)
    endless = graph_of({(0, 1): 1, (1, 0): 1}, {0: (1, 10**14)})
    with pytest.raises(rs.InputError, match=r"too large.*arrival times.*about [\d.e+]+ GB"):
        rs.StateSpace(endless)
    space = rs.StateSpace(office, 4)
    with pytest.raises(RuntimeError, match="too large"):
        rs.protection(space, torch.ones(len(space.moves)).expand(10**10, -1))
