"""An upper bound must never be below the truth."""

import random
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from graphs import city, graph_of, random_graph, star, with_sight

import regstar_torch as rs
from regstar_torch._bounds import observer, relaxations as smaller, visits
from regstar_torch._bounds.observer import ObserverProof
from regstar_torch._bounds.paths import PathProof
from regstar_torch._bounds.prover import Prover
from regstar_torch._bounds.relaxations import relaxations, simplified, without_sight
from regstar_torch._bounds.rooted import Rooted, Tree
from regstar_torch._budget import Budget
from regstar_torch._graphs import AttackTimes, Reach, reach, travel, travel_of


def tiny(seed, most=5, span=(5, 12), widest=0):
    """Strongly connected, with one-way edges, waits, and targets that differ in everything."""
    rng = random.Random(seed)
    count = rng.randint(3, most)
    pairs = [
        (u, v)
        for u in range(count)
        for v in range(count)
        if v == (u + 1) % count or rng.random() < 0.45
    ]
    targets = {
        v: (rng.uniform(6, 9), rng.randint(*span), rng.choice([1, rng.uniform(0.2, 1)]))
        for v in range(count)
        if v < 2 or rng.random() < 0.7
    }
    edges = {pair: rng.randint(1, 3) for pair in pairs}
    ranged = {v: (a, (d, d + rng.randint(0, widest)), b) for v, (a, d, b) in targets.items()}
    return graph_of(edges, ranged)


def by_paths(game, attacker, rounds, most=None):
    """With a count of rounds in place of a time limit."""
    proven = 0
    for relaxation in list(relaxations(game, attacker, Budget()))[:most]:
        proof = PathProof(Rooted(*relaxation, game.highest_cost))
        for _ in range(rounds):
            if not proof.is_exhausted:
                proof.advance(Budget(), 1)
        proven = max(proven, proof.proven)
    return game.highest_cost * (1 - proven)


def by_visits(game, attacker):
    blind = without_sight(game, Budget())
    return game.highest_cost - visits.VisitBound(blind, attacker).least_loss(0, Budget())


def by_observer(game, rounds):
    proof = ObserverProof(simplified(game, "edge"), game.highest_cost)
    for number in range(rounds):
        proof.advance(Budget(), 1, number / rounds)
    return game.highest_cost * (1 - proof.proven)


