"""Teams that survive a loss, and unlike defenders, from a training loop to a night's shifts."""

import csv
import itertools
import json
import pickle
import random
import warnings
from pathlib import Path

import networkx as nx
import pytest
import torch
from graphs import quiet_space, random_graph, with_sight
from pettingzoo.test import parallel_api_test
from torch.testing import assert_close

import regstar_torch as rs

pytestmark = pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")


def ring(count=6, time=1, attack_time=7, spread=0, detection=0.8, **attributes):
    graph = nx.cycle_graph(count)
    graph.graph.update(attributes)
    times = attack_time, attack_time + spread
    return rs.PatrolGraph.from_networkx(
        graph, time=time, cost=100, attack_time=times, detection=detection
    )


def walker_of(graph, slower=2, **node):
    """Slower, with its vertices in another order, a path of its own, and sight."""
    own, given = nx.DiGraph(**graph.to_networkx().graph), graph.to_networkx()
    own.add_node("path", **node)
    own.add_nodes_from(reversed(list(given.nodes(data=True))))
    own.add_edges_from((a, b, {"time": slower * t}) for (a, b), t in graph.edges.items())
    first, second = graph.targets[0], graph.targets[-1]
    own.add_edges_from([(first, "path"), ("path", first)], time=slower)
    own.add_node(second, detection=0.95, seen_from={"path": 0.5})
    return rs.PatrolGraph.from_networkx(own)


def any_team(seed, attacker):
    rng, graph = random.Random(seed), ring(spread=seed % 3 * 3, detection=[1, 0.7][seed % 2])
    graph = with_sight(graph, seed) if seed % 4 == 1 else graph
    late, patrols, offsets = ["0%", "12%"][seed % 5 == 0], [], []
    for _ in range(rng.randint(1, 3)):
        own = walker_of(graph) if seed % 7 > 3 and rng.random() < 0.5 else graph
        if rng.random() < 0.5:
            walk = [(v, k) for k, v in enumerate(rng.choice([[0, 1, 2, 3, 4, 5], [0, 1, 2, 1]]))]
            table = dict.fromkeys(zip(walk, walk[1:] + walk[:1], strict=True), 1)
            patrols.append(rs.Patrol(own, table, attacker=attacker, late=late))
            offsets.append([rng.randrange(12) for _ in range(rng.randint(2, 4))])
        else:
            space = rs.StateSpace(own, late=late)
            patrols.append(rs.to_patrol(space, torch.randn(len(space.moves)), attacker=attacker))
            offsets.append([0])
    return patrols * (2 if offsets == [[0]] else 1), offsets * (2 if offsets == [[0]] else 1)


def without(patrols, offsets, lost):
    numbers = itertools.count(1)
    kept = [[offset for offset in own if next(numbers) not in lost] for own in offsets]
    return rs.Team([p for p, own in zip(patrols, kept, strict=True) if own], [*filter(None, kept)])


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("seed", range(30))
def test_the_value_is_the_least_over_every_way_to_lose_so_many(seed, attacker):
    patrols, offsets = any_team(seed, attacker)
    everyone = range(1, sum(map(len, offsets)) + 1)
    for survive in range(1, min(len(everyone), 3)):
        team = rs.Team(patrols, offsets, survive=survive)
        left = [
            without(patrols, offsets, lost) for lost in itertools.combinations(everyone, survive)
        ]
        for attack in team.attacks:
            losses = (a.loss for each in left for a in each.attacks if a.target == attack.target)
            assert attack.loss == pytest.approx(max(losses), abs=1e-9)
        assert without(patrols, offsets, team.worst_loss).value == pytest.approx(
            team.value, abs=1e-9
        )
    assert rs.simulate(team, 20_000, seed=0).estimate == pytest.approx(team.value, abs=1.5)
    assert team.value_with_all == pytest.approx(rs.Team(patrols, offsets).value)
    team.save("team.json")
    for copy in (rs.load_patrol("team.json"), pickle.loads(pickle.dumps(team))):
        assert (copy.value, copy.survive) == (pytest.approx(team.value), survive)


