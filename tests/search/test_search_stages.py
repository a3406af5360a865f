"""Each stage of the search, alone."""

import itertools

import networkx as nx
import numpy as np
import pytest
from graphs import graph_of, random_graph, star

import regstar_torch as rs
from regstar_torch._budget.budget import Budget
from regstar_torch._evaluator import Chain, Layout
from regstar_torch._graphs.reach import Reach
from regstar_torch._graphs.travel import Matrix, Rule
from regstar_torch._objectives import Descent, Protection, Start
from regstar_torch._patrols.patrol import patrol_of
from regstar_torch._search import TUNING, memory, paper
from regstar_torch._search.direct import starts
from regstar_torch._search.direct.climb import Climb, polished
from regstar_torch._search.direct.moves import WholeClimb
from regstar_torch._search.direct.scope import Scope, detours
from regstar_torch._search.plain import first_result
from regstar_torch._search.recipe import Attempt, Recipe
from regstar_torch._search.task import Task
from regstar_torch._search.tours import Routes, nearest_first, shortened, urgent_cycle
from regstar_torch._search.tuning import Course


def protection(graph):
    return Protection(graph._data.game, "edge")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_shortcuts_have_detours():
    graph = graph_of({(0, 1): 2, (1, 2): 2, (0, 2): 5, (2, 0): 5, (0, 0): 9}, {0: (1, 9)})
    ratios = dict(zip(graph.edges, detours(graph._data.game, 16), strict=True))
    assert ratios == dict.fromkeys(graph.edges, np.inf) | {(0, 2): 0.8}


@pytest.mark.parametrize("seed", range(10))
def test_every_edge_set_is_strongly_connected(seed):
    game = random_graph(seed, 30, longest=20, density=0.05 + seed / 15, share=0.2)._data.game
    scope = Scope.of(Task(Protection(game, "edge"), None))
    for chosen in scope.edge_sets:
        kept = nx.DiGraph(zip(game.tail[chosen], game.head[chosen], strict=True))
        assert nx.is_strongly_connected(kept)
        assert set(kept) >= set(game.target_vertex) & set(scope.home.tail)


@pytest.mark.parametrize("seed", range(5))
def test_tours_are_shortest_on_small_one_way_problems(seed, rng):
    time = np.random.default_rng(seed).integers(1, 50, (7, 7)) * (1.0 - np.eye(7))
    routes = Routes(Matrix(time), np.arange(7))
    order = shortened(
        routes.tensor, nearest_first(routes.time, np.arange(7), rng), rng, 60, Budget()
    )
    every = (routes.length(np.array([0, *rest])) for rest in itertools.permutations(range(1, 7)))
    assert sorted(order) == list(range(7))
    assert routes.length(order) == min(every)


def test_a_tour_of_a_lattice_takes_only_unit_steps(rng):
    points = np.array(list(itertools.product(range(12), repeat=2)), float) * 100
    routes = Routes(Rule(points, np.zeros(144), False, False, 3.6, 1), np.arange(144))
    assert routes.length(routes.tour(np.arange(144), rng, Budget(), 21)) == 14_400


@pytest.mark.parametrize(("times", "exists"), [((4, 8, 16, 16), True), ((4, 6, 30), False)])
def test_urgent_cycles_revisit_pressing_targets(times, exists, rng):
    game = star(*times)._data.game
    routes = Routes(game.travel, game.target_vertex)
    order = urgent_cycle(routes, np.array(times, float), TUNING.tours, rng, 10_000, Budget())
    assert (order is not None) == exists
    assert not exists or Protection(game, "edge").score(routes.cycle(order)).loss == 0


def test_splitting_keeps_the_value_and_merging_undoes_it(office_patrol, rng):
    game, chain = office_patrol.graph._data.game, memory.without_twins(office_patrol._beat.chain)
    larger = chain
    for state in (0, chain.states - 1, chain.states):
        larger = memory.split(larger, state, TUNING.memory, rng)
    assert larger.states == chain.states + 3
    assert Protection(game, "edge").score(larger).loss == pytest.approx(100 - office_patrol.value)
    assert memory.without_twins(larger).states == chain.states
    assert memory.folded(larger, np.ones(game.vertices, int), rng).states == game.vertices


def test_a_loosened_chain_starts_near_itself(office_patrol, rng):
    game, chain = office_patrol.graph._data.game, office_patrol._beat.chain
    start = starts.loosened(
        game, chain, np.arange(len(game.tail)), np.full(chain.states, 1e-7), 0.7, rng
    )
    fixed = Protection(game, "edge").fix_support(Descent([start], 100, True), (0.002,), Budget())
    assert fixed.loss == pytest.approx(100 - office_patrol.value, abs=0.5)


