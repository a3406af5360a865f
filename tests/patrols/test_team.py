"""A team's value, against enumeration, and its file."""

import itertools
import json
import math
import pickle
import random
from pathlib import Path

import pytest
import torch
from graphs import graph_of, triangle
from reference import targets_of

import regstar_torch as rs


def ring(count, attack_time, detection=1.0, times=None):
    edges = {(v, (v + 1) % count): times[v] if times else 1 for v in range(count)}
    graph = graph_of(edges, dict.fromkeys(range(count), (100, attack_time, detection)))
    return rs.Patrol(graph, {((u, 0), (v, 0)): 1 for u, v in edges})


def random_team(seed, attacker, lazy):
    """With unit times. Defenders who may wait can be in any combination of states."""
    rng = random.Random(seed)
    edges = {(v, (v + step) % 4): 1 for v in range(4) for step in (1, 3, 0)}
    targets = {v: (rng.uniform(5, 9), rng.randint(3, 4), rng.choice([1, 0.7])) for v in range(4)}
    graph, patrols = graph_of(edges, targets), []
    for _ in range(2):
        weights = {(u, v): rng.uniform(0.2, 1) for u, v in edges if lazy or u != v}
        sums = [sum(w for (u, _), w in weights.items() if u == v) for v in range(4)]
        table = {((u, 0), (v, 0)): w / sums[u] for (u, v), w in weights.items()}
        patrols.append(rs.Patrol(graph, table, attacker=attacker))
    return rs.Team(patrols)


def value_on_the_joint_chain(team):
    def onward(states):
        rows = [
            [(head, p) for (tail, head), p in patrol.transitions.items() if tail == state]
            for patrol, state in zip(team.patrols, states, strict=True)
        ]
        return [
            (tuple(h for h, _ in c), math.prod(p for _, p in c)) for c in itertools.product(*rows)
        ]

    reached = [tuple(patrol.start for patrol in team.patrols)]
    for states in reached:
        reached += [heads for heads, _ in onward(states) if heads not in reached]
    rows, losses = {states: onward(states) for states in reached}, []
    for sight, cost, attack_time in targets_of(team.graph):
        missed = {s: math.prod(1 - sight.get(vertex, 0) for vertex, _ in s) for s in rows}
        leaving = dict.fromkeys(rows, 1.0)
        for _ in range(attack_time):
            arriving = {s: leaving[s] * missed[s] for s in rows}
            leaving = {s: sum(p * arriving[heads] for heads, p in row) for s, row in rows.items()}
        losses.append(cost * max((arriving if team.attacker == "edge" else leaving).values()))
    return team.graph._data.game.highest_cost - max(losses)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("seed", range(6))
def test_the_value_is_the_truth_where_any_states_combine_and_never_above_it(seed, attacker):
    free, in_step = random_team(seed, attacker, True), random_team(seed, attacker, False)
    assert free.value == pytest.approx(value_on_the_joint_chain(free), abs=1e-12)
    assert in_step.value <= value_on_the_joint_chain(in_step) + 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_a_shared_cycle_counts_the_fewest_visits_in_any_span(seed):
    rng = random.Random(seed)
    times, span = [rng.randint(1, 5) for _ in range(4)], rng.randint(1, 30)
    offsets = [rng.randint(0, 40) for _ in range(rng.randint(2, 4))]
    team = rs.Team([ring(4, span, 0.4, times)], [offsets])
    fewest = min(
        sum(
            (now - offset) % sum(times) == 0
            for now in range(t + 1, t + span + 1)
            for offset in offsets
        )
        for t in range(sum(times))
    )
    assert team.value == pytest.approx(100 * (1 - 0.6**fewest))
    played = rs.simulate(team, 20_000, seed=seed)
    assert played.estimate == pytest.approx(team.value, abs=1.5)


def test_only_defenders_who_keep_their_distances_protect_a_one_way_ring():
    patrol = ring(12, 4)
    assert rs.Team([patrol] * 3).value == 0
    assert rs.Team([patrol], [[0, 4, 8]]).value == 100
    assert rs.Team([patrol], [[0, 4, 9]]).value == 0


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_playing_the_team_agrees_with_its_value(attacker):
    team = random_team(1, attacker, True)
    played = rs.simulate(team, 100_000, seed=0)
    assert played.low < team.value < played.high < played.low + 0.1


