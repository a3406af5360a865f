"""Every `visit_every` is certain. Walks are enumerated plainly, with none of the product's code."""

import math
import random
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
import torch
from graphs import city, random_graph, star, with_sight
from rules import gaps_by_walking, with_rules

import regstar_torch as rs
from regstar_torch._budget import Budget
from regstar_torch._evaluator import Chain, gaps_of
from regstar_torch._graphs import Rules
from regstar_torch._objectives import objective_of
from regstar_torch._search.entry import tuned
from regstar_torch._search.lookouts import Stops
from regstar_torch._search.recipe import Attempt
from regstar_torch._search.ruled.levels import Levels, side_laps
from regstar_torch._search.ruled.skips import with_skips
from regstar_torch._search.task import Task
from regstar_torch._search.tuning import TUNING

pytestmark = pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")
BRIEF = TUNING.rules._replace(
    rounds_per_stop=100,
    fewest_states=TUNING.rules.fewest_states._replace(low=8, high=16),
    first_states=40,
    soft=TUNING.rules.soft._replace(rounds=24, steps=6),
    sharp=TUNING.rules.sharp._replace(rounds=20, steps=6),
    recool=TUNING.rules.recool._replace(steps=20),
    free_restarts=1,
)
PACE = TUNING.pace._replace(stretches=TUNING.pace.stretches._replace(low=14, high=16), tries=6)
STAGES = TUNING.stages._replace(polish=TUNING.stages.polish._replace(steps=30), longest=0.1)


@pytest.fixture(autouse=True)
def brief_restarts():
    with tuned(TUNING._replace(rules=BRIEF, stages=STAGES, pace=PACE)):
        yield


def assert_kept(patrol):
    gaps, rules = (
        gaps_by_walking(patrol),
        nx.get_node_attributes(patrol.graph.to_networkx(), "visit_every"),
    )
    assert rules
    assert all(gaps[vertex] <= limit for vertex, limit in rules.items())
    assert patrol.broken_rules == ()


def ruled_graph(seed):
    """Random rules, each a little longer than the gaps of some round."""
    rng, graph = random.Random(seed), random_graph(seed, 6, horizon=12, density=0.45)
    edited = (with_sight(graph, seed) if seed % 3 == 0 else graph).to_networkx()
    for _, node in edited.nodes(data=True):
        if "cost" in node and seed % 4 == 1:
            node["longest_attack_time"] = node["attack_time"] + rng.randint(0, 4)
    walk = max(nx.simple_cycles(edited), key=len)
    lap = nx.path_weight(edited, [*walk, walk[0]], "time")
    chosen = rng.sample(walk, rng.randint(1, len(walk)))
    limits = {vertex: math.ceil(1.2 * lap * rng.uniform(1, 2.5)) for vertex in chosen}
    return with_rules(rs.PatrolGraph.from_networkx(edited), limits)


@pytest.mark.parametrize("seed", range(20))
def test_longest_gaps_are_those_of_the_walks(seed):
    rng, graph = random.Random(seed), random_graph(seed, 5)
    free = rs.Strategy(graph, 2).to_patrol().transitions
    by_state = defaultdict(list)
    for move in free:
        by_state[move[0]].append(move)
    kept = [
        rng.sample(moves, min(len(moves), rng.choice([1, 1, 2]))) for moves in by_state.values()
    ]
    table = {move: 1 / len(moves) for moves in kept for move in moves}
    patrol = rs.Patrol(graph, table, start=rng.choice(list(by_state)), late=rng.choice([0, 0.1]))
    assert patrol.longest_gaps == pytest.approx(gaps_by_walking(patrol))


@pytest.mark.parametrize("seed", range(24))
def test_whatever_the_search_returns_keeps_the_rules(seed):
    graph, rng = ruled_graph(seed), random.Random(seed)
    settings = {"attacker": rng.choice(["edge", "vertex"]), "late": rng.choice([0, 0.2])}
    settings |= {"defenders": rng.choice([1, 1, 2, 3]), "seed": seed}
    memory = rng.choice(["auto", "auto", 1, 3])
    start = rs.Strategy(graph, 1).to_patrol() if seed % 2 else None
    first = rs.solve(graph, memory, restarts=4, start=start, checkpoint="best.json", **settings)
    again = rs.solve(graph, memory, restarts=3, start=first.patrol, **settings)
    assert again.value >= first.value - 1e-9
    for patrol in (first.patrol, again.patrol, rs.load_patrol("best.json")):
        assert_kept(patrol)
        assert patrol.longest_gaps == pytest.approx(gaps_by_walking(patrol))


