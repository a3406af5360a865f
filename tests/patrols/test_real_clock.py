"""Lateness, and ranges of attack times: in patrols, teams, files, bounds, audits and the search."""

import itertools
import json
import math
import pickle
import random
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from graphs import city, graph_of, star

import regstar_torch as rs
from regstar_torch._graphs.attack_times import pace_of

pytestmark = pytest.mark.filterwarnings("ignore:these targets cannot be reached")


def round_of_four(attack_time, detection=1.0, **options):
    edges = {(v, (v + 1) % 4): 25 for v in range(4)}
    graph = graph_of(edges, dict.fromkeys(range(4), (100, attack_time, detection)))
    return rs.Patrol(graph, {((u, 0), (v, 0)): 1 for u, v in edges}, **options)


def mixed_team(seed, attack_time, attacker="edge"):
    """A shared cycle and a random walk on the same targets."""
    rng = random.Random(seed)
    edges = {(u, v): rng.randint(1, 6) for u in range(3) for v in range(3) if u != v}
    graph = graph_of(edges, dict.fromkeys(range(3), (100, attack_time, 0.4)))
    walk = [(0, 0), (1, 0), (0, 1), (2, 0)]
    cycle = dict.fromkeys(zip(walk, [*walk[1:], walk[0]], strict=True), 1)
    wander = {((u, 0), (v, 0)): 0.5 for u, v in edges}
    patrols = [rs.Patrol(graph, table, attacker=attacker) for table in (cycle, wander)]
    return rs.Team(patrols, [(0, rng.randint(0, 9)), None])


def misses(team):
    return np.array([1 - a.caught for a in sorted(team.attacks, key=lambda a: a.target)])


def test_lateness_shortens_attacks_exactly():
    patrol = round_of_four(110)  # where floats would make 110 / 1.1 less than 100
    assert [patrol.value_if_late(late) for late in (0, 0.1, "10.1%", "20000%")] == [100, 100, 0, 0]
    assert round_of_four((88, 132), late="10%").value == pytest.approx(100 * 23 / 45)


@pytest.mark.parametrize(
    ("lap", "times", "late", "value"), [(11, (11, 13), 0.1, 100 / 3), (5, (5, 9), 0.2, 80)]
)
def test_lateness_applies_to_each_time_of_a_range(lap, times, late, value):
    graph = graph_of({(0, 1): 2, (1, 0): lap - 2}, {0: (100, times)})
    patrol = rs.solve(graph, late=late, restarts=2, seed=0).patrol
    on_time = rs.Patrol(graph, patrol.transitions)
    assert [patrol.value, on_time.value_if_late(late)] == pytest.approx([value, value])
    assert rs.simulate(patrol, seed=0).estimate == pytest.approx(value, abs=0.4)
    assert rs.upper_bound(graph, time_limit=0.3, late=late).value >= value - 1e-9


@pytest.mark.parametrize("late", [0.1 + 0.2, 1 / 3, 2 / 3, 1e-300, 1e-15, 0.1, 1e30])
def test_a_lateness_of_many_digits_rounds_as_it_is_written(late):
    exact, pace = 1 / (1 + Fraction(str(late))), pace_of(late)
    assert pace.denominator < 2**53
    for time in [*range(200), *range(10**15 - 200, 10**15 + 1)]:
        assert math.floor(time * pace) == math.floor(time * exact)


@pytest.mark.filterwarnings("ignore:the (patrol|team) is worth 0")
@pytest.mark.parametrize("defenders", [1, 2])
@pytest.mark.parametrize("leaves", [3, 60])
def test_an_attack_that_ends_before_a_late_step_is_never_caught(leaves, defenders):
    graph = star(*[1] * leaves)
    assert rs.solve(graph, late=0.1, defenders=defenders, restarts=3, seed=0).value == 0
    assert rs.upper_bound(graph, time_limit=0.1, late=0.1).value >= 0
    assert rs.Strategy(graph, late=0.1).to_patrol().value == 0