def test_annealing_raises_the_soft_value_and_sheds_moves(office, rng):
    layout = Layout.of_vertices(office._data.game, np.full(14, 4))
    descent = Descent([Start(layout, rng.normal(size=416))], 100, weighted=True)
    course, objective = Course(600, (0.02, 0.02), (0.2, 0.2), 1, pauses=30), protection(office)
    climb = Climb(Task(objective, None), 100, Attempt(Budget()))
    climb.follow(objective, descent, course)
    seen = [point.soft_loss for point in climb.outcome.curve]
    assert (descent.steps, len(seen)) == (600, 30)
    assert seen[-1] < seen[0] - 10
    assert len(descent.sigmas[0]) < 416 / 3
    Climb(Task(objective, None), 100, Attempt(Budget(0))).follow(objective, descent, course)
    assert descent.steps == 600


def test_polishing_reaches_a_known_optimum():
    game = star(4, 4)._data.game  # the hub is vertex 0
    chain = Chain.of(
        np.arange(3), np.array([0, 0, 1, 2]), np.array([1, 2, 0, 0]), np.array([4, 1, 1, 1.0])
    )
    course, objective = Course(1000, (1e-2, 1e-6), (0.1, 1e-5), 1), Protection(game, "edge")
    best = Climb(Task(objective, None), 100, Attempt(Budget())).polish(
        objective, objective.score(chain), course
    )
    assert best.loss == pytest.approx(50, abs=1e-3)


@pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")
@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_no_strategy_beats_the_bound(attacker):
    for seed in range(40):
        graph = random_graph(seed, 3)
        strategies = rs.Strategy(graph, attacker=attacker, batch=4)
        assert (
            strategies.to_patrol().value <= Reach(graph._data.game, attacker).value_bound() + 1e-12
        )


def test_unit_edges_are_the_same_game(office):
    scope = Scope.of(Task(protection(office), np.full(14, 2)))
    layout = Layout.of_vertices(office._data.game, scope.caps)
    sigma = layout.normalised(np.random.default_rng(0).random(len(layout.tail)))
    unit_layout, unit_sigma = paper.split_into_unit_edges(scope, scope.plain_edges, sigma)
    assert unit_layout.states == 2 * (14 + 20 * 4 + 6 * 1)
    assert set(unit_layout.time) == {1}
    np.testing.assert_allclose(
        unit_layout.protection(unit_sigma)[: len(sigma)], layout.protection(sigma)
    )


def test_work_past_the_cutoff_is_abandoned_and_leaves_no_trace(office):
    task = Task(protection(office), None)
    recipe = Recipe(1, 0, WholeClimb(scope := Scope.of(task), 100))
    assert recipe.run(Budget(cutoff=0)).best is None
    assert recipe.run(Budget()).best.loss < 80

    walk, cycle = first_result(task, scope, Budget()), first_result(task, scope, Budget(cutoff=0))
    assert (walk.chain.states, cycle.chain.states) == (14, 2)
    assert polished(task, walk, Budget(cutoff=0), False) is walk


def test_a_run_short_of_time_stays_coarse_but_is_scored_exactly():
    edges = {(k, (k + 1) % 5): 100 + 7 * k for k in range(5)}
    graph = graph_of(edges, dict.fromkeys(range(5), (10, 1300, 0.5)), directed=False)
    tuning = TUNING.changed(stages={"fewest_exact_steps": (1e15, 1e15)})
    scope = Scope.of(Task(protection(graph), None, tuning))
    assert scope.unit > 10
    best = Recipe(1, 0, WholeClimb(scope, 10, size=2)).run(Budget(1e6, cutoff=1e6)).best
    assert best.loss == pytest.approx(protection(graph).score(best.chain).loss, abs=1e-12)
    assert best.loss < 5


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_a_searchs_evaluation_is_reused_for_the_patrol(office, rng, attacker):
    layout = Layout.of_vertices(office._data.game, np.full(14, 2))
    place = rng.permutation(layout.states)  # so that the patrol must number them afresh
    vertex, weights = layout.state_vertex[np.argsort(place)], rng.random(len(layout.tail)) ** 3
    chain = Chain.of(vertex, place[layout.tail], place[layout.head], weights)
    found = Protection(office._data.game, attacker).settle(
        chain.layout(office._data.game), chain.p, (0.02,)
    )
    reused = patrol_of(office, found.chain, attacker, worst=found.beats[0].worst)
    fresh = patrol_of(office, found.chain, attacker)
    assert reused.value == pytest.approx(fresh.value, abs=1e-12)
    for ours, theirs in zip(reused.attacks, fresh.attacks, strict=True):
        assert (ours.target, ours.loss) == (theirs.target, pytest.approx(theirs.loss, abs=1e-12))
        assert (ours.next_state or ours.state) == (theirs.next_state or theirs.state)