def searched(graph, attacker="edge"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        return rs.solve(graph, 3, attacker=attacker, restarts=5, seed=0, threads=1).value


@pytest.mark.parametrize("seed", range(200))
def test_no_search_beats_any_argument(seed, monkeypatch):
    graph, attacker = tiny(seed, widest=seed % 3 * 3), ("edge", "vertex")[seed % 4 == 0]
    graph = with_sight(graph, seed) if seed % 5 < 2 else graph
    game, found = graph._data.game, searched(graph, attacker) - 1e-9
    assert found <= Reach(game, attacker).value_bound()
    assert found <= by_visits(game.at_longest(), attacker)
    assert found <= by_paths(game.at_longest(), attacker, 25, most=1)
    if attacker == "edge":
        assert found <= by_observer(game, 12)
        monkeypatch.setattr(observer, "_USUAL_TIMES", 2)  # which coarsens its clock if it can
        assert found <= by_observer(
            replace(game, travel=slower(game), attack_times=longer(game)), 4
        )


@pytest.mark.parametrize("seed", range(60))
def test_with_sight_a_graph_of_several_parts_gets_a_true_bound(seed):
    graph = with_sight(random_graph(seed, 6, horizon=9, density=0.2), seed)
    attacker = ("edge", "vertex")[seed % 2]
    prover = Prover(graph._data.game, attacker)
    prover.prepare(Budget())
    for _ in range(2):
        prover.take_turn(Budget(0.05))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        drawn = rs.Strategy(graph, attacker=attacker, batch=8).to_patrol()
    assert max(drawn.value, searched(graph, attacker)) <= prover.best[0] + 1e-9


def test_sight_leaves_a_city_a_bound():
    graph = city(150, share=0.4, sight=500)
    assert rs.solve(graph, restarts=1, seed=0).value < by_visits(graph._data.game, "edge") < 90


def slower(game):
    """With `longer`, an easier game: a step becomes five, and some trips save a little."""
    time = 5 * game.time - np.arange(len(game.time)) % 3
    return travel_of(game.vertices, game.tail, game.head, time)


def longer(game):
    first, last = 5 * game.windows
    return AttackTimes(first, last + 4)


@pytest.mark.parametrize("seed", range(2, 8))
def test_the_arguments_come_near_the_search(seed):
    graph = tiny(seed)
    game, near = graph._data.game, searched(graph) + 0.5
    assert near < game.highest_cost  # or a bound that proves nothing would pass
    assert by_paths(game, "edge", 25, most=4) < near
    assert by_observer(game, 30) < near


def test_the_observer_knows_more_of_a_range_than_its_longest_time():
    graph = graph_of(star(4, 4, 4).edges, dict.fromkeys(star(4, 4, 4).targets, (100, (2, 6))))
    assert searched(graph) <= by_observer(graph._data.game, 30) < 60  # a round is perfect for 6


@pytest.mark.parametrize("seed", range(20))
def test_any_prices_at_all_are_sound(seed):
    graph = tiny(seed, widest=seed % 2 * 4)
    proof = ObserverProof(simplified(graph._data.game, "edge"), graph._data.game.highest_cost)
    for _ in range(5):
        proof.advance(Budget(), 1, 0.9)
    prices, least = proof._mean_prices, 1 - searched(graph) / graph._data.game.highest_cost
    noise = np.random.default_rng(seed).normal(size=prices.shape)
    for wild in (0 * prices, 1e6 * prices, prices + noise, 1e20 * noise, np.nan * prices):
        assert proof._refuted_by(wild) <= least + 1e-9


def sites_at(xs, costs, attack_time, **sight):
    rows = (f"s{k},{x:.7f},0,{cost}" for k, (x, cost) in enumerate(zip(xs, costs, strict=True)))
    Path("line.csv").write_text("\n".join(["name,x,y,cost", *rows]), encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        return rs.load_sites("line.csv", speed=36, attack_time=attack_time, crs="metres", **sight)


def test_a_detour_that_rounding_makes_faster_counts_on_a_large_graph():
    far = range(10_000, 140_000, 100)
    graph = sites_at([0, 50.000003, 100.000006, *far], [100, 1, 100] + [1] * len(far), 10)
    a, b, c = ((name, 0) for name in graph.vertices[:3])
    moves = {(a, b): 1, (c, b): 1, (b, a): 0.5, (b, c): 0.5}
    assert rs.Patrol(graph, moves, attacker="vertex").value == 50
    assert Reach(graph._data.game, "vertex").value_bound() >= 50


@pytest.mark.parametrize("seed", range(40))
def test_the_ways_for_large_graphs_are_sound_on_small_ones(seed, monkeypatch):
    """Each gap is a hair over whole steps, so that a stop on the way saves time."""
    rng, attacker = np.random.default_rng(seed), ("edge", "vertex")[seed % 2]
    xs = np.cumsum(10 * rng.integers(1, 4, 4) + 4e-6)
    sight = {"sight": 15, "sight_detection": 0.6} if seed % 4 > 1 else {}
    attack_time = int(np.ptp(xs) / 10) + int(rng.integers(3))
    graph = sites_at(xs, rng.choice([1, 100], 4), attack_time, **sight)
    found = searched(rs.PatrolGraph.from_networkx(graph.to_networkx()), attacker) - 1e-9
    limits = (travel, "_LARGEST_LISTED"), (reach, "_MOST_EDGES"), (visits, "_MOST_LISTED")
    for module, name in (*limits, (smaller, "_MOST_VERTICES")):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(smaller, "_PROJECTIONS", (2, 3))
    assert graph._data.game.travel.is_dense
    assert found <= Reach(graph._data.game, attacker).value_bound()
    assert found <= by_visits(graph._data.game, attacker)
    assert found <= by_paths(graph._data.game, attacker, 15, most=2)


def walks_from(rooted, walk, time_left):
    if time_left < 0:
        yield walk
        return
    for head in np.flatnonzero(rooted.edge[walk[-1]]).tolist():
        yield from walks_from(rooted, [*walk, head], time_left - rooted.edge[walk[-1], head])


@pytest.mark.parametrize("seed", range(40))
def test_pricing_is_exact_with_a_wide_beam_and_safe_with_any(seed):
    rng, game = np.random.default_rng(seed), tiny(seed, 6, (3, 7))._data.game
    rooted = Rooted(game, ("edge", "vertex")[seed % 2], 0, game.highest_cost)
    child = rng.choice(np.flatnonzero(rooted.edge[rooted.root]))
    weight = rng.random((2, len(game.cost))) ** 3
    tree = Tree(np.array([0, 0]), np.array([rooted.root, child]), weight)
    excesses = []
    for walk in walks_from(
        rooted, [rooted.root], game.attack_time.max() + rooted.edge[rooted.root, child]
    ):
        met = weight[: 1 + (walk[1] == child)]
        excesses.append((met * (rooted.gains(np.array(walk))[: len(met)] - 0.3)).sum() / met.sum())
    truth = min(0.3 + min(excesses), rooted.root_cost)
    assert rooted.answers(tree, 0.3, 99, 10**5).proven == pytest.approx(truth, abs=1e-12)
    assert rooted.answers(tree, 0.3, 99, 1).proven <= truth + 1e-12


@pytest.mark.parametrize("seed", range(25))
def test_the_ceilings_that_prune_the_pricing_lose_no_walk(seed):
    """In the plane, with clusters and repeated visits, where the rings matter most."""
    rng = np.random.default_rng(seed)
    place = rng.random((4, 2)) ** 3 * 4
    edges = {
        (u, v): 1 + int(np.linalg.norm(place[u] - place[v]))
        for u in range(4)
        for v in range(4)
        if u != v
    }
    game = graph_of(edges, {v: (1, 6, rng.uniform(0.2, 0.7)) for v in range(4)})._data.game
    rooted, weight = Rooted(game, "vertex", 0, 1), rng.random((1, 4)) ** 2
    least = min(rooted.gains(np.array(walk))[0] @ weight[0] for walk in walks_from(rooted, [0], 6))
    tree = Tree(np.array([0]), np.array([0]), weight)
    # A floor just under the best walk makes every ceiling count.
    assert rooted.answers(tree, 0, least + 1e-6, 10**5).proven == pytest.approx(
        least / weight.sum(), abs=1e-12
    )


@pytest.mark.parametrize("seed", range(8))
def test_where_a_perfect_tour_exists_the_bound_is_the_highest_cost(seed):
    rng = random.Random(seed)
    edges = {(u, v): rng.randint(1, 9) for u in range(5) for v in range(5) if u != v}
    lap = sum(edges[v, (v + 1) % 5] for v in range(5))
    game = graph_of(edges, {v: (rng.uniform(1, 9), lap) for v in range(5)})._data.game
    for attacker in ("edge", "vertex"):
        assert by_visits(game, attacker) == game.highest_cost
        assert by_paths(game, attacker, 15, most=2) >= game.highest_cost - 1e-12


def test_known_optima_are_met():
    assert 50 - 1e-9 <= by_paths(star(4, 4, 4)._data.game, "edge", 700, most=1) < 50.001
    complete = {(u, v): 1 for u in range(5) for v in range(5) if u != v}
    game = graph_of(complete, dict.fromkeys(range(5), (100, 2)))._data.game
    assert 25 - 1e-9 <= by_paths(game, "edge", 100, most=1) < 25.5


def test_a_city_gets_a_bound_from_its_visits(monkeypatch):
    graph = city(150)
    bound = by_visits(graph._data.game, "edge")
    assert rs.solve(graph, restarts=1, seed=0).value < bound < 85
    monkeypatch.setattr(visits, "_MOST_STOPS", 0)
    by_kruskal = by_visits(graph._data.game, "edge")
    assert by_kruskal > bound + 3
    monkeypatch.setattr(visits, "_MOST_LISTED", 0)
    assert by_visits(graph._data.game, "edge") == pytest.approx(by_kruskal, abs=1e-3)


def test_ctrl_c_gives_the_best_bound_so_far(office, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Prover, "take_turn", interrupt)
    found = rs.upper_bound(office)
    assert (found.ended, found.reason) == ("interrupted", "visits")
    assert 64.79 < found.value < 100


def test_a_turn_with_no_time_proves_nothing_and_does_no_harm(office):
    prover = Prover(office._data.game, "edge")
    prover.prepare(Budget())
    before = prover.best
    assert all(prover.take_turn(Budget(0)) for _ in range(5))
    assert prover.best == before


def test_the_commands(regstar):
    star(4, 4, 4).save("star.json")
    assert 50 <= regstar.json("bound", "star.json", "--time-limit", 0.5)["bound"] < 100
    assert "no upper bound for a team" in regstar.error("bound", "star.json", "--defenders", 2)
    out = regstar(
        "solve", "star.json", "--bound", "--restarts", 6, "--seed", 0, "--report", "star.html"
    ).out
    assert "no patrol can exceed " in out
    assert "No patrol of one defender can exceed" in Path("star.html").read_text(encoding="utf-8")
    assert "bound" not in rs.load_patrol("patrol.json", star(4, 4, 4)).metadata["search"]
    assert (
        regstar.json("solve", "star.json", "--bound", "--defenders", 2, "--restarts", 1)["bound"]
        is None
    )
    assert "no upper bound for a team" in regstar.err
