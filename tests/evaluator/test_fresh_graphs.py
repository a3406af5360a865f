"""A batch that is made from tensors, against the same graphs made one by one."""

import pickle

import pytest
import torch
from graphs import quiet_space, random_graph
from torch.testing import assert_close

import regstar_torch as rs
from regstar_torch._bindings import calls
from regstar_torch._bindings.native import INSTRUCTION_SETS

pytestmark = pytest.mark.filterwarnings("ignore:these targets cannot be reached")
TENSORS = "move_tail move_head move_time move_graph state_vertex state_memory state_graph"
TENSORS += " target_vertex target_cost target_attack_time target_detection target_graph"


def tensors_of(graphs):
    edges, nodes, ptr = [], [], [0]
    for graph in graphs:
        number = {vertex: ptr[-1] + k for k, vertex in enumerate(graph.vertices)}
        edges += [(number[a], number[b], time) for (a, b), time in graph.edges.items()]
        nodes += [graph.to_networkx().nodes[vertex] for vertex in graph.vertices]
        ptr.append(len(nodes))
    edges = torch.tensor(sorted(edges))
    stakes = {
        name: torch.tensor([node.get(name, 0) for node in nodes], dtype=torch.float64)
        for name in ("cost", "attack_time", "detection")
    }
    return {"edge_index": edges[:, :2].T, "time": edges[:, 2], "ptr": torch.tensor(ptr), **stakes}


GRAPHS = [random_graph(seed, 3 + seed % 4, horizon=9) for seed in range(9)]


@pytest.mark.parametrize("most_memory", [1, 3])
def test_it_is_the_batch_of_the_separate_spaces(most_memory):
    given = tensors_of(GRAPHS)
    memory = torch.randint(1, most_memory + 1, given["cost"].shape)
    sizes = memory.tensor_split(given["ptr"][1:-1])
    by_vertex = (
        dict(zip(g.vertices, own.tolist(), strict=True))
        for g, own in zip(GRAPHS, sizes, strict=True)
    )
    separate = rs.SpaceBatch(map(quiet_space, GRAPHS, by_vertex))
    batch = pickle.loads(pickle.dumps(rs.SpaceBatch.from_tensors(**given, memory=memory)))
    for name in TENSORS.split():
        assert torch.equal(getattr(batch, name), getattr(separate, name)), name
    logits = torch.randn(2, len(batch.move_graph), requires_grad=True)
    values = [rs.soft_value(each, logits) for each in (batch, separate)]
    assert_close(*values)
    assert_close(*(torch.autograd.grad(value.sum(), logits) for value in values))
    exact = rs.exact_value(batch, logits)
    assert_close(exact, rs.exact_value(separate, logits))
    assert rs.to_patrol(batch[-2], batch.split(logits[0])[-2]).value == pytest.approx(exact[0, -2])
    assert b"regstar_torch." not in pickle.dumps(batch)


def test_gradients_reach_the_given_costs_and_detections():
    given = tensors_of(GRAPHS[:3])
    stakes = given["cost"].requires_grad_(), given["detection"].requires_grad_()
    batch, plain = (
        rs.SpaceBatch.from_tensors(**given),
        rs.SpaceBatch(map(rs.StateSpace, GRAPHS[:3])),
    )
    logits, (cost, detection) = (
        torch.randn(len(batch.move_graph)),
        (x[plain.target_vertex] for x in stakes),
    )
    values = (
        rs.soft_value(batch, logits),
        rs.soft_value(plain, logits, cost=cost, detection=detection),
    )
    assert_close(*(torch.autograd.grad(value.sum(), stakes) for value in values))
    assert_close(rs.exact_value(batch, logits), rs.exact_value(plain, logits))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": [1, 1, 1.5, 1]}, "graph 1: edge 2, from vertex 2 to 3, takes 1.5"),
        ({"time": [1, 1, 1]}, r"time must have shape \[4\]"),
        ({"edge_index": [[0, 1, 2, 3], [1, 0, 3, 0]]}, "graph 1: edge 3, .* into graph 0"),
        ({"edge_index": [[0, 1, 2, 3], [1, 0, 3, 4]]}, "edge 3, .* outside the vertices 0 to 3"),
        ({"edge_index": [[0, 1, 2, 2], [1, 0, 3, 3]]}, "graph 1: edge 3, .* listed twice"),
        ({"edge_index": [[0, 1, 0, 2], [1, 0, 0, 3]]}, "graph 1 has no cycle"),
        ({"edge_index": [[0, 1], [1, 0], [2, 3], [3, 2]]}, r"\[2, edges\]"),
        ({"cost": [0, 0, 1, 1]}, "graph 0 has no target"),
        ({"cost": [1, 1, 1, torch.nan]}, "graph 1: the cost of vertex 3"),
        ({"attack_time": [3, 0, 3, 3]}, "graph 0: the attack_time of vertex 1"),
        ({"detection": [1, 1, 90, 1]}, r"graph 1: the detection of vertex 2 must be in \(0, 1\]"),
        ({"memory": [1, 1, 10**7, 10**7]}, "too large"),
        ({"ptr": [0, 0, 1, 1]}, "ptr must hold each graph's first vertex"),
        ({"ptr": [0, 2, 2, 4]}, "graph 1 has no vertices"),
    ],
)
def test_bad_input_names_its_place(change, message):
    given = {"edge_index": [[0, 1, 2, 3], [1, 0, 3, 2]], "time": [1] * 4, "cost": [1] * 4}
    given |= {"attack_time": [3] * 4, "ptr": [0, 2, 4]} | change
    with pytest.raises(rs.InputError, match=message):
        rs.SpaceBatch.from_tensors(**{name: torch.tensor(part) for name, part in given.items()})


