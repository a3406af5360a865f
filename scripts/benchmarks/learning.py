"""What a learning experiment pays: for a batch, for fresh graphs, and for a sparse space."""

import functools
import importlib.util
import itertools
import os
import random
import statistics
import warnings
from collections.abc import Callable

import networkx as nx
import torch
from torch import Tensor

import regstar_torch as rs

from .timing import row, seconds_of, table

BATCH, TEMPERATURE = 128, 0.02
DRAWS = 8  # batches that take turns; nothing of one is kept for the next
FRESH = [  # family, graphs, sites, attack time, memory
    ("city", 128, 10, 30, 1),
    ("city", 128, 10, 30, 2),
    ("complete", 64, 20, 20, 1),
    ("lattice", 128, 9, 12, 4),
    ("lattice", 64, 25, 30, 2),
    ("lattice", 16, 49, 60, 2),
]


def run(graphs: dict[str, rs.PatrolGraph], is_smoke: bool) -> None:
    if hasattr(os, "sched_setaffinity"):  # JAX has no other way to keep to one core
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore", rs.PatrolWarning)
    budget = 0.005 if is_smoke else 0.3
    graphs = {"4 × 4 grid": rs.load_graph("example:grid-4-1"), **graphs}
    batches(graphs, (1,) if is_smoke else (1, 2, 4), budget)
    fresh_graphs([("lattice", 4, 9, 12, 1)] if is_smoke else FRESH, budget)
    sparse_spaces((100,) if is_smoke else (100, 1000, 7000), budget)


def stepping(space: rs.StateSpace | rs.SpaceBatch, *axes: int) -> Callable[[], Tensor]:
    logits = torch.randn(*axes, len(space.move_tail), requires_grad=True)
    return lambda: torch.autograd.grad(rs.soft_value(space, logits, TEMPERATURE).sum(), logits)[0]


def batches(graphs: dict[str, rs.PatrolGraph], sizes: tuple[int, ...], budget: float) -> None:
    table(f"A step on {BATCH} strategies", "Memory", "µs for each", "JAX: ratio")
    ratios = []
    for name, graph in graphs.items():
        for memory in sizes:
            space = rs.StateSpace(graph, memory)
            ours, *theirs = seconds_of([stepping(space, BATCH), *rivals(space)], budget)
            ratios += [min(theirs) / ours] if theirs else []
            ratio = f"{ratios[-1]:.0f}×" if theirs else "not installed"
            row(name * (memory == 1), str(memory), f"{ours / BATCH * 1e6:.1f}", ratio)
    if ratios:
        row("Geometric mean", "", "", f"{statistics.geometric_mean(ratios):.0f}×")


def rivals(space: rs.StateSpace) -> list[Callable[[], object]]:
    if not importlib.util.find_spec("jax"):
        return []
    from baselines.plain_jax import step_of

    logits = torch.randn(BATCH, len(space.moves))
    steps = [step_of(space, TEMPERATURE, is_dense) for is_dense in (True, False)]
    for step in steps:
        values = torch.tensor(step(logits.numpy())[0].tolist())
        torch.testing.assert_close(values, rs.soft_value(space, logits), rtol=2e-3, atol=1e-2)
    return [functools.partial(step, logits.numpy()) for step in steps]


def fresh_graphs(cases: list[tuple[str, int, int, int, int]], budget: float) -> None:
    """Their travel times are new at every step. JAX gets them as data, and so compiles once."""
    table("Fresh graphs", "Sites", "Attack time", "Memory", "ms a step", "JAX: ratio")
    ratios = []
    for family, count, sites, attack_time, memory in cases:
        ours, *theirs = seconds_of(fresh_steps(family, count, sites, attack_time, memory), budget)
        ratios += [min(theirs) / ours] if theirs else []
        ratio = f"{ratios[-1]:.0f}×" if theirs else "not installed"
        sizes = map(str, (sites, attack_time, memory))
        row(f"{count} of `{family}`", *sizes, f"{ours * 1e3:.1f}", ratio)
    if ratios:
        row("Geometric mean", "", "", "", "", f"{statistics.geometric_mean(ratios):.0f}×")


def fresh_steps(
    family: str, count: int, sites: int, attack_time: int, memory: int
) -> list[Callable[[], object]]:
    """Ours, which builds its batch, and then the two forms in JAX."""
    draw = functools.partial(rs.generate_tensors, family, sites, count, attack_time=attack_time)
    drawn = [draw(seed=seed)[0] for seed in range(DRAWS)]
    batches = [rs.SpaceBatch.from_tensors(**tensors, memory=memory) for tensors in drawn]
    logits, turns = (
        torch.randn(len(batches[0].move_tail), requires_grad=True),
        itertools.cycle(drawn),
    )

    def ours() -> Tensor:
        batch = rs.SpaceBatch.from_tensors(**next(turns), memory=memory)
        return torch.autograd.grad(rs.soft_value(batch, logits, TEMPERATURE).sum(), logits)[0]

    if not importlib.util.find_spec("jax"):
        return [ours]
    from baselines.plain_jax import step_of

    given = [part.detach().view(count, -1).numpy() for part in (logits, batches[0].move_time)]
    longest = max(int(batch.move_time.max()) for batch in batches)
    steps = [step_of(batches[0][0], TEMPERATURE, is_dense, longest) for is_dense in (True, False)]
    for step in steps:
        values = torch.tensor(step(*given)[0].tolist())
        torch.testing.assert_close(values, rs.soft_value(batches[0], logits), rtol=2e-3, atol=1e-2)
    return [ours, *(functools.partial(step, *given) for step in steps)]


def sparse_space(states: int, forks: float) -> rs.StateSpace:
    """Laps of a round of three floors. This share of the states may also go on in another lap."""
    graph, rng = rs.load_graph("example:office-3"), random.Random(0)
    tree = nx.dfs_labeled_edges(graph.to_networkx(), graph.vertices[0])
    lap = [b if way == "forward" else a for a, b, way in tree if a != b and way != "nontree"]
    walk = [(vertex, k) for k, vertex in enumerate(lap * max(2, states // len(lap)))]
    moves = set(zip(walk, walk[1:] + walk[:1], strict=True))
    for k in rng.sample(range(len(walk)), round(forks * len(walk))):
        moves.add(
            (
                walk[k],
                walk[(k + 1 + len(lap) * rng.randrange(1, len(walk) // len(lap))) % len(walk)],
            )
        )
    return rs.StateSpace(graph, len(walk), moves=moves)


def sparse_spaces(sizes: tuple[int, ...], budget: float) -> None:
    shares = 0.01, 0.1, 0.4, 1.0
    table("States: ms a step, by the share with a choice", *(f"{share:.0%}" for share in shares))
    for states in sizes:
        times = seconds_of([stepping(sparse_space(states, share)) for share in shares], budget)
        row(f"{states:,}", *(f"{seconds * 1e3:.1f}" for seconds in times))