@pytest.mark.parametrize(
    ("late", "message"),
    [(10, "10 per cent, or 11 times"), (-0.1, "negative"), ("soon", "a share"), (True, "a share")],
)
def test_an_unclear_lateness_is_refused(late, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(star(4, 4), late=late)


def test_lateness_is_remembered_by_files_pickles_starts_and_strategies():
    patrol = round_of_four((88, 400), late="150%")
    patrol.save("p.json")
    saved = json.loads(Path("p.json").read_text())
    assert (saved["version"], saved["late"], saved["graph"]["nodes"][0]["attack_time"]) == (
        5,
        1.5,
        88,
    )
    for twin in (
        rs.load_patrol("p.json"),
        pickle.loads(pickle.dumps(patrol)),
        rs.solve(patrol.graph, start="p.json", restarts=1).patrol,
        pickle.loads(pickle.dumps(rs.Strategy.from_patrol(patrol))).to_patrol(),
    ):
        assert (twin.late, twin.value) == (1.5, patrol.value)
    assert rs.load_patrol("p.json", late=0).value == patrol.value_if_late(0) > patrol.value


def test_a_users_own_key_late_is_kept_apart():
    round_of_four(100, metadata={"late": "often"}).save("p.json")
    loaded = rs.load_patrol("p.json")
    assert (loaded.late, loaded.metadata) == (0, {"late": "often"})


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
@pytest.mark.parametrize("seed", range(4))
def test_a_team_multiplies_its_misses_before_the_mean(seed, attacker):
    team = mixed_team(seed, (3, 30), attacker)
    each = [misses(mixed_team(seed, time, attacker)) for time in range(3, 31)]
    np.testing.assert_allclose(misses(team), np.mean(each, axis=0), atol=1e-13)
    late = [misses(mixed_team(seed, time * 5 // 6, attacker)) for time in range(3, 31)]
    assert team.value_if_late(0.2) == pytest.approx(100 - 100 * np.mean(late, axis=0).max())
    assert rs.simulate(team, 100_000, seed=0).estimate == pytest.approx(team.value, abs=0.6)


@pytest.mark.parametrize("seed", range(6))
def test_a_shared_cycle_has_the_worst_mean_over_all_moments(seed):
    both = mixed_team(seed, (2, 60))
    team, times = rs.Team(both.patrols[:1], both.offsets[:1]), both.graph.edges
    lap = list(itertools.accumulate(times[edge] for edge in [(0, 1), (1, 0), (0, 2), (2, 0)]))
    late = []
    for own, miss in zip([lap[1::2], lap[:1], lap[2:3]], misses(team), strict=True):
        visits = np.add.outer(np.add.outer(own, team.offsets[0]), lap[-1] * np.arange(-9, 40))
        since = visits.ravel() - np.arange(lap[-1])[:, None, None]
        counts = ((since > 0) & (since <= np.arange(2, 61)[:, None])).sum(axis=2)
        assert miss == pytest.approx((0.6**counts).mean(axis=1).max(), abs=1e-13)
        counts = ((since > 0) & (since * 13 <= 10 * np.arange(2, 61)[:, None])).sum(axis=2)
        late.append((0.6**counts).mean(axis=1).max())
    assert team.value_if_late(0.3) == pytest.approx(100 - 100 * max(late))
    assert rs.simulate(team, 100_000, seed=0).estimate == pytest.approx(team.value, abs=0.6)


def test_simulation_and_audit_draw_on_the_whole_range():
    patrol = round_of_four((50, 249), 0.5)
    assert patrol.value == pytest.approx(100 * (100 * 0.5 + 50 * 0.75) / 200)
    assert rs.simulate(patrol, 50_000, seed=0).estimate == pytest.approx(patrol.value, abs=0.7)
    log = itertools.islice(rs.Walker(patrol), 20_000)
    assert rs.audit(log, patrol.graph).value == pytest.approx(patrol.value, abs=1e-9)


@pytest.mark.filterwarnings("ignore:times are now whole steps")
def test_a_time_unit_never_flatters_a_range():
    ring, rng = nx.cycle_graph(2, nx.DiGraph), random.Random(0)
    table = {((0, 0), (1, 0)): 1, ((1, 0), (0, 0)): 1}
    for ends in [(300, 600), *(sorted(rng.sample(range(60, 700), 2)) for _ in range(40))]:
        options = {"time": 60 * rng.randint(1, 5), "cost": 1, "attack_time": tuple(ends)}
        fine, coarse = (
            rs.Patrol(rs.PatrolGraph.from_networkx(ring, time_unit=unit, **options), table).value
            for unit in (1, 60)
        )
        assert coarse <= fine + 1e-12


@pytest.mark.parametrize("name", ["g.json", "g.graphml"])
def test_a_graph_file_keeps_its_ranges_under_a_new_version(name):
    round_of_four((88, 132)).graph.save(name)
    loaded = rs.load_graph(name).to_networkx()
    assert (loaded.nodes[0]["longest_attack_time"], loaded.graph) == (132, {})
    newer = Path(name).read_text().replace('"version": 5', '"version": 9').replace(">5<", ">9<")
    Path(name).write_text(newer)
    with pytest.raises(rs.InputError, match="format version 9"):
        rs.load_graph(name)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda time: star(time, time, time, time), {"memory": 3, "restarts": 10}),
        (lambda time: star(*[time] * 6), {"defenders": 2, "restarts": 10}),
    ],
)
def test_the_search_tunes_for_the_range_and_the_bound_holds(make, options):
    graph = make((3, 9))
    tuned, fixed = (rs.solve(g, seed=0, **options).patrol for g in (graph, make(6)))
    fixed.save("fixed.json")
    with pytest.warns(rs.PatrolWarning, match="states the value"):
        assert tuned.value >= rs.load_patrol("fixed.json", graph).value - 1e-9
    assert rs.upper_bound(graph, time_limit=0.2).value >= rs.solve(graph, restarts=2).value


def test_a_city_is_tuned_for_its_range():
    graph = city(110, stakes=lambda _, time: (100, f"{time - 1300}-{time + 1300}", 1))
    result = rs.solve(graph, restarts=2, seed=0, late=0.05)
    assert result.value == pytest.approx(
        rs.Patrol(graph, result.patrol.transitions, late=0.05).value
    )
    assert result.value > 28
