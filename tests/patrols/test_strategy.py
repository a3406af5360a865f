"""`Strategy` as a torch module, and the way from logits to a patrol."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import pytest
import torch
from graphs import graph_of, quiet_space, star, triangle
from reference import protection_by_steps, value_of
from torch.testing import assert_close

import regstar_torch as rs


def test_adam_passes_the_papers_best_on_one_floor(office):
    strategy = rs.Strategy(office, memory=4)
    optimizer = torch.optim.Adam(strategy.parameters(), lr=0.2, betas=(0.9, 0.95))
    for step in range(1000):
        optimizer.zero_grad()
        (-strategy.soft_value(0.08 * (0.002 / 0.08) ** (step / 999))).backward()
        optimizer.step()
    patrol = strategy.to_patrol()
    assert patrol.value > 52.5
    assert patrol.value == pytest.approx(value_of(patrol), abs=1e-9)


def test_lbfgs_finds_the_known_optimum():
    strategy = rs.Strategy(star(4, 4), memory=1).double()
    optimizer = torch.optim.LBFGS(strategy.parameters(), max_iter=50, line_search_fn="strong_wolfe")

    def closure():
        optimizer.zero_grad()
        loss = -strategy.soft_value(0.001)
        loss.backward()
        return loss

    optimizer.step(closure)
    assert strategy.to_patrol().value == pytest.approx(50, abs=0.5)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_rval_and_the_patrols_value_are_exact(attacker):
    strategy = rs.Strategy(triangle(), 2, attacker=attacker)
    space, sigma = strategy.space, rs.probabilities(strategy.space, strategy.logits.double())
    table = protection_by_steps(space, sigma)
    if attacker == "vertex":
        table = torch.zeros(6, 3).double().index_add(0, space.move_tail, sigma[:, None] * table)
    assert_close(strategy.rval(), 5 - (space.target_cost - table).max(), rtol=0, atol=1e-12)
    patrol = strategy.to_patrol()
    assert patrol.value == pytest.approx(value_of(patrol), abs=1e-12)
    assert patrol.value >= strategy.rval() - 1e-12


def test_rval_leaves_out_moves_of_probability_zero():
    space = rs.StateSpace(graph_of({(0, 0): 1, (0, 1): 2, (1, 0): 1}, {0: (10, 3, 0.5)}))
    assert rs.rval(space, torch.tensor([1.0, 0.0, 1.0])) == 8.75


def test_to_patrol_cuts_a_rare_bad_move_and_keeps_the_best_class():
    edges = {("a", "a"): 1, ("a", "b"): 9, ("b", "a"): 9, ("b", "b"): 1}
    space = quiet_space(graph_of(edges, {"a": (3, 2), "b": (5, 2)}), 1)
    patrol = rs.to_patrol(space, torch.tensor([0.0, -9, -9, 0]))
    assert (patrol.transitions, patrol.value) == ({(("b", 0), ("b", 0)): 1}, 2)


def test_dead_ends_get_no_probability():
    edges = {(0, 1): 1, (1, 0): 1, (1, 2): 1, (2, 3): 1}
    strategy = rs.Strategy(graph_of(edges, {0: (1, 2, 0.5)}))
    assert strategy.probabilities().tolist() == [1, 1, 0, 0]
    value = strategy.soft_value()
    value.backward()
    assert value.item() == pytest.approx(0.5)
    assert strategy.logits.grad.tolist() == [0, 0, 0, 0]
    assert strategy.to_patrol().value == 0.5


def test_extreme_logits_and_temperatures_stay_finite(office):
    strategy = rs.Strategy(office, 2)
    strategy.logits.data *= 300
    value = strategy.soft_value(1e-6)
    value.backward()
    assert value.isfinite()
    assert strategy.logits.grad.isfinite().all()
    with pytest.raises(rs.InputError, match="temperature"):
        strategy.soft_value(0)
    strategy.logits.data[0] = torch.nan
    with pytest.raises(rs.InputError, match="NaN"):
        strategy.to_patrol()


def test_a_batch_is_independent_strategies():
    batch, one = rs.Strategy(triangle(), 2, batch=3), rs.Strategy(triangle(), 2)
    one.logits.data = batch.logits[1].detach()
    assert_close((batch.soft_value()[1], batch.rval()[1]), (one.soft_value(), one.rval()))
    assert batch.to_patrol(1).value == one.to_patrol().value
    assert batch.to_patrol().value == max(batch.to_patrol(k).value for k in range(3))


def test_survives_saving_copying_and_another_process():
    strategy = rs.Strategy(triangle(), {0: 3}, attacker="vertex")
    torch.save(strategy, "whole.pt")
    torch.save(strategy.state_dict(), "state.pt")
    refilled = rs.Strategy(triangle(), {0: 3}, attacker="vertex")
    refilled.load_state_dict(torch.load("state.pt"))
    for twin in (refilled, torch.load("whole.pt", weights_only=False), copy.deepcopy(strategy)):
        assert twin.soft_value() == strategy.soft_value()
    doubled = copy.deepcopy(strategy).double().soft_value()
    assert_close(doubled, strategy.soft_value().double(), rtol=1e-5, atol=1e-5)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        remote = pool.submit(rs.Strategy.to_patrol, strategy).result()
    assert remote.transitions == strategy.to_patrol().transitions


@pytest.mark.parametrize("memory", [None, 3])
def test_converts_from_a_patrol(office_patrol, memory):
    strategy = rs.Strategy.from_patrol(office_patrol, memory)
    assert strategy.to_patrol().value == pytest.approx(office_patrol.value, abs=1e-4)
    with pytest.raises(rs.InputError, match="needs 2 memory elements"):
        rs.Strategy.from_patrol(office_patrol, 1)


def test_a_state_dict_follows_its_moves_to_a_graph_in_another_order(office):
    listed = office.to_networkx()
    shuffled = type(listed)()
    shuffled.add_nodes_from(list(listed.nodes(data=True))[::-1])
    shuffled.add_edges_from(listed.edges(data=True))
    first = rs.Strategy(office, 2, batch=2)
    second = rs.Strategy(rs.PatrolGraph.from_networkx(shuffled), 2, batch=2)
    torch.save(first.state_dict(), "state.pt")
    second.load_state_dict(torch.load("state.pt"), strict=True)
    assert not torch.equal(first.logits, second.logits)
    torch.testing.assert_close(first.soft_value(), second.soft_value(), rtol=1e-4, atol=1e-3)


def test_a_state_dict_of_other_moves_is_refused():
    ring = graph_of({(v, (v + 1) % 4): 1 for v in range(4)}, {0: (1, 9)})
    with pytest.raises(RuntimeError, match="for other moves"):
        rs.Strategy(ring, {1: 2}).load_state_dict(rs.Strategy(ring, {2: 2}).state_dict())


def fine_tuned(model):
    optimizer = torch.optim.Adam(model.parameters(), lr=0.02, weight_decay=1e-9)
    for _ in range(200):
        optimizer.zero_grad()
        (-model.soft_value(0.002)).backward()
        optimizer.step()
    return model.to_patrol()


OPTIMISERS = [
    kind
    for kind in vars(torch.optim).values()
    if isinstance(kind, type) and kind not in (torch.optim.Optimizer, torch.optim.SparseAdam)
]


def trained(model, optimizer, steps):
    def loss():
        optimizer.zero_grad()
        (value := -model.soft_value(0.002).sum() / 100).backward()
        return value

    for _ in range(steps):
        optimizer.step(loss)
    return model


@pytest.mark.parametrize("decay", [0, 0.01])
@pytest.mark.parametrize("kind", OPTIMISERS)
def test_fine_tuning_is_safe_with_every_optimiser(office_patrol, kind, decay):
    model = rs.Strategy.from_patrol(office_patrol, batch=2)  # Muon takes only matrices
    options = {"weight_decay": decay} if kind not in (torch.optim.LBFGS, torch.optim.Rprop) else {}
    trained(model, kind(model.parameters(), lr=0.001, **options), 10)
    assert model.to_patrol().value > office_patrol.value - 1


@pytest.mark.parametrize("copied", ["not", "deeply", "by pickle", "by state dict"])
def test_masks_outlast_weight_decay_and_copying(office_patrol, copied):
    model = rs.Strategy.from_patrol(office_patrol)
    unused = model.probabilities() == 0
    if copied == "by state dict":
        stored, model = model.state_dict(), rs.Strategy(model.graph, model.space.memory)
        model.load_state_dict(stored)
    elif copied != "not":
        model = copy.deepcopy(model) if copied == "deeply" else pickle.loads(pickle.dumps(model))
    trained(model, torch.optim.Adafactor(model.parameters(), lr=0.001), 10)
    assert model.to_patrol().value > office_patrol.value - 1
    trained(model, torch.optim.SGD(model.parameters(), 0.1, momentum=0.9, weight_decay=0.1), 200)
    assert torch.equal(rs.probabilities(model.space, model.logits) == 0, unused)
    compiled = torch.compile(model, backend="aot_eager", fullgraph=True)
    torch.testing.assert_close(compiled(0.01), model(0.01))


def test_a_hook_on_the_logits_runs_once(office):
    model = rs.Strategy(office).double()
    (plain,) = torch.autograd.grad(model(), model.logits)
    model.logits.register_hook(lambda gradient: 3 * gradient)
    (scaled,) = torch.autograd.grad(model(), model.logits, create_graph=True)
    torch.testing.assert_close(scaled, 3 * plain)


@pytest.mark.parametrize("make", [rs.Strategy, lambda graph: rs.TeamStrategy(graph, 2)])
def test_a_compiled_second_derivative_is_refused_and_not_dropped(office, make):
    model = make(office)
    value = torch.compile(model, backend="eager")(0.02)
    (gradient,) = torch.autograd.grad(value, model.logits, create_graph=True)
    torch.testing.assert_close(gradient, *torch.autograd.grad(model(0.02), model.logits))
    with pytest.raises(NotImplementedError, match="no second derivative"):
        (value + gradient.square().sum()).backward()


@pytest.mark.parametrize("only_used", [False, True])
def test_fine_tuning_keeps_a_solved_patrols_value(only_used):
    patrol = rs.solve(rs.load_graph("example:grid-5-1"), 3, restarts=4, seed=0).patrol
    tuned = fine_tuned(rs.Strategy.from_patrol(patrol, only_used=only_used))
    assert tuned.value > patrol.value - 2


@pytest.mark.parametrize("only_used", [False, True])
def test_a_team_converts_and_fine_tunes(office_patrol, only_used):
    other = rs.solve(office_patrol.graph, 1, restarts=2, seed=0).patrol
    team = rs.Team([office_patrol, other])
    model = rs.TeamStrategy.from_patrol(team, only_used=only_used)
    assert model.to_patrol().value == pytest.approx(team.value, abs=1e-4)
    assert fine_tuned(model).value > team.value - 2


def test_a_shared_cycle_is_not_silently_made_independent():
    ring = graph_of({(v, (v + 1) % 4): 1 for v in range(4)}, dict.fromkeys(range(4), (1, 2)))
    team = rs.solve(ring, defenders=2, restarts=1).patrol
    with pytest.warns(rs.PatrolWarning, match="no longer keep their distances"):
        assert rs.TeamStrategy.from_patrol(team).logits.shape == (2, 4)


def moving_average(dicts):
    mean = copy.deepcopy(dicts[0])
    for each in dicts * 300:
        for name, tensor in mean.items():
            tensor.copy_(0.999 * tensor + 0.001 * each[name])
    return mean


AVERAGES = {
    "moving": moving_average,
    "stacked": lambda dicts: {k: torch.stack([d[k] for d in dicts]).mean(0) for k in dicts[0]},
    "weights short of 1": lambda dicts: {k: sum(0.3 * d[k] for d in dicts) for k in dicts[0]},
    "halves": lambda dicts: {k: sum(d[k].bfloat16() / 3 for d in dicts) for k in dicts[0]},
}


@pytest.mark.parametrize("name", AVERAGES)
def test_an_average_of_state_dicts_loads(name, office):
    mean = AVERAGES[name]([rs.Strategy(office, 2).state_dict() for _ in range(3)])
    strategy = rs.Strategy(office, 2)
    strategy.load_state_dict(mean)
    assert torch.equal(strategy.logits, mean["logits"].float())


def test_an_average_still_follows_another_order_of_the_vertices(office):
    backwards = nx.DiGraph()
    backwards.add_nodes_from(list(office.to_networkx().nodes(data=True))[::-1])
    backwards.add_edges_from(office.to_networkx().edges(data=True))
    mean = moving_average([rs.Strategy(office, 2).state_dict() for _ in range(2)])
    strategies = [rs.Strategy(g, 2) for g in (office, rs.PatrolGraph.from_networkx(backwards))]
    for strategy in strategies:
        strategy.load_state_dict(mean)
    same, other = (dict(zip(s.space.moves, s.logits.tolist(), strict=True)) for s in strategies)
    assert same == other
