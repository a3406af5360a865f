"""`solve` for objectives other than protection."""

import json
import math
import multiprocessing
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch
from graphs import city, graph_of, star, triangle
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import regstar_torch as rs
from regstar_torch._evaluator import Chain
from regstar_torch._evaluator.exact import Worst
from regstar_torch._objectives import Descent, DetectionTime, Protection, Start, TeamProtection
from regstar_torch._objectives.function import FunctionObjective


def gains(space, sigma):
    return space.target_cost - rs.protection(space, sigma)


def with_travel(space, sigma):
    mean_trip = (rs.frequencies(space, sigma)[space.move_tail] * sigma * space.move_time).sum()
    return gains(space, sigma) + 2 * mean_trip


def fails_on_memory(space, sigma):
    if space.state_memory.any() and len(sigma) > 12:
        raise ZeroDivisionError("mine")
    return gains(space, sigma)


def loss_of(patrol, objective):
    space = rs.StateSpace(patrol.graph, patrol.memory, moves=patrol.transitions)
    sigma = torch.tensor([patrol.transitions[move] for move in space.moves], dtype=torch.float64)
    return objective(space, sigma).max().item()


@pytest.mark.parametrize("weighted", [True, False])
def test_a_function_is_climbed_as_the_fused_steps_climb_protection(weighted):
    graph = triangle()
    layout = rs.StateSpace(graph, 2, moves=rs.StateSpace(graph, 2).moves)._layout
    start = Start(layout, np.random.default_rng(0).normal(size=24))
    ours, fused = (Descent([start], 4, weighted) for _ in range(2))
    course = np.full(5, 0.05), np.full(5, 0.1)
    soft = FunctionObjective(graph, gains, "gains").descend(ours, *course)
    assert soft == pytest.approx(
        Protection(graph._data.game, "edge").descend(fused, *course), abs=1e-4
    )
    np.testing.assert_allclose(ours.sigmas[0], fused.sigmas[0], atol=1e-4)


def test_a_defender_of_a_team_descends_its_own_soft_loss_on_what_the_others_miss():
    space = rs.StateSpace(triangle(), 2)
    logits = torch.randn(2, 24, dtype=torch.float64)
    descent = Descent([Start(space._layout, row) for row in logits.numpy()], 5, weighted=True)
    soft = TeamProtection(space.graph._data.game, "edge").descend(
        descent, np.full(1, 0.05), np.zeros(1)
    )
    cost = space.target_cost * torch.from_numpy(descent.misses[0])
    alone = rs.soft_value(space, logits[1], 0.05 * 5 / cost.max(), cost=cost)
    assert soft == pytest.approx((cost.max() - alone).item(), abs=1e-4)


def test_the_loss_is_exact_and_the_value_is_still_protection(office):
    start = rs.to_patrol(space := rs.StateSpace(office), torch.zeros(len(space.moves)))
    options = {"start": start, "logdir": "log", "checkpoint": "p.json"}
    result = rs.solve(office, 2, objective=with_travel, restarts=2, seed=0, **options)
    assert result.loss == pytest.approx(loss_of(result.patrol, with_travel), abs=1e-10)
    assert result.loss < loss_of(start, with_travel)
    assert result.value == pytest.approx(100 - loss_of(result.patrol, gains))
    saved = json.loads(Path("p.json").read_text())
    assert (saved["objective"], saved["loss"]) == ("with_travel", result.loss)
    tags = EventAccumulator("log/solve-1").Reload().Tags()["scalars"]
    assert {"loss/soft", "loss/exact", "loss/best", "search/best"} <= set(tags)
    assert not any(tag.startswith("value/") for tag in tags)


