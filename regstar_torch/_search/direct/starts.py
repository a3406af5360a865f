"""Where a run begins: at random, on a tour, or near an earlier solution."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._evaluator import Layout
from ..._graphs import Game
from ..._patrols import Chain, Scored, scored
from . import memory, tours
from .problem import Problem

Start = tuple[Layout, Floats]  # with its logits

_NOISE_SPREAD = 0.7


def at_random(
    problem: Problem, game: Game, edges: Ints, size: int, spread: float, rng: np.random.Generator
) -> Start:
    sizes: int | Ints = size
    if problem.auto_memory:  # a dead end has little to remember, and a crossing much
        degree = np.bincount(game.tail[edges], minlength=game.vertices)
        sizes = np.where(degree == 1, (size + 1) // 2, size)
    layout = Layout.of_vertices(game, problem.sizes_on(edges, sizes), edges)
    return layout, rng.normal(0, spread, len(layout.tail))


def loosened(
    game: Game, chain: Chain, edges: Ints, noise: Floats, rng: np.random.Generator
) -> Start:
    """The chain, with a share `noise` of each state's probability spread over all its moves."""
    own = game.edge_between(chain.vertex[chain.tail], chain.vertex[chain.head])
    edges = np.union1d(edges, own)
    touched = np.bincount(game.tail[edges], minlength=game.vertices) > 0
    layout = Layout.of_vertices(game, np.maximum(chain.sizes(game.vertices), touched), edges)
    state = np.searchsorted(layout.state_vertex, chain.vertex) + chain.memory_elements()
    share = np.ones(layout.states)
    share[state] = noise
    sigma = share[layout.tail] * layout.normalised(
        rng.lognormal(0, _NOISE_SPREAD, len(layout.tail))
    )
    keys = layout.tail * layout.states + layout.head
    moves = np.searchsorted(keys, state[chain.tail] * layout.states + state[chain.head])
    sigma[moves] += (1 - noise[chain.tail]) * chain.p
    return layout, np.log(sigma)


def tour(problem: Problem, rng: np.random.Generator, effort: int, budget: Budget) -> Chain:
    """A cycle through the targets. It may need more memory than the problem allows."""
    game, targets = problem.game, problem.home_targets
    if len(targets) == 0:
        return uniform(problem)
    # A target that is cheap enough can be given up altogether.
    given_up = game.highest_cost - problem.bound
    if effort > 1 and rng.random() < 0.5:
        given_up = max(given_up, rng.uniform(0, 0.5) * game.highest_cost)
    if (game.cost[targets] > given_up).any():
        targets = targets[game.cost[targets] > given_up]
    routes = tours.Routes(problem.home, targets)
    kicks = min(30 * effort, 200_000 * effort // len(targets) ** 2)
    order = tours.short_tour(routes.time, rng, kicks, budget)
    if routes.attack_time.min() < tours.length(routes.time, order) <= routes.attack_time.max():
        urgent = tours.urgent_cycle(routes, rng, 2000 * effort, budget)
        return memory.without_twins(routes.cycle(urgent or order.tolist()))
    return routes.cycle(order.tolist())


def uniform(problem: Problem) -> Chain:
    """A random walk without memory, which is a legal patrol for any problem."""
    edges = problem.edge_sets[0]
    vertex, tail = np.unique(problem.game.tail[edges], return_inverse=True)
    head = np.searchsorted(vertex, problem.game.head[edges])
    return Chain.of(vertex, tail, head, np.ones(len(edges)))


def fallback(problem: Problem, budget: Budget) -> Scored:
    """The result until a restart ends: the random walk, or a short cycle if that is slow."""
    game, targets = problem.game, problem.home_targets
    with (budget if len(targets) else Budget()).enforced():
        return scored(game, uniform(problem), problem.attacker)
    costliest = targets[[game.cost[targets].argmax()]]
    return scored(game, tours.Routes(problem.home, costliest).cycle([0]), problem.attacker)


def grown(
    problem: Problem, chain: Chain, weight: Floats, count: int, rng: np.random.Generator
) -> Chain:
    """Split up to `count` states, drawn by weight, where the caps leave room."""
    room = problem.caps - chain.sizes(problem.game.vertices)
    for _ in range(count):
        chances = weight * (room[chain.vertex] > 0)
        if not chances.any():
            break
        state = int(rng.choice(chain.states, p=chances / chances.sum()))
        room[chain.vertex[state]] -= 1
        chain = memory.split(chain, state, rng)
        weight = np.append(weight, weight[state] / 2)
        weight[state] /= 2
    return chain


def splitting_weights(game: Game, chain: Chain) -> Floats:
    """A state is worth splitting if it is visited often, and reached in several ways."""
    visits = chain.layout(game).frequencies(chain.p)
    flow = visits[chain.tail] * chain.p
    commonest = np.zeros(chain.states)
    np.maximum.at(commonest, chain.head, flow)
    return np.maximum(visits - commonest, 0) + 0.1 * visits


def thinned(game: Game, chain: Chain, near: Floats, count: int, rng: np.random.Generator) -> Chain:
    """Merge `count` pairs of states, preferring pairs that are alike, rarely used or `near`."""
    a, b, distance = memory.similar_pairs(game, chain)
    visits = chain.layout(game).frequencies(chain.p)
    harm = distance * np.minimum(visits[a], visits[b]) / near[chain.vertex[a]]
    chosen = np.argsort(harm * rng.lognormal(0, 1.5, len(a)))[:count]
    return memory.join_pairs(chain, a[chosen], b[chosen], visits)


def neighbourhood(problem: Problem, chain: Chain, share: float, rng: np.random.Generator) -> Floats:
    """1 for the vertices nearest to a random one of the chain, and nearly 0 for the others."""
    distance = dijkstra(problem.game.travel.adjacency, indices=rng.choice(chain.vertex))
    radius = np.quantile(distance[np.unique(chain.vertex)], share)
    return np.where(distance <= radius, 1.0, 1e-3)
