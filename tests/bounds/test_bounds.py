"""An upper bound must never be below the truth."""

import random
import warnings
from pathlib import Path

import numpy as np
import pytest
from graphs import city, graph_of, star

import regstar_torch as rs
from regstar_torch._bounds import visits
from regstar_torch._bounds.paths import PathProof
from regstar_torch._bounds.prover import Prover
from regstar_torch._bounds.relaxations import relaxations
from regstar_torch._bounds.rooted import Rooted, Tree
from regstar_torch._budget import Budget


def tiny(seed, most=5, span=(5, 12)):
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
    return graph_of({pair: rng.randint(1, 3) for pair in pairs}, targets)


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
    return game.highest_cost - visits.VisitBound(game, attacker).least_loss(0, Budget())


@pytest.mark.parametrize("seed", range(30))
def test_no_search_beats_a_bound(seed):
    graph, attacker = tiny(seed), ("edge", "vertex")[seed % 2]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        found = rs.solve(graph, 3, attacker=attacker, restarts=5, seed=0).value
    assert found <= by_visits(graph._game, attacker) + 1e-9
    assert found <= by_paths(graph._game, attacker, 25, most=4) + 1e-9 < found + 3.5


def walks_from(rooted, walk, time_left):
    if time_left < 0:
        yield walk
        return
    for head in np.flatnonzero(rooted.edge[walk[-1]]).tolist():
        yield from walks_from(rooted, [*walk, head], time_left - rooted.edge[walk[-1], head])


@pytest.mark.parametrize("seed", range(40))
def test_pricing_is_exact_with_a_wide_beam_and_safe_with_any(seed):
    rng, game = np.random.default_rng(seed), tiny(seed, 6, (3, 7))._game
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
    game = graph_of(edges, {v: (1, 6, rng.uniform(0.2, 0.7)) for v in range(4)})._game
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
    game = graph_of(edges, {v: (rng.uniform(1, 9), lap) for v in range(5)})._game
    for attacker in ("edge", "vertex"):
        assert by_visits(game, attacker) == game.highest_cost
        assert by_paths(game, attacker, 15, most=2) >= game.highest_cost - 1e-12


def test_known_optima_are_met():
    assert 50 - 1e-9 <= by_paths(star(4, 4, 4)._game, "edge", 700, most=1) < 50.001
    complete = {(u, v): 1 for u in range(5) for v in range(5) if u != v}
    game = graph_of(complete, dict.fromkeys(range(5), (100, 2)))._game
    assert 25 - 1e-9 <= by_paths(game, "edge", 100, most=1) < 25.5


def test_a_city_gets_a_bound_from_its_visits(monkeypatch):
    graph = city(150)
    bound = by_visits(graph._game, "edge")
    assert rs.solve(graph, restarts=1, seed=0).value < bound < 85
    monkeypatch.setattr(visits, "_MOST_LISTED", 0)
    assert by_visits(graph._game, "edge") == pytest.approx(bound, abs=1e-3)


def test_ctrl_c_gives_the_best_bound_so_far(office, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Prover, "take_turn", interrupt)
    found = rs.upper_bound(office)
    assert (found.ended, found.reason) == ("interrupted", "visits")
    assert 64.79 < found.value < 100


def test_the_commands(regstar):
    star(4, 4, 4).save("star.json")
    assert 50 <= regstar.json("bound", "star.json", "--time-limit", 0.5)["bound"] <= 100
    assert "no upper bound for a team" in regstar.error("bound", "star.json", "--defenders", 2)
    out = regstar(
        "solve", "star.json", "--bound", "--restarts", 6, "--seed", 0, "--report", "star.html"
    ).out
    assert ", and no patrol can exceed " in out
    assert "No patrol of one defender can exceed" in Path("star.html").read_text(encoding="utf-8")
    assert "bound" not in rs.load_patrol("patrol.json", star(4, 4, 4)).metadata["search"]
    assert (
        regstar.json("solve", "star.json", "--bound", "--defenders", 2, "--restarts", 1)["bound"]
        is None
    )
    assert "no upper bound for a team" in regstar.err
