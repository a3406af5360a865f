"""The states and moves of a policy that reads its last few visits."""

from typing import Any

import numpy as np

from .._base import InputError, Ints, limits, ranges, whole
from .._graphs import Game
from .layout import Layout

_LONGEST = 1000  # visits; only where the graph leaves no choice can so many be listed


def of_histories(game: Game, length: int) -> tuple[Layout, Ints]:
    """The layout, and each state's walk. A move drops the oldest visit and adds the next."""
    _check_size(game, length := whole(length, "the length of a history", most=_LONGEST))
    walks, tail, head = np.arange(game.vertices)[:, None], game.tail, game.head
    for _ in range(length - 1):
        # Each move becomes a state, and is followed by the moves out of its head.
        count = np.bincount(tail, minlength=len(walks))
        walks = np.column_stack([walks[tail], walks[head, -1]])
        onward, first_move = count[head], (np.cumsum(count) - count)[head]
        tail, head = np.repeat(np.arange(len(walks)), onward), ranges(first_move, onward)
    order = np.argsort(walks[:, -1], kind="stable")
    tail, head = np.argsort(order)[np.stack([tail, head])]
    moves = np.lexsort((head, tail))
    return Layout.of_moves(game, walks[order, -1], tail[moves], head[moves]), walks[order]


def _check_size(game: Game, length: int) -> None:
    ending: Any = np.ones(game.vertices)  # how many walks end at each vertex
    counts = [float(game.vertices)]
    with np.errstate(over="ignore"):
        for _ in range(length):
            if game.travel.is_dense:
                ending = ending * (game.travel.count / game.vertices)
            else:
                ending = np.bincount(game.head, ending[game.tail], game.vertices)
            counts.append(float(ending.sum()))
    states, moves = counts[-2:]
    if max(counts[:-1]) > limits.STATES or moves > limits.MOVES or states * length > limits.MOVES:
        raise InputError(
            f"histories of {length} visits are too many: they make {states:,.15g} states and "
            f"{moves:,.15g} moves (the limits are {limits.STATES:,} and {limits.MOVES:,}); "
            "use a shorter length"
        )