def drawn(seed, most_memory=2, longest=4, horizon=12, ranges=True, looks=True, graphs=3):
    """Random arguments, with unsorted edges and looks, columns, and some chances of 0."""
    torch.manual_seed(seed)
    sizes = torch.randint(3, 7, (graphs,))
    ptr, edges, seen = torch.cat([sizes[:1] * 0, sizes.cumsum(0)]), [], []
    for first, size in zip(ptr, sizes, strict=False):
        pairs = (torch.rand(size, size) < 0.4) | torch.eye(size).roll(1, 1).bool()
        edges.append(first + pairs.nonzero()[torch.randperm(pairs.sum())])
        seen.append(first + ((torch.rand(size, size) < 0.3) & ~torch.eye(size).bool()).nonzero())
    edges, seen, count = torch.cat(edges).T, torch.cat(seen).T, int(ptr[-1])
    cost = (1 + torch.rand(count, 1).double()) * (torch.rand(count, 1) < 0.8).index_fill(
        0, ptr[:-1], 1
    )
    seen = seen[:, cost[seen[1], 0] > 0]
    shortest = torch.randint(horizon // 2, horizon, (count, 1))
    given = {
        "edge_index": edges,
        "time": torch.randint(1, longest + 1, (edges.shape[1], 1)),
        "cost": cost,
        "attack_time": torch.cat([shortest, shortest + seed % 4], 1) if ranges else shortest,
        "ptr": ptr,
        "detection": 0.3 + 0.6 * torch.rand(count).double(),
        "memory": torch.randint(1, most_memory + 1, (count,)) if seed % 2 else most_memory,
        "late": "15%" if seed % 3 == 0 else 0,
    }
    if looks:
        chances = torch.rand(seen.shape[1]).double() * (torch.rand(seen.shape[1]) < 0.7)
        given |= {"look_index": seen[:, torch.randperm(seen.shape[1])], "sight": chances}
    return given


def logits_for(batch, *axes):
    return torch.randn(*axes, len(batch.move_graph), dtype=torch.float64, requires_grad=True)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize(
    "options",
    [
        {"most_memory": 1},
        {"most_memory": 2},
        {"most_memory": 4, "ranges": False},
        {"longest": 20, "looks": False},  # some trips outlast every attack
        {"most_memory": 4, "longest": 30, "horizon": 700},  # many chunks
        {"longest": 10**6, "horizon": 3 * 10**6, "ranges": False},  # too fine to sweep
    ],
)
def test_a_batch_gives_what_its_graphs_give_alone(options, attacker):
    for seed in range(4):
        batch = rs.SpaceBatch.from_tensors(**drawn(seed, **options))
        logits, alone = logits_for(batch), []
        for part, own in zip(batch, batch.split(logits), strict=True):
            space = rs.StateSpace(part.graph, part.memory, late=part.late)
            alone.append((space, own[[part.moves.index(move) for move in space.moves]]))
        soft = torch.stack([rs.soft_value(*pair, attacker=attacker) for pair in alone])
        (slope,) = torch.autograd.grad(soft.sum(), logits)
        for each in (batch, rs.SpaceBatch(batch), pickle.loads(pickle.dumps(batch))):
            for x, sight in ((logits, None), (logits.float(), None), (logits, each.look_chance)):
                value = rs.soft_value(each, x, attacker=attacker, sight=sight)
                ours = value.double(), *torch.autograd.grad(value.sum(), logits)
                slack = 1e-9 if x is logits else 1e-3
                assert_close(ours, (soft, slope), atol=slack, rtol=slack)
            exact = [rs.to_patrol(*pair, attacker=attacker).value for pair in alone]
            assert rs.exact_value(each, logits, attacker=attacker).tolist() == pytest.approx(exact)


@pytest.mark.parametrize("instruction_set", range(len(INSTRUCTION_SETS)), ids=INSTRUCTION_SETS)
@pytest.mark.parametrize("memory", [1, 2, 4])
def test_sweeps_of_any_width_agree_with_the_heap(instruction_set, memory, monkeypatch):
    monkeypatch.setattr(calls, "INSTRUCTION_SET", instruction_set)
    # Sites, the unit of time, the longest trip in units, and the attack time. One is not swept.
    shapes = (20, 1, 5, 21), (3, 1, 1, 7), (35, 3, 3, 50), (5, 1, 10**6, 10**6), (10, 1, 40, 400)
    edges, times, attacks, ptr = [], [], [], [0]
    for sites, unit, longest, attack in shapes:
        pairs = (torch.rand(sites, sites) < 3 / sites) | torch.eye(sites).roll(1, 1).bool()
        edges.append(ptr[-1] + pairs.nonzero())
        times.append(unit * torch.randint(1, longest + 1, (len(edges[-1]),)))
        attacks.append(torch.full((sites,), attack))
        ptr.append(ptr[-1] + sites)
    given = torch.cat(edges).T, torch.cat(times), 1 + torch.rand(ptr[-1]), torch.cat(attacks)
    batch = rs.SpaceBatch.from_tensors(*given, torch.tensor(ptr), 0.4, memory)
    logits = logits_for(batch)
    searched = rs.soft_value(rs.SpaceBatch(batch), logits, 0.2)
    expected = searched, *torch.autograd.grad(searched.sum(), logits)
    for x, slack in ((logits, 1e-10), (logits.float(), 1e-4)):
        for sight in (None, batch.look_chance):
            value = rs.soft_value(batch, x, 0.2, sight=sight)
            ours = value.double(), *torch.autograd.grad(value.sum(), logits)
            assert_close(ours, expected, atol=slack, rtol=slack)


def test_move_k_is_edge_k_in_any_order():
    edges = torch.tensor([[2, 0, 1, 1, 0, 2], [0, 1, 2, 0, 2, 1]])
    batch = rs.SpaceBatch.from_tensors(edges, 1, torch.full((3,), 70.0), 3)
    one_way = torch.tensor([0, 0, 0, -50, -50, -50.0])
    assert torch.equal(torch.stack([batch.move_tail, batch.move_head]), edges)
    assert batch.move_edge.tolist() == [*range(6)]
    assert rs.exact_value(batch, one_way) == rs.to_patrol(batch[0], one_way).value == 70
    assert pickle.loads(pickle.dumps(batch[0])).moves == batch[0].moves
    wide = rs.SpaceBatch.from_tensors(edges, 1, torch.ones(3), 3, memory=torch.tensor([1, 2, 3]))
    ends = wide.state_vertex[torch.stack([wide.move_tail, wide.move_head])]
    assert torch.equal(ends, edges[:, wide.move_edge])


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("way", [lambda b: b, lambda b: b[1], lambda b: rs.SpaceBatch(b[::-1])])
def test_whatever_is_made_from_a_batch_keeps_its_gradients(way, attacker):
    given = drawn(5, graphs=2)
    logits = torch.randn(len(way(rs.SpaceBatch.from_tensors(**given)).move_tail)).double()

    def value(scale, detection, sight):
        stakes = {"cost": given["cost"] * scale, "detection": detection, "sight": sight}
        space = way(rs.SpaceBatch.from_tensors(**given | stakes))
        return rs.soft_value(space, logits, 0.2, attacker=attacker).sum()

    stakes = torch.ones_like(given["cost"]), given["detection"], 0.1 + given["sight"] / 2
    by_transform = torch.func.grad(value, (0, 1, 2))(*stakes)
    stakes = [stake.clone().requires_grad_() for stake in stakes]
    assert torch.autograd.gradcheck(value, stakes, fast_mode=True, check_forward_ad=True)
    assert_close(by_transform, torch.autograd.grad(value(*stakes), stakes))
    assert all(slope.any() for slope in by_transform)


def test_what_would_lose_gradients_is_refused():
    given = drawn(1)
    with pytest.raises(rs.InputError, match="vmap"):
        torch.vmap(lambda cost: rs.SpaceBatch.from_tensors(**given | {"cost": cost}).target_cost)(
            given["cost"].expand(2, -1, -1)
        )
    batch = rs.SpaceBatch.from_tensors(**given | {"cost": given["cost"].requires_grad_()})
    for space in (batch, batch[0]):
        with pytest.raises(rs.InputError, match="would lose the gradients"):
            pickle.dumps(space)


def test_sight_has_its_slope_at_a_chance_of_0_and_what_is_learned_can_be_saved():
    space = rs.SpaceBatch.from_tensors(**drawn(2))[2]
    logits, sight = torch.randn(len(space.moves)).double(), (0 * space.look_chance).requires_grad_()
    sigma = rs.probabilities(space, logits).requires_grad_()
    assert torch.autograd.gradcheck(lambda s: rs.protection(space, sigma, sight=s), sight)
    assert torch.autograd.gradgradcheck(
        lambda p, s: rs.protection(space, p, sight=s), (sigma, sight), fast_mode=True
    )
    stakes = {
        "sight": sight + 0.6,
        "cost": space.target_cost**2,
        "detection": space.target_detection / 2,
    }
    for cut in (True, False):
        (patrol := rs.to_patrol(space, logits, cut=cut, **stakes)).save("learned.json")
        exact = rs.exact_value(space, logits, cut=cut, **stakes)
        assert rs.load_patrol("learned.json").value == pytest.approx(exact.item())
    assert len(patrol.transitions) == len(space.moves)
    assert patrol.value == pytest.approx(
        rs.rval(
            rs.StateSpace(patrol.graph, space.memory, moves=patrol.transitions),
            patrol.to_tensors()[1],
        ).item()
    )
    with pytest.raises(rs.InputError, match="the sight of look 0 must be from 0 to 1, not 2"):
        rs.exact_value(space, logits, sight=sight + 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edge_index": [[0, 2, 1, 3], [1, 3, 0, 2]]}, "graph 0: edge 2, .* must stand together"),
        ({"sight": [0.5, 1.5]}, "graph 1: look 1, from vertex 3 to 2, has the chance 1.5"),
        ({"look_index": [[0, 3], [1, 1]]}, "graph 1: look 1, .* leads into graph 0"),
        ({"look_index": [[0, 0], [1, 1]]}, "graph 0: look 1, .* listed twice"),
        ({"look_index": [[0, 3], [1, 3]]}, "look 1, .* the target's own"),
        ({"cost": [1, 0, 1, 1]}, "look 0, .* sees no target"),
        ({"attack_time": [[3, 3], [3, 4], [5, 4], [3, 3]]}, "longest attack_time of vertex 2"),
    ],
)
def test_bad_looks_and_ranges_name_their_place(change, message):
    looks = {"look_index": [[0, 3], [1, 2]], "sight": [0.5, 0.5]}
    test_bad_input_names_its_place(looks | change, message)