@pytest.mark.parametrize("spread", [0, 9])
def test_fifty_on_one_round_survive_many_losses(spread):
    walk = [(v, 0) for v in range(100)]
    table = dict.fromkeys(zip(walk, walk[1:] + walk[:1], strict=True), 1)
    patrol = rs.Patrol(ring(100, attack_time=44, spread=spread, detection=0.5), table)
    team = rs.Team([patrol], [range(0, 100, 2)], survive=20)
    misses = [0.5 ** (time // 2 - 20) for time in range(44, 45 + spread)]
    assert team.value == pytest.approx(100 - 100 * sum(misses) / len(misses))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (ring(7), "same targets, but one lacks 6"),
        (ring(attack_time=8), "same attack times, but that of 0 is 7 steps in one and 8"),
        (
            ring(time=2, seconds_per_step=60),
            "same clock, but one has no clock and another steps of 60",
        ),
        (
            rs.PatrolGraph.from_networkx(nx.cycle_graph(6), time=1, cost=9, attack_time=7),
            "same costs",
        ),
    ],
)
def test_graphs_that_do_not_go_together_are_refused(other, message):
    for make in (rs.solve, rs.TeamStrategy, rs.TeamEnv):
        with pytest.raises(rs.InputError, match=message):
            make([ring(), other])


def test_a_loss_of_all_is_refused(regstar):
    assert "none would be left" in regstar.error("solve", "example:tree-5", "--survive", 1)
    with pytest.raises(rs.InputError, match="one defender on each graph, so 2 and not 3"):
        rs.solve([ring(), ring()], defenders=3)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_the_soft_value_under_autograd_vmap_and_compile(attacker):
    graph = random_graph(3, density=0.8)
    spaces = [quiet_space(each, 2) for each in (graph, walker_of(graph), graph)]
    logits = [torch.randn(4, len(s.moves)).double().requires_grad_() for s in spaces]

    def value(*rows, spaces=spaces):
        return rs.team_value(spaces, rows, 0.1, survive=1, attacker=attacker)

    assert torch.autograd.gradcheck(value, logits, fast_mode=True)
    assert_close(torch.vmap(value)(*logits), value(*logits))
    assert_close(torch.compile(value, fullgraph=True, backend="aot_eager")(*logits), value(*logits))
    alike, rows = [spaces[0]] * 3, logits[0][:3]
    fused, composed = value(*rows, spaces=alike), value(*rows[:, None], spaces=alike)[0]
    assert_close(fused, composed)
    assert_close(*(torch.autograd.grad(each, rows) for each in (fused, composed)))
    batch = rs.SpaceBatch([spaces[0], other := rs.StateSpace(ring())])
    joined = torch.cat([rows, torch.zeros(3, len(other.moves))], 1)
    assert_close(value(*joined, spaces=[batch] * 3)[0], fused)


@pytest.mark.parametrize("graph", [ring(), [ring(), walker_of(ring()), ring(time=2)]])
def test_a_team_is_trained_to_survive_and_can_be_trained_on(graph):
    model = rs.TeamStrategy(graph, 3, memory=2, survive=1)
    before, optimizer = model.to_patrol().value, torch.optim.Adam(model.parameters(), 0.2)
    for _ in range(80):
        optimizer.zero_grad()
        (-model(0.02)).backward()
        optimizer.step()
    team = model.to_patrol()
    assert team.value_with_all > team.value > before + 10
    again = rs.TeamStrategy.from_patrol(team).to_patrol()
    assert (again.survive, again.value >= team.value - 1e-3) == (1, True)


def test_a_search_survives_a_loss_and_repeats_for_any_threads():
    graph = rs.generate("square", 14, attack_share=0.3)
    runs = (rs.solve(graph, defenders=3, survive=1, restarts=8, seed=0, threads=n) for n in (1, 2))
    one, two = (run.patrol for run in runs)
    assert one.value == two.value >= 0.95 * rs.solve(graph, restarts=8, seed=0).value
    assert rs.solve(graph, start=one, restarts=2).patrol.value >= one.value


