"""The expected time until detection."""

import math

import pytest
import torch
from graphs import graph_of, quiet_space, random_sigma, triangle
from torch.testing import assert_close

import regstar_torch as rs

PATH = graph_of({("a", "v"): 1, ("v", "b"): 1}, {"a": (1, 9), "b": (2, 9)}, directed=False)


def worst(space, table):
    sigma = torch.tensor([table.get(move, 0) for move in space.moves], dtype=torch.float64)
    return (space.target_cost * rs.detection_time(space, sigma))[sigma > 0].max().item()


def test_the_known_optima_on_a_path():
    a, v, b, p = ("a", 0), ("v", 0), ("b", 0), (7 - math.sqrt(41)) / 2
    table = {(a, v): 1, (b, v): 1, (v, a): p, (v, b): 1 - p}
    assert worst(rs.StateSpace(PATH), table) == pytest.approx((9 + math.sqrt(41)) / 2)
    w = ("v", 1)
    table = {(a, v): 1, (v, b): 1, (b, w): 1, (w, a): 0.5, (w, b): 0.5}
    assert worst(rs.StateSpace(PATH, {"v": 2}), table) == pytest.approx(6)


def test_it_is_the_sum_of_the_chances_of_no_detection_yet():
    edges, sigma = triangle().edges, random_sigma(rs.StateSpace(triangle(), 2))
    total = 1
    for time in range(1, 250):
        space = quiet_space(graph_of(edges, {0: (1, time, 0.7), 1: (1, time, 1)}), 2)
        total = total + 1 - rs.protection(space, sigma)
    assert_close(rs.detection_time(space, sigma), total, rtol=1e-4, atol=0)


def test_it_is_infinite_where_detection_may_never_come():
    edges = {(0, 1): 2, (1, 0): 3, (1, 2): 1, (2, 2): 1}
    space = quiet_space(graph_of(edges, {0: (1, 5), 1: (1, 5), 2: (1, 5, 0.5)}), 1)
    sigma = torch.tensor([1, 0.5, 0.5, 1], requires_grad=True)
    times, never = rs.detection_time(space, sigma), math.inf
    assert times.tolist() == [[never, 2, 9], [3, 5, 12], [never, never, 2], [never, never, 2]]
    assert torch.autograd.grad(times[times.isfinite()].sum(), sigma)[0].isfinite().all()


def test_it_is_differentiable_and_maps():
    space = rs.StateSpace(triangle(), 2)
    sigma = random_sigma(space, 2).requires_grad_()
    assert torch.autograd.gradcheck(lambda s: rs.detection_time(space, s), sigma, fast_mode=True)
    assert_close(
        torch.vmap(lambda s: rs.detection_time(space, s))(sigma), rs.detection_time(space, sigma)
    )