def test_a_batch_moves_to_a_device_and_comes_from_workers():
    batch = rs.SpaceBatch.from_tensors(**drawn(0))
    moved, logits = batch.to("meta"), logits_for(batch)
    assert (moved.move_tail.is_meta, moved.target_cost.is_meta, batch.move_tail.is_cpu) == (
        True,
    ) * 3
    for function in (rs.soft_value, rs.exact_value, rs.rval, rs.frequencies):
        assert_close(function(moved, logits.abs()), function(batch, logits.abs()))
    (sent,) = torch.utils.data.DataLoader([batch], batch_size=None, num_workers=1)
    assert_close(rs.soft_value(sent, logits), rs.soft_value(batch, logits))


def test_a_compiled_step_is_not_compiled_again_after_its_second_batch():
    compiled = []

    def step(given, weight):
        batch = rs.SpaceBatch.from_tensors(**given)
        return rs.soft_value(batch, weight * batch.move_time).mean()

    def counting(graph, inputs):
        compiled.append(graph)
        return graph

    quick, weight = torch.compile(step, backend=counting), torch.ones((), requires_grad=True)
    for number in range(7):
        given = drawn(6 * number + 1, graphs=2 + number)
        with torch.compiler.set_stance("fail_on_recompile" if number > 1 else "default"):
            assert_close(quick(given, weight), step(given, weight))
    assert 0 < len(compiled) <= 2
