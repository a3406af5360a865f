"""Spaces that are not whole: of the moves that a user lists, or of the last few visits."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base import InputError, Ints, limits, ranges, show, whole
from .._graphs import Game, PatrolGraph, data_of, game_of, plain
from .layout import Layout, check_size

State = tuple[Hashable, int]
Move = tuple[State, State]
Memory = int | Mapping[Any, int]
_LONGEST = 1000  # visits; only where the graph leaves no choice can so many be listed


def memory_sizes(graph: PatrolGraph, memory: Memory) -> Ints:
    """Each vertex's number of memory elements. A mapping may leave out those that have one."""
    game = game_of(graph)
    if isinstance(memory, Mapping):
        sizes = np.ones(len(graph.vertices))
        for vertex, size in memory.items():
            if vertex not in data_of(graph).index:
                raise InputError(f"memory is given for the unknown vertex {show(vertex)}")
            size = whole(size, f"the memory of {show(vertex)}", most=10**18)
            sizes[data_of(graph).index[vertex]] = size
    else:
        sizes = np.full(game.vertices, float(whole(memory, "memory", most=10**18)))
    return sizes[: game.vertices].astype(np.int64)


def memory_for(graphs: Sequence[PatrolGraph], memory: Memory) -> list[Memory]:
    """For each graph, a mapping without the vertices that only the others have."""
    if not isinstance(memory, Mapping):
        return [memory] * len(graphs)
    known = {vertex for graph in graphs for vertex in graph.vertices}
    others = (known - {*graph.vertices} for graph in graphs)
    return [{v: size for v, size in memory.items() if v not in theirs} for theirs in others]


def checked_state(graph: PatrolGraph, state: object) -> State:
    if not isinstance(state, tuple | list) or len(state) != 2:
        raise InputError(f"a state must be a pair (vertex, memory element), not {show(state)}")
    vertex = plain(state[0])
    if not isinstance(vertex, Hashable) or vertex not in data_of(graph).index:
        raise InputError(f"the state {show(state)} is at an unknown vertex")
    if vertex not in data_of(graph).stops:
        raise InputError(f"the state {show(state)} is at a target that can only be seen")
    return vertex, whole(state[1], f"the memory element of {show(state)}", 0, limits.STATES)


def numbered(graph: PatrolGraph, moves: list[Any]) -> tuple[list[State], Ints, Ints, Ints]:
    """The states that these moves touch, in order; their vertices; and each move's two states."""
    for move in moves:
        if not isinstance(move, tuple | list) or len(move) != 2:
            raise InputError(f"a move must be a pair of states, not {show(move)}")
    ends = [checked_state(graph, state) for move in moves for state in move]
    states = sorted(set(ends), key=lambda state: (data_of(graph).index[state[0]], state[1]))
    number = {state: position for position, state in enumerate(states)}
    vertex = np.array([data_of(graph).index[vertex] for vertex, _ in states])
    tail, head = np.array([number[state] for state in ends]).reshape(-1, 2).T
    for illegal in np.flatnonzero(game_of(graph).travel.between(vertex[tail], vertex[head]) == 0):
        raise InputError(f"the move {show(moves[illegal])} follows no edge of the graph")
    return states, vertex, tail, head


def listed_moves(
    graph: PatrolGraph, game: Game, sizes: Ints, moves: Iterable[Move]
) -> tuple[Layout, Ints]:
    """The layout of just these moves, and the memory element of each of its states."""
    if not (listed := list(moves)):
        raise InputError("a space needs at least one move")
    states, vertex, tail, head = numbered(graph, listed)
    check_size(len(game.cost), len(states), len(listed))
    element = np.array([element for _, element in states])
    for unknown in np.flatnonzero(element >= sizes[vertex]):
        raise InputError(
            f"the state {show(states[unknown])} is unknown: its vertex has the memory size "
            f"{sizes[vertex[unknown]]}, and elements count from 0"
        )
    order = np.lexsort((head, tail))
    tail, head = tail[order], head[order]
    for repeated in order[1:][(np.diff(tail) == 0) & (np.diff(head) == 0)]:
        raise InputError(f"the move {show(listed[repeated])} is listed twice")
    return Layout.of_moves(game, vertex, tail, head), element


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
