"""The registered operators themselves: their guards, and the fused search step."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from graphs import graph_of, quiet_space, random_graph, random_sigma, triangle
from hypothesis import given, settings, strategies as st
from torch.testing import assert_close

import regstar_torch as rs
from regstar_torch._bindings.native import INSTRUCTION_SETS, Cause, cause_of, extension, operators
from regstar_torch._objectives import Descent, Protection, Start

EXTREMES = [-(2**63), -2, -1, 0, 1, 2, 3, 7, 2**30 - 1, 2**31, 2**53, 2**63 - 1]


@settings(max_examples=300)
@given(st.integers(0, 35), st.sampled_from(EXTREMES), st.sampled_from([36, 36, 36, 35, 2, 0]))
def test_a_damaged_layout_gives_a_result_or_an_error(position, number, length):
    space = rs.StateSpace(triangle(), 2)
    layout, sigma = space._packed.clone(), random_sigma(space)
    layout[position] = number
    game = layout[:length], sigma, space.target_detection, space.target_cost
    try:
        table, tape = operators.protection(*game, 0, 0)
    except RuntimeError as error:
        assert str(error).startswith(("layout", "sigma has")) or cause_of(error) == Cause.TOO_LARGE
    else:
        assert operators.protection_backward(*game, table, tape, True, 0)[0].isfinite().all()


@pytest.mark.parametrize(
    ("position", "wrong", "message"),
    [
        (0, torch.ones(30), "layout has the wrong dtype"),
        (1, torch.tensor(1.0), "axis of moves"),
        (1, torch.ones(6).int(), "sigma has the wrong dtype"),
        (2, torch.ones(2, 3), "detection has the wrong shape"),
        (3, torch.ones(3).double(), "cost has the wrong dtype"),
        (4, torch.ones(6, 2), "upstream has the wrong shape"),
        (5, torch.ones(5), "tape has the wrong shape"),
        (7, 9, "instruction set"),
    ],
)
def test_operators_check_every_argument(position, wrong, message):
    layout, ones = rs.StateSpace(triangle())._packed, torch.ones
    arguments = [layout, ones(6), ones(3), ones(3), ones(6, 3), ones(0), True, 0]
    arguments[position] = wrong
    with pytest.raises(RuntimeError, match=message):
        operators.protection_backward(*arguments)


@pytest.mark.parametrize("value", [torch.nan, torch.inf, -1e30])
def test_wild_numbers_give_results_of_the_usual_shape(value):
    space = rs.StateSpace(triangle(), 2)
    logits = torch.full((24,), value)
    assert rs.protection(space, logits).shape == (24, 3)
    assert rs.soft_value(space, logits).shape == ()
    descent = Descent([Start(space._layout, np.zeros(24))], 1, weighted=True)
    descent.state[:] = value
    Protection(space.graph._data.game, "edge").descend(descent, np.ones(2), np.ones(2))
    assert descent.state.shape == (3, 24)


@pytest.mark.parametrize("instruction_set", range(len(INSTRUCTION_SETS)), ids=INSTRUCTION_SETS)
@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("vertices", [5, 40])
def test_the_fused_step_is_adam_on_the_soft_value(vertices, attacker, instruction_set):
    rng = np.random.default_rng(0)
    ring = {(v, (v + k) % vertices): rng.integers(1, 4) for v in range(vertices) for k in (1, 3)}
    targets = {v: (rng.uniform(5, 9), rng.integers(20, 40), 0.8) for v in range(vertices)}
    space = quiet_space(graph_of(ring, targets), {0: 3, 1: 2})
    logits = torch.randn(len(space.moves), dtype=torch.float64, requires_grad=True)
    state = torch.stack([logits.detach().float(), *torch.zeros(2, len(logits))])
    game = space.graph._data.game
    state, _, shares = operators.adam_steps(
        layout=space._packed,
        cost=(space.target_cost / game.highest_cost).float(),
        detection=space.target_detection.float(),
        vertex_attacker=attacker == "vertex",
        jump=1e-3,
        state=state,
        misses=torch.ones(1, len(space.graph.targets)),
        steps_before=0,
        temperatures=torch.full((3,), 0.05),
        rates=torch.full((3,), 0.1),
        first_decay=0.9,
        second_decay=0.95,
        epsilon=1e-8,
        depth=20,
        instruction_set=instruction_set,
    )
    optimiser = torch.optim.Adam([logits], lr=0.1, betas=(0.9, 0.95))
    for fused in shares:
        optimiser.zero_grad()
        loss = 1 - rs.soft_value(space, logits, 0.05, attacker=attacker) / game.highest_cost
        assert fused.item() == pytest.approx(loss.item(), abs=1e-5)
        loss.backward()
        optimiser.step()
    assert_close(state[1].double(), optimiser.state[logits]["exp_avg"], rtol=1e-2, atol=1e-6)
    expected = rs.probabilities(space, logits).detach().float()
    assert_close(rs.probabilities(space, state[0]), expected, rtol=0, atol=2e-3)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("vertices", [30, 1500], ids=["eliminated", "iterated"])
def test_the_sparse_solve_matches_a_dense_one(vertices, transposed):
    space = quiet_space(random_graph(0, vertices, 1, density=7 / vertices, share=0), 1)
    sigma, states = random_sigma(space), len(space.states)
    source = torch.rand(states, dtype=torch.float64)
    step = sigma.new_zeros(states, states).index_put((space.move_tail, space.move_head), sigma)
    matrix = torch.eye(states) - 0.999 * (step.T if transposed else step)
    ours = operators.resolvent(space._packed, space._ends, sigma, source, 0.999, transposed)
    assert_close(ours, torch.linalg.solve(matrix, source), rtol=1e-9, atol=0)


def test_a_missing_extension_says_how_to_mend_it():
    program = (
        "import sys; sys.modules['regstar_torch._C'] = None; import regstar_torch as rs; rs.solve"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 1
    assert "could not load its C++ extension" in run.stderr
    assert "pip install --no-build-isolation" in run.stderr


def test_an_instruction_set_can_be_forced():
    program = "from regstar_torch._bindings.native import INSTRUCTION_SET as chosen; print(chosen)"
    environment = os.environ | {"REGSTAR_INSTRUCTION_SET": "portable"}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"0\n"


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/", {"memory.max": "max"}, math.inf),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "500"}, 500),
        ("0::/jobs/7", {"jobs/7/memory.max": "300", "jobs/memory.max": "500"}, 300),
        ("5:cpu:/a\n4:memory:/docker/b", {"memory/memory.limit_in_bytes": "700"}, 700),
        ("4:memory:/a/b", {"memory/a/memory.limit_in_bytes": "200"}, 200),
    ],
)
def test_the_memory_limit_is_the_least_of_any_control_group(membership, files, limit):
    Path("cgroup").write_text(membership + "\n")
    for name, text in files.items():
        Path("fs", name).parent.mkdir(parents=True, exist_ok=True)
        Path("fs", name).write_text(text + "\n")
    assert extension.container_memory("cgroup", "fs") == limit


@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="the sanitizer reserves terabytes")
def test_the_memory_guard_heeds_the_limit_of_the_process():
    code = """
import resource, networkx as nx, regstar_torch as rs
graph = rs.PatrolGraph.from_networkx(nx.cycle_graph(9), time=1, cost=1, attack_time=3_000_000)
rs.StateSpace(rs.load_graph("example:office-1"))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9, -1))
rs.StateSpace(graph)
"""
    refusal = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "InputError: the problem is too large" in refusal
    assert "(limit 0." in refusal
