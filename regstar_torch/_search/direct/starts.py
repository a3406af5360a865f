"""Where a run begins: at random, on a tour, or near an earlier solution."""

import numpy as np
import torch
from scipy.sparse.csgraph import dijkstra

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._evaluator import Layout
from ..._graphs import Game
from ..._patrols import Chain, Scored, scored
from ..recipe import log_uniform
from ..tours import Routes, nearest_first, shortened, urgent_cycle
from . import memory
from .arena import Arena
from .recipe import Kind

Start = tuple[Layout, Floats]  # with its logits

_NOISE_SPREAD, _LEAST_NOISE = 0.7, 1e-3


def at_random(
    arena: Arena, game: Game, edges: Ints, size: int, spread: float, rng: np.random.Generator
) -> Start:
    sizes: int | Ints = size
    if arena.auto_memory:  # a dead end has little to remember, and a crossing much
        degree = np.bincount(game.tail[edges], minlength=game.vertices)
        sizes = np.where(degree == 1, (size + 1) // 2, size)
    layout = Layout.of_vertices(game, arena.sizes_on(edges, sizes), edges)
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


def tour(arena: Arena, rng: np.random.Generator, effort: int, blur: float, budget: Budget) -> Chain:
    """A cycle through the targets. It may need more memory than the problem allows.

    The best patrol often follows a longer tour than the shortest, which `blur` on the times finds.
    """
    game, routes = arena.game, arena.routes
    if len(routes.vertex) == 0:
        return uniform(arena)
    # A target that is cheap enough can be given up altogether.
    given_up = game.highest_cost - arena.bound
    if effort > 1 and rng.random() < 0.5:
        given_up = max(given_up, rng.uniform(0, 0.5) * game.highest_cost)
    if 0 < (kept := routes.game.cost > given_up).sum() < len(kept):
        routes = Routes(routes.game.with_targets(kept))
    noise = rng.normal(0, blur, routes.time.shape)
    time = (routes.time * np.exp((noise + noise.T) / 2)).astype(np.float32)
    order = nearest_first(time, np.arange(len(time)), rng)
    order = shortened(torch.from_numpy(time), order, rng, 30 * effort, budget)
    if routes.game.attack_time.min() < routes.length(order) <= routes.game.attack_time.max():
        urgent = urgent_cycle(routes, rng, 2000 * effort, budget)
        return memory.without_twins(routes.cycle(urgent or order.tolist()))
    return routes.cycle(order.tolist())


def uniform(arena: Arena) -> Chain:
    """A random walk without memory, which is a legal patrol for any problem."""
    edges = arena.edge_sets[0]
    vertex, tail = np.unique(arena.game.tail[edges], return_inverse=True)
    head = np.searchsorted(vertex, arena.game.head[edges])
    return Chain.of(vertex, tail, head, np.ones(len(edges)))


def fallback(arena: Arena, budget: Budget) -> Scored:
    """The result until a restart ends: the random walk, or a short cycle if that is slow."""
    game, routes = arena.game, arena.routes
    with (budget if len(routes.vertex) else Budget()).enforced():
        return scored(game, uniform(arena), arena.attacker)
    return scored(game, routes.cycle([int(routes.game.cost.argmax())]), arena.attacker)


def disturbed(
    arena: Arena, game: Game, chain: Chain, kind: Kind, rng: np.random.Generator
) -> tuple[Chain, Floats]:
    """Shake, turn or grow a chain around one place, or merge and regrow. Returns its noise too."""
    chain = memory.folded(chain, arena.caps, rng)
    share = min(1.0, log_uniform(rng, 0.08, 2))
    near = neighbourhood(arena, chain, share, rng)
    changes = 1 + int(log_uniform(rng, 0.03, 0.6) * share * chain.states)
    if kind == "rebuild":
        chain = thinned(game, chain, near, changes, rng)
    if kind == "turn":
        chain = turned(game, chain, near)
    elif kind != "shake":
        chain = grown(
            arena, chain, splitting_weights(game, chain) * near[chain.vertex], changes, rng
        )
    level = log_uniform(rng, 0.05, 0.95) if kind == "shake" else log_uniform(rng, 0.003, 0.3)
    return chain, np.maximum(level * near[chain.vertex], _LEAST_NOISE)


def doubled(arena: Arena, chain: Chain, rng: np.random.Generator) -> Chain:
    """Split every state for which the caps leave room."""
    room = arena.caps - chain.sizes(arena.game.vertices)
    for state in np.flatnonzero(chain.memory_elements() < room[chain.vertex]).tolist():
        chain = memory.split(chain, state, rng)
    return chain


def turned(game: Game, chain: Chain, near: Floats) -> Chain:
    """Walk the part of a chain that is `near` the other way round, where the edges allow."""
    flow = chain.layout(game).frequencies(chain.p)[chain.tail] * chain.p
    inside = near[chain.vertex] == 1
    enters, leaves = (
        ~inside[chain.tail] & inside[chain.head],
        inside[chain.tail] & ~inside[chain.head],
    )
    within = inside[chain.tail] & inside[chain.head]
    # A walk now comes in where it used to leave, and leaves where it used to come in.
    a, b = (pair.ravel() for pair in np.meshgrid(np.flatnonzero(enters), np.flatnonzero(leaves)))
    swapped = flow[a] * flow[b] / max(flow[leaves].sum(), 1e-300)
    tail = np.concatenate([chain.tail, chain.head[within], chain.tail[a], chain.head[a]])
    head = np.concatenate([chain.head, chain.tail[within], chain.tail[b], chain.head[b]])
    kept = np.where(within | enters | leaves, 1e-3, 1) * flow
    weight = np.concatenate([kept, flow[within], swapped, swapped])
    legal = game.travel.between(chain.vertex[tail], chain.vertex[head]) > 0
    legal[len(kept) :] &= weight[len(kept) :] > 0.05 * flow.mean()
    return Chain.of(chain.vertex, tail[legal], head[legal], weight[legal])


def grown(
    arena: Arena, chain: Chain, weight: Floats, count: int, rng: np.random.Generator
) -> Chain:
    """Split up to `count` states, drawn by weight, where the caps leave room."""
    room = arena.caps - chain.sizes(arena.game.vertices)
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


def neighbourhood(arena: Arena, chain: Chain, share: float, rng: np.random.Generator) -> Floats:
    """1 for the vertices nearest to a random one of the chain, and nearly 0 for the others."""
    distance = dijkstra(arena.game.travel.adjacency, indices=rng.choice(chain.vertex))
    radius = np.quantile(distance[np.unique(chain.vertex)], share)
    return np.where(distance <= radius, 1.0, 1e-3)
