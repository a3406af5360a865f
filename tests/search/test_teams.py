"""The search for several defenders."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from graphs import city, graph_of, random_graph, star

import regstar_torch as rs


def test_defenders_space_themselves_on_a_one_way_ring():
    ring = graph_of({(v, (v + 1) % 12): 1 for v in range(12)}, dict.fromkeys(range(12), (100, 4)))
    result = rs.solve(ring, defenders=3, restarts=5)
    assert (result.value, result.ended, result.patrol.offsets) == (100, "optimal", ((0, 4, 8),))
    with pytest.warns(rs.PatrolWarning, match="worth 0.*more defenders"):
        assert len(rs.solve(ring, defenders=2, restarts=3, seed=0).patrol.patrols[0].states) == 12


def test_one_waits_at_a_far_valuable_site():
    edges = {("a", "b"): 1, ("b", "c"): 1, ("c", "vault"): 50, ("vault", "vault"): 1}
    graph = graph_of(edges, {"vault": (100, 1), **dict.fromkeys("abc", (60, 4))}, directed=False)
    team = rs.solve(graph, defenders=2, restarts=12, seed=0).patrol
    assert team.value == 100
    assert {"vault": 1} in [patrol.memory for patrol in team.patrols]


def test_each_part_of_a_graph_that_is_not_connected_gets_its_defenders():
    edges = {(v, v // 3 * 3 + (v + 1) % 3): 1 + (v < 3) for v in range(9)}
    graph = graph_of(edges, {v: (100 - 30 * (v // 3), 3) for v in range(9)})
    values = [rs.solve(graph, defenders=k, restarts=12, seed=0).value for k in (2, 3, 4)]
    assert values == [30, 60, 100]


@pytest.mark.parametrize("seed", range(12))
def test_any_graph_gets_all_its_defenders_within_the_memory_cap(seed):
    graph = random_graph(seed, 7, horizon=8, density=0.1 + 0.1 * (seed % 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        attacker = ("edge", "vertex")[seed % 2]
        team = rs.solve(
            graph, 1, defenders=2 + seed % 5, attacker=attacker, restarts=14, seed=0
        ).patrol
    assert team.defenders == 2 + seed % 5
    assert all(max(patrol.memory.values()) == 1 for patrol in team.patrols)


def test_a_seed_gives_the_same_team_on_any_workers():
    graph = star(*[4] * 5)
    with ThreadPoolExecutor(3) as pool:
        runs = [
            rs.solve(graph, defenders=2, restarts=16, seed=1, **way)
            for way in ({"threads": 1}, {"executor": pool})
        ]
    assert 0 < runs[0].value == runs[1].value < 100
    assert runs[0].patrol.patrols[0].transitions == runs[1].patrol.patrols[0].transitions


def test_a_start_may_have_fewer_defenders_and_is_never_lost(office, office_patrol):
    two = rs.solve(
        office, defenders=2, start=office_patrol, restarts=1, seed=0, checkpoint="two.json"
    )
    assert two.value > office_patrol.value
    again = rs.solve(office, start="two.json", restarts=1, seed=0)
    assert again.patrol.defenders == 2
    assert again.value >= two.value
    with pytest.raises(rs.InputError, match="the start has 2 defenders"):
        rs.solve(office, defenders=1, start="two.json")


def test_a_city_is_shared_out_in_districts_of_like_value():
    team = rs.solve(
        city(150, share=0.28), defenders=3, late=0, restarts=6, seed=0, logdir="log"
    ).patrol
    worst = [max(1 - a.caught for a in patrol.attacks if a.caught) for patrol in team.patrols]
    assert team.value > 35
    assert np.ptp(worst) < 0.25
    assert list(Path("log/solve-1").glob("events*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"defenders": 0}, "at least 1"),
        ({"defenders": 51}, "limit of 50"),
        ({"defenders": 2, "method": "paper"}, "for one defender"),
    ],
)
def test_bad_counts_are_refused(office, options, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(office, 1, **options)