def test_a_ruled_patrol_is_still_hard_to_predict():
    graph = with_rules(star(8, 8, 8, 8, 8), {f"leaf{k}": 30 for k in range(5)})
    with tuned(TUNING):
        result = rs.solve(graph, restarts=2, seed=0)
    assert_kept(result.patrol)
    assert result.value > 50  # every round is worth 0
    assert result.patrol.metadata["search"]["without_rules"] > 30


def squared_losses(space, sigma):
    return (space.target_cost - rs.protection(space, sigma)) ** 2


@pytest.mark.parametrize("objective", ["detection-time", squared_losses])
def test_any_objective(objective):
    graph = with_rules(star(4, 4, 4), {"leaf0": 6, "hub": 2})
    assert_kept(rs.solve(graph, objective=objective, restarts=2, seed=0).patrol)


@pytest.mark.parametrize("defenders", [1, 3])
def test_many_sites_each_with_a_rule(defenders):
    graph = city(70, 0.9, visit_every=30_000 // defenders)
    unpaced = {"chance": 0, "stuck_chance": 0}  # those have a test of their own
    with tuned(TUNING.changed(stages={"longest": 0.1}, rules={"free_restarts": 1}, pace=unpaced)):
        result = rs.solve(graph, defenders=defenders, late=0.05, restarts=2, seed=0)
    assert max(result.patrol.longest_gaps.values()) <= 30_000 // defenders  # too many to walk
    assert result.value > 20  # a lone round is worth 0


@pytest.mark.parametrize("valuable_limit", [12_000, 90_000])
def test_side_trips_keep_the_rules_of_valuable_and_of_cheap_sites(valuable_limit):
    edited = city(40, 0.6).to_networkx()
    for number, node in enumerate(edited.nodes.values()):
        is_cheap = number % 2
        node.update(cost=5 if is_cheap else 100, visit_every=30_000 if is_cheap else valuable_limit)
    graph = rs.PatrolGraph.from_networkx(edited)
    task = Task(objective_of(graph, "protection", "edge", 0), None, TUNING, graph._data.rules)
    stops, rng = Stops(task.game, np.arange(40)), np.random.default_rng(0)
    level = Levels(task, stops, task.game.cost == 100, 50, Attempt(Budget())).with_side_trips(
        TUNING.rules.side_trips
    )
    loose = with_skips(level.task.game, level.task.rules, side_laps(level), TUNING.rules, rng)
    visits = np.bincount(level.outward(side_laps(level)).vertex)
    assert visits[1::2].max() == 1 < visits[::2].min()
    assert loose.is_fork.any()
    assert task.allows(level.outward(loose))


def test_paced_laps_protect_sites_that_are_all_valuable_and_all_ruled():
    graph = city(50, 0.9, visit_every=20_000)
    paced = TUNING.pace._replace(chance=1, stuck_chance=1)
    with tuned(TUNING._replace(rules=BRIEF, stages=STAGES, pace=paced)):
        result = rs.solve(graph, late=0.02, restarts=4, seed=0)
    assert max(result.patrol.longest_gaps.values()) <= 20_000  # too many to walk
    assert result.value > 10  # a round is worth 0


@pytest.mark.parametrize("seed", range(10))
def test_a_cycle_that_skips_ahead_keeps_its_rules(seed):
    rng, game = np.random.default_rng(seed), city(9, seed=seed)._data.game
    cycle = Chain.cycle(np.tile(rng.permutation(9), rng.integers(3, 8)))
    ruled = np.arange(rng.integers(1, 10))
    lap = gaps_of(game, cycle, (0,), ruled)
    rules = Rules(ruled, (lap * rng.uniform(3, 6, len(ruled))).astype(np.int64))
    chain = with_skips(game, rules, cycle, TUNING.rules, rng)
    assert chain.is_fork.any()
    assert (gaps_of(game, chain, (0,), ruled) <= rules.limit).all()


def test_those_who_share_a_round_keep_what_none_can_alone():
    ring = nx.cycle_graph(6, nx.DiGraph)
    graph = rs.PatrolGraph.from_networkx(ring, time=1, cost=1, attack_time=3, visit_every=3)
    team = rs.solve(graph, defenders=2, restarts=2, seed=0).patrol
    assert (team.offsets, team.longest_gaps) == (((0, 3),), dict.fromkeys(range(6), 3))
    assert len(rs.Team([team.patrols[0]] * 2).broken_rules) == 6


def test_ctrl_c_and_every_checkpoint_keep_the_rules(monkeypatch):
    graph, saved = with_rules(star(4, 4, 4), {"leaf0": 12}), []
    save = rs.Patrol.save
    monkeypatch.setattr(rs.Patrol, "save", lambda *both: saved.append(both[0]) or save(*both))

    class Interrupting(ThreadPoolExecutor):
        def submit(self, *arguments):
            if len(saved) > 0 or self._threads:
                raise KeyboardInterrupt
            return super().submit(*arguments)

    with Interrupting(1) as executor:
        result = rs.solve(graph, restarts=50, executor=executor, checkpoint="best.json")
    assert result.ended == "interrupted"
    for patrol in (result.patrol, *saved):
        assert_kept(patrol)


def test_a_start_that_breaks_a_rule_is_named():
    start = rs.solve(star(4, 4, 4), restarts=4, seed=0).patrol
    with pytest.warns(rs.PatrolWarning, match="start breaks the visit_every of 'leaf0'"):
        result = rs.solve(with_rules(start.graph, {"leaf0": 8}), start=start, restarts=1)
    assert_kept(result.patrol)


@pytest.mark.parametrize(("memory", "only_used"), [(None, False), (None, True), (40, False)])
def test_training_keeps_them(memory, only_used):
    graph = with_rules(star(4, 4, 4), {"leaf0": 6, "leaf1": 8})
    patrol = rs.solve(graph, 12, restarts=2, seed=0).patrol
    strategy = rs.Strategy.from_patrol(patrol, memory, only_used=only_used)
    optimiser = torch.optim.AdamW(strategy.parameters(), lr=1)
    for _ in range(15):
        optimiser.zero_grad()
        (-strategy.soft_value(0.05)).sum().backward()
        optimiser.step()
    assert_kept(strategy.to_patrol())


@pytest.mark.parametrize(
    ("limits", "late", "message"),
    [
        ({"leaf0": 1}, 0, "of 'leaf0': some gap there must be 2 steps or more; .* 2 steps"),
        ({"leaf0": 3, "leaf1": 9}, 0, "of 'leaf0', 'leaf1': .* at least 4 steps"),
        ({"leaf0": 4, "leaf1": 4}, 0.1, "with the lateness; allowing at least 5 steps"),
        ({"leaf0": 5, "leaf1": 5, "leaf2": 5}, 0, "cannot keep .* at least 6 steps"),
        ({"leaf0": 4, "leaf1": 6, "leaf2": 30}, 0, "found no patrol.* another defender"),
    ],
)
def test_refusals_name_the_sites_and_a_time_that_works(limits, late, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(with_rules(star(4, 4, 4), limits), late=late, restarts=1, checkpoint="best.json")
    with pytest.raises(FileNotFoundError):
        rs.load_patrol("best.json")


def test_rules_in_parts_that_no_walk_joins_need_a_defender_each():
    parts = nx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 3), (3, 2)])
    graph = rs.PatrolGraph.from_networkx(parts, time=1, cost=1, attack_time=2, visit_every=9)
    with pytest.raises(rs.InputError, match="needs 2 defenders"):
        rs.solve(graph, restarts=1)
    assert_kept(rs.solve(graph, defenders=2, restarts=4, seed=0).patrol)


def test_the_papers_methods_are_refused():
    with pytest.raises(rs.InputError, match="cannot keep a visit_every"):
        rs.solve(with_rules(star(4, 4), {"hub": 9}), 1, method="paper", restarts=1)