def test_many_defenders_on_a_large_graph_survive_two_losses():
    graph = rs.generate("square", 120, attack_time=25)
    team = rs.solve(graph, defenders=50, survive=2, restarts=3, seed=0).patrol
    assert (team.defenders, len(team.worst_loss), team.value > 20) == (50, 2, True)


@pytest.mark.parametrize("size", [10, 60])
def test_an_unlike_team_is_never_below_its_best_defender_alone(size):
    car = rs.generate("square", size, attack_share=0.4)
    graphs, settings = [walker_of(car, 3), car], {"memory": 2, "restarts": 3, "seed": 0}
    team = rs.solve(graphs, **settings).patrol
    assert [patrol.graph for patrol in team.patrols] == graphs
    assert team.value >= rs.solve(car, **settings).value - 1e-9


def test_unlike_defenders_with_rules_go_through_every_command(regstar):
    car = ring(8, time=60, attack_time=480, spread=60, seconds_per_step=1).to_networkx()
    car.nodes[3]["visit_every"] = 1500
    (car := rs.PatrolGraph.from_networkx(car)).save("car.json")
    walker_of(car, visit_every=4000).save("walker.json")
    command = "solve", "car.json", "walker.json", "car.json", "--restarts", 1, "--seed", 0
    facts = regstar.json(*command, "--survive", 1, "--compare", "--out", "team.json")
    assert [row["defenders"] for row in facts["by_defenders"]] == [2, 3]
    assert (facts["value_with_all"] > facts["value"] > 0, facts["broken_rules"]) == (True, [])
    assert sorted(rule["defenders"] for rule in facts["rules"]) == [[1], [2], [2], [3]]
    assert (
        "after the worst loss of 1, which is that of defender"
        in regstar("evaluate", "team.json").out
    )
    assert regstar.json("evaluate", "team.json", "--survive", 0)["value"] == facts["value_with_all"]
    assert regstar.json("simulate", "team.json", "--seed", 0)["agrees"]
    assert regstar.json(*command, "--start", "team.json")["value"] >= facts["value"]
    for flags in (["--out", "map.svg"], ["--site", 3], []):
        regstar("report", "team.json", *flags)
    assert "with all 3 present" in Path("team.html").read_text()
    night = "route", "team.json", "--base", 0, "--duration", "2h", "--seed", 0
    regstar(*night, "--depart", "2031-01-01T22:00", "--out", "a.csv", "--out", "a.html")
    assert "wait" not in regstar(*night, "--after", "a.csv", "--out", "b.csv").err
    regstar(*night, "--after", "a.csv", "--start", "path", "--defender", 2, "--depart", "23:00")
    rows = csv.reader(Path("b.csv").read_text().splitlines())
    assert {row[0] for row in rows if "path" in row} == {"2"}
    assert json.loads(Path("team.json").read_text())["survive"] == 1


@pytest.mark.parametrize("reward", ["average", "worst"])
def test_the_environment_passes_pettingzoos_test(reward):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        parallel_api_test(rs.TeamEnv([ring(), walker_of(ring())], history=2, reward=reward), 50)
        parallel_api_test(rs.TeamEnv(ring(), 3, max_steps=20), 50)


def test_the_environment_plays_by_the_rules_of_the_exact_value():
    env = rs.TeamEnv([ring(time=1, attack_time=12), ring(time=2, attack_time=12)])
    visits, infos = env.reset(seed=0)
    for step in range(40):
        if step % 2:
            assert infos["defender_1"]["action_mask"].sum() == 1
        visits, rewards, _, _, infos = env.step({k: (v[-1] + 1) % 6 for k, v in visits.items()})
    logits = [-50.0 * ((s.move_head - s.move_tail) % 6 != 1) for s in env.state_spaces]
    assert rs.to_team(env.state_spaces, logits).value == pytest.approx(100 * (1 - 0.2**3))
    assert rewards["defender_0"] == pytest.approx(-100 * 0.2**3)
