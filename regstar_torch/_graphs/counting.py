"""The bound from counting visits. docs/internals/proofs.md has the proof."""

import numpy as np

from .game import Game

_MOST_DENSE = 1000  # vertices of a complete graph whose edges are worth listing for the bound


def counted_loss(game: Game, attacker: str, defenders: int = 1) -> float:
    """A loss that no patrol beats, since each arrival takes time and sees only so much."""
    if game.travel.is_dense and game.vertices > _MOST_DENSE:
        return 0.0
    head, time = game.head[game.on_cycle], game.time[game.on_cycle].astype(np.float64)
    least_trip, looks = np.full(game.vertices, np.inf), game.looks
    np.minimum.at(least_trip, head, time)
    # What an arrival costs, shared among the targets that it sees by their chances.
    price = least_trip[looks.vertex] / np.bincount(looks.vertex, looks.chance)[looks.vertex]
    cheapest = np.full(len(game.cost), np.inf)
    np.minimum.at(cheapest, looks.target, price)
    window = game.longest_attack_time + (time.max() - 1) * (attacker == "vertex")
    is_seen = np.isfinite(cheapest) & (window > 0)
    order = np.flatnonzero(is_seen)[np.argsort(-game.cost[is_seen], kind="stable")]
    load = cheapest[order] / window[order]  # the share of the time for a sure catch
    losses = (load.cumsum() - defenders) / (load / game.cost[order]).cumsum()
    return float(max(losses.max(initial=0), game.cost[~is_seen].max(initial=0)))