@pytest.mark.parametrize(("factor", "constant"), [(1e-6, 0), (1e4, -1e7)])
def test_neither_a_factor_nor_a_constant_misleads_the_search(factor, constant):
    result = rs.solve(
        star(5, 5, 5), 1, objective=lambda *x: factor * gains(*x) + constant, restarts=2, seed=0
    )
    assert result.value == pytest.approx(rs.solve(star(5, 5, 5), 1, restarts=2).value, abs=0.05)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda space, sigma: sigma, r"shape \[moves, k\]"),
        (lambda space, sigma: gains(space, sigma).T, r"shape \[moves, k\]"),
        (lambda space, sigma: 1.0, "not a tensor"),
        (lambda space, sigma: gains(space, sigma).float(), "float64"),
        (lambda space, sigma: gains(space, sigma) * math.nan, "gives NaN"),
        (lambda space, sigma: (0 * sigma).sqrt()[:, None], "gradient .* is NaN"),
        (lambda space, sigma: gains(space, sigma).detach(), "no gradient"),
        ("fuel", "one of protection, detection-time"),
    ],
)
def test_a_function_that_cannot_be_climbed_is_refused(objective, message):
    with torch.no_grad(), pytest.raises(rs.InputError, match=message):
        rs.solve(triangle(), objective=objective)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"defenders": 2}, "a team can be searched for protection only"),
        ({"bound": True}, "bound for protection only"),
        ({"method": "paper"}, "'paper' can be searched for protection only"),
    ],
)
def test_what_is_for_protection_only_says_so(options, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(triangle(), 1, objective="detection-time", **options)


def test_a_function_on_a_city_is_refused_at_once():
    with pytest.raises(rs.InputError, match=r"this graph has 120; .*only_used"):
        rs.solve(city(120), objective=gains)


def test_workers_get_the_function_and_give_back_its_errors():
    graph, options = star(4, 4, 4), {"restarts": 2, "seed": 0}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(rs.InputError, match="cannot be sent to a worker"):
            rs.solve(graph, objective=lambda *x: gains(*x), executor=pool)
        remote = rs.solve(graph, 1, objective=gains, executor=pool, **options)
        assert remote.loss == rs.solve(graph, 1, objective=gains, **options).loss
        for executor in (pool, None):
            with pytest.raises(ZeroDivisionError, match="mine") as caught:
                rs.solve(graph, objective=fails_on_memory, executor=executor, checkpoint="p.json")
            assert "fails_on_memory" in "".join(traceback.format_exception(caught.value))
            assert rs.load_patrol("p.json").metadata["objective"] == "fails_on_memory"
            Path("p.json").unlink()


def path_of_three():
    path = nx.Graph([("a", "v"), ("v", "b")])
    nx.set_node_attributes(path, {"a": 1, "b": 2}, "cost")
    return rs.PatrolGraph.from_networkx(path, time=1, attack_time="unknown")


@pytest.mark.parametrize(("memory", "optimum"), [(1, 7.7016), (2, 6)])
def test_detection_time_reaches_known_optima(memory, optimum):
    result = rs.solve(path_of_three(), memory, objective="detection-time", restarts=3, seed=0)
    assert result.loss == pytest.approx(optimum, abs=1e-3)
    assert math.isnan(result.value)


def test_protection_is_refused_without_attack_times():
    graph = path_of_three()
    for use in (rs.solve, rs.upper_bound, lambda g: rs.Strategy(g).soft_value()):
        with pytest.raises(rs.InputError, match="needs an attack time"):
            use(graph)


def test_detection_time_needs_a_walk_through_all_targets():
    apart = graph_of({(0, 0): 1, (1, 1): 1, (0, 1): 1}, {0: (1, 5), 1: (1, 5)})
    with pytest.raises(rs.InputError, match="never be detected"):
        rs.solve(apart, objective="detection-time")


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_a_round_has_the_times_that_the_table_has(attacker):
    objective = DetectionTime(triangle(), attacker)
    cycle = Chain.cycle(np.array([0, 1, 0, 2, 2, 0, 1, 2]))
    quick, table = objective.worst(cycle), objective.losses(cycle)
    np.testing.assert_allclose(quick.loss, Worst.of(table).loss)
    np.testing.assert_allclose(quick.loss, table[quick.moment, range(3)])


def test_a_list_without_attack_times_is_solved_evaluated_and_reported(regstar):
    Path("s.csv").write_text("name,x,y,cost\na,0,0,1\nb,300,0,1\nc,0,400,2")
    solve = "solve", "s.csv", "--speed", 36, "--crs", "metres", "--objective", "detection-time"
    found = regstar.json(*solve, "--restarts", 2, "--seed", 0, "--report", "r.html")
    assert (found["objective"], found["value"]) == ("detection-time", None)
    assert found["loss"] <= 2 * 120
    assert regstar.json("evaluate", "patrol.json")["loss"] == pytest.approx(found["loss"])
    assert "cost × seconds to detection" in regstar("evaluate", "patrol.json").out
    page = Path("r.html").read_text(encoding="utf-8")
    assert ("Time to detection" in page, "caught" in page.lower()) == (True, False)
    assert "needs an attack time" in regstar.error("simulate", "patrol.json")


def test_a_city_gets_rounds_that_pass_its_costly_sites_more_often():
    graph = city(150, stakes=lambda rng, time: (8 if rng.random() < 0.05 else 1, time, 1))
    result = rs.solve(graph, objective="detection-time", restarts=8, seed=0)
    tour = rs.solve(city(150, share=2), seed=0).patrol
    assert result.loss < 0.8 * 8 * sum(tour._beat.chain.times(tour.graph._data.game))
    assert result.loss == pytest.approx(
        loss_of(result.patrol, lambda *x: x[0].target_cost * rs.detection_time(*x))
    )