@pytest.mark.parametrize("start", [None, 3])
def test_walkers_on_a_shared_cycle_keep_their_offsets(start):
    walkers = rs.Team([ring(6, 4, times=[2] * 6)], [[0, 5]]).walkers(start=start)
    first, second = ([w.stop, *itertools.islice(w, 6)] for w in walkers)
    assert {(b.time - a.time) % 12 for a in first for b in second if a.vertex == b.vertex} == {5}
    assert max(w.guarantee_begins for w in walkers) == (0 if start is None else 5)


def test_each_walker_has_draws_of_its_own():
    patrol = random_team(0, "edge", True).patrols[0]
    walks = [list(itertools.islice(w, 30)) for w in rs.Team([patrol] * 2).walkers(seed=4)]
    assert walks[0] != walks[1]
    assert walks[0] == list(itertools.islice(rs.Walker(patrol, seed=4), 30))


def mixed_team():
    cycle = rs.Patrol(triangle(), {((0, 0), (1, 0)): 1, ((1, 0), (0, 0)): 1})
    other = rs.solve(triangle(), 2, restarts=2, seed=0).patrol
    return rs.Team([other, cycle], [None, [0, 1]], metadata={"note": "kept"})


def test_files_and_pickles_keep_a_team_whole():
    team = mixed_team()
    team.save("team.json")
    for again in (rs.load_patrol("team.json"), pickle.loads(pickle.dumps(team))):
        assert (again.value, again.offsets, again.metadata) == (
            team.value,
            ((0,), (0, 1)),
            team.metadata,
        )
        assert again.attacks == team.attacks


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.pop("patrols"), "team file has no 'patrols'"),
        (lambda file: file.update(patrols=[]), "number of defenders must be"),
        (lambda file: file.update(patrols=7), "'patrols'"),
        (lambda file: file.update(version=9), "version"),
        (lambda file: file["patrols"][1].pop("start"), "item 2 of 'patrols' has no 'start'"),
        (lambda file: file["patrols"][1]["transitions"][0].update(p=0.5), "patrol 2: .* sum to"),
        (lambda file: file["patrols"][1].update(offsets=[0, -1]), "an offset must be a whole"),
        (lambda file: file["patrols"][1].update(offsets=[]), "offsets must be a list"),
        (lambda file: file["patrols"][1].update(offsets=[0] * 60), "above the limit of 50"),
    ],
)
def test_a_damaged_team_file_names_the_cause(damage, message):
    rs.Team([ring(3, 2)] * 2, [None, [0, 1]]).save("team.json")
    file = json.loads(Path("team.json").read_text())
    damage(file)
    Path("team.json").write_text(json.dumps(file))
    with pytest.raises(rs.InputError, match=message):
        rs.load_patrol("team.json")


def test_patrols_that_make_no_team_are_refused():
    with pytest.raises(rs.InputError, match="only a cycle can have offsets"):
        rs.Team(random_team(0, "edge", True).patrols[:1], [[0, 1]])
    with pytest.raises(rs.InputError, match="attack time"):
        rs.Team([ring(3, 2), ring(3, 4)])


def test_an_optimiser_trains_a_team_beyond_what_one_defender_can_do(office):
    team = rs.TeamStrategy(office, 2, memory=2)
    optimizer = torch.optim.Adam(team.parameters(), lr=0.2, betas=(0.9, 0.95))
    for temperature in torch.logspace(-1.3, -2.5, 200).tolist():
        optimizer.zero_grad()
        (-team(temperature)).backward()
        optimizer.step()
    exact = team.to_patrol()
    assert exact.defenders == 2
    assert exact.value > 70
    assert team.soft_value(0.002).item() == pytest.approx(exact.value, abs=3)


def test_the_soft_value_of_a_team_of_one_is_a_strategys(office):
    team = rs.TeamStrategy(office, 1, memory=2).double()
    assert team.soft_value(0.05).item() == pytest.approx(team.members.soft_value(0.05).item())
