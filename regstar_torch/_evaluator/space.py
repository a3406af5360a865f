"""The states and moves of a graph with given memory sizes."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .._base import InputError, Ints, public, show, whole
from .._graphs import Game, PatrolGraph, require_graph, warn_of_unreachable_targets
from .layout import Layout, check_size

State = tuple[Hashable, int]
Move = tuple[State, State]
Memory = int | Mapping[Any, int]

_NEVER = -1e30  # added to a logit, this makes a probability of exactly 0 and no NaN


def memory_sizes(graph: PatrolGraph, memory: Memory) -> Ints:
    """Each vertex's number of memory elements. A mapping may leave out those that have one."""
    game = graph._game
    if isinstance(memory, Mapping):
        sizes = np.ones(game.vertices)
        for vertex, size in memory.items():
            if vertex not in graph._index:
                raise InputError(f"memory is given for the unknown vertex {show(vertex)}")
            sizes[graph._index[vertex]] = whole(size, f"the memory of {show(vertex)}", most=10**18)
    else:
        sizes = np.full(game.vertices, float(whole(memory, "memory", most=10**18)))
    return sizes.astype(np.int64)


def check_space(game: Game, sizes: Ints) -> None:
    """Refuse memory sizes whose whole state space would be too large."""
    size = sizes.astype(np.float64)
    if game.travel.is_dense:
        check_size(game, size.sum(), size.sum() ** 2 - size @ size)
    else:
        check_size(game, size.sum(), float(size[game.tail] @ size[game.head]))


@public
class StateSpace:
    """Pairs of a vertex and a memory element, and every move between them along an edge.

    `memory` is a size for all vertices, or a mapping from vertex to size that defaults to 1.
    The tensors are for building models. They are on the CPU and must not be changed in place.

    Attributes:
        move_tail, move_head: each move's two states, as positions in `states`.
        move_time: each move's travel time.
        state_vertex: each state's vertex, as a position in `graph.vertices`.
        state_memory: each state's memory element.
        target_vertex: each target's position in `graph.vertices`.
        target_cost, target_attack_time, target_detection: each target's figures.
    """

    def __init__(self, graph: PatrolGraph, memory: Memory = 1) -> None:
        self.graph = require_graph(graph)
        self._sizes = memory_sizes(graph, memory)
        check_space(graph._game, self._sizes)
        with torch.inference_mode(False):  # autograd could not save these tensors otherwise
            self._layout = Layout.of_vertices(graph._game, self._sizes)
            self._expose_tensors()
            self._prepare_constants()
        warn_of_unreachable_targets(graph)

    def _expose_tensors(self) -> None:
        layout, game = self._layout, self.graph._game
        element = np.arange(layout.states) - layout.first_state[layout.state_vertex]
        self.move_tail, self.move_head = _tensor(layout.tail), _tensor(layout.head)
        self.move_time = _tensor(layout.time)
        self.state_vertex, self.state_memory = _tensor(layout.state_vertex), _tensor(element)
        self.target_vertex, self.target_cost = _tensor(game.target_vertex), _tensor(game.cost)
        self.target_attack_time = _tensor(game.attack_time)
        self.target_detection = _tensor(game.detection)

    def _prepare_constants(self) -> None:
        """Everything a call needs, made now so that `torch.compile` meets only tensors."""
        layout, game = self._layout, self.graph._game
        self._packed = layout.packed
        self._ends = _tensor(np.stack([layout.tail, layout.head]))
        self._state_count, self._move_count = layout.states, len(layout.tail)
        self._target_count = len(game.cost)
        tapes = layout.measures.float32_tape, layout.measures.float64_tape
        self._tape = dict(zip((torch.float32, torch.float64), tapes, strict=True))
        self._cost = {dtype: _tensor(game.cost).to(dtype) for dtype in self._tape}
        self._detection = {dtype: _tensor(game.detection).to(dtype) for dtype in self._tape}
        endless = game.endless[layout.state_vertex]
        self._start = _tensor(endless / endless.sum())
        self._dead_ends = None if endless.all() else _tensor(_NEVER * ~endless[layout.head])

    @cached_property
    def states(self) -> tuple[State, ...]:
        vertices, elements = self.state_vertex.tolist(), self.state_memory.tolist()
        return tuple((self.graph.vertices[v], i) for v, i in zip(vertices, elements, strict=True))

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        """Pairs of states, in the order of sigma's last axis."""
        return tuple((self.states[tail], self.states[head]) for tail, head in self._ends.T.tolist())

    @property
    def memory(self) -> dict[Hashable, int]:
        return dict(zip(self.graph.vertices, self._sizes.tolist(), strict=True))

    def __repr__(self) -> str:
        counts = self._state_count, self._move_count, self._target_count
        return "StateSpace({} states, {} moves, {} targets)".format(*counts)

    def __reduce__(self) -> tuple[Any, ...]:
        return StateSpace, (self.graph, self.memory)  # tape lengths depend on the processor


def _tensor(array: Any) -> Tensor:
    return torch.from_numpy(array.copy())
