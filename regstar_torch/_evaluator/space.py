"""The states and moves of a graph with given memory sizes."""

import hashlib
import itertools
from collections.abc import Hashable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .._base import Floats, Ints, as_percent, lateness, places_among_equals, public
from .._graphs import Game, PatrolGraph, data_of, game_of, warn_of_unreachable_targets
from .layout import Layout, check_size, own_plans
from .states import Memory, Move, State, listed_moves, memory_sizes, of_histories

with torch.inference_mode(False):
    _NO_GRAPHS = torch.from_numpy(np.zeros(0, np.int64))
_ODD = 0x5851F42D4C957F2D  # spreads a key over all 64 bits


def check_space(game: Game, sizes: Ints) -> None:
    """Refuse memory sizes whose whole state space would be too large."""
    size = sizes.astype(np.float64)
    if game.travel.is_dense:
        check_size(len(game.cost), size.sum(), size.sum() ** 2 - size @ size)
    else:
        check_size(len(game.cost), size.sum(), float(size[game.tail] @ size[game.head]))


def logsumexp(terms: Tensor, axis: int) -> Tensor:
    """As torch's, whose forward-mode rule cannot be differentiated again."""
    top = terms.detach().amax(axis, keepdim=True)
    return top.squeeze(axis) + (terms - top).exp().sum(axis).log()


class Space:
    """What the differentiable functions need of one graph's states and moves, or of several's.

    All of it is made in advance, so that `torch.compile` meets only tensors.
    """

    move_tail: Tensor
    move_head: Tensor
    move_time: Tensor
    state_vertex: Tensor
    state_memory: Tensor
    target_vertex: Tensor
    target_cost: Tensor
    target_attack_time: Tensor
    target_longest_attack_time: Tensor
    target_detection: Tensor
    histories: Tensor | None = None
    _packed: Tensor
    _learned: tuple[Tensor | None, Tensor | None] = None, None  # cost and detection with gradients
    _tape: dict[torch.dtype, int]  # its length, or 0 if the backward pass is to compute it again

    def _prepare_constants(self) -> None:
        """In NumPy where it can, whose calls are several times as quick."""
        self._ends = torch.from_numpy(np.array([self.move_tail.numpy(), self.move_head.numpy()]))
        self._state_count, self._move_count = self.state_vertex.numel(), self.move_tail.numel()
        self._target_count = self.target_cost.numel()
        self._has_attack_times = bool(self.target_attack_time.numpy().min() >= 0)
        cost, detection = self._by_graph(self.target_cost), self._by_graph(self.target_detection)
        self._cost, self._detection = _in_both_types(cost), _in_both_types(detection.flatten())
        self._move_graph = getattr(self, "move_graph", _NO_GRAPHS)

    def _by_graph(self, by_target: Tensor, padding: float = 0.0) -> Tensor:
        """With a row for each graph, if there are several."""
        return by_target

    def _by_observation(self, rows: Tensor, attacker: str) -> Tensor:
        """Gives each move, or each state for the vertex attacker, the row of its graph."""
        return rows.unsqueeze(-2)

    def _highest(self, by_observation: Tensor, attacker: str) -> Tensor:
        """Over each graph."""
        return by_observation.amax(-1)

    def _logsumexp(self, by_observation: Tensor, attacker: str) -> Tensor:
        return logsumexp(by_observation, -1)

    def _shares(self, by_state: Tensor) -> Tensor:
        """Scaled to sum to 1 over each graph."""
        return by_state / by_state.sum(-1, keepdim=True)


@public
class StateSpace(Space):
    """The states and moves from which a strategy on a graph is made.

    A state is a pair `(vertex, memory element)`, and a move is a pair of states whose vertices an
    edge joins. The tensors describe them for building models. They are on the CPU, and must not be
    changed in place.

    Args:
        graph: The graph.
        memory: How many memory elements each vertex has: one number, or a mapping from vertex to
            number that defaults to 1.
        moves: The moves to hold; by default all. The space then has only the states that they
            touch. It sorts them, so take their order from `space.moves`.
        late: Allow for trips and stops that take longer by this share, as 0.1 or "10%".

    Attributes:
        graph: The graph.
        late: The lateness, as a number.
        move_tail: `[moves]`, the position in `states` of the state that each move leaves.
        move_head: `[moves]`, that of the state which it enters.
        move_time: `[moves]`, its travel time in steps.
        state_vertex: `[states]`, the position of each state's vertex in `graph.vertices`.
        state_memory: `[states]`, its memory element.
        target_vertex: `[targets]`, each target's position in `graph.vertices`.
        target_cost: `[targets]`, its cost.
        target_attack_time: `[targets]`, its attack time in steps, or the shortest of a range.
        target_longest_attack_time: `[targets]`, the longest of that range.
        target_detection: `[targets]`, the chance that a visit detects an attack on it.
        histories: `[states, length]` for a space made by `from_histories`, and otherwise None.

    Raises:
        InputError: A move follows no edge, or the space is too large. The message gives its size.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"), memory=2)
        >>> space
        StateSpace(28 states, 104 moves, 10 targets)
        >>> space.move_time.shape
        torch.Size([104])
    """

    def __init__(
        self,
        graph: PatrolGraph,
        memory: Memory = 1,
        *,
        moves: Iterable[Move] | None = None,
        late: float | str = 0.0,
    ) -> None:
        self.late, self._is_sparse = lateness(late), moves is not None
        game, sizes = game_of(graph, self.late), memory_sizes(graph, memory)
        with torch.inference_mode(False):  # autograd could not save these tensors otherwise
            if moves is None:
                check_space(game, sizes)
                layout = Layout.of_vertices(game, sizes)
                element = places_among_equals(layout.state_vertex)
            else:
                layout, element = listed_moves(graph, game, sizes, moves)
            self._take(graph, sizes, layout, element, keeps_tape=True)
        warn_of_unreachable_targets(graph)

    @classmethod
    def from_histories(cls, graph: PatrolGraph, length: int) -> "StateSpace":
        """Make the space of the policies that read their last few visits.

        Args:
            graph: The graph.
            length: How many visits a policy reads, the present one included.

        Returns:
            A space with a state for each walk of that many visits. Its `histories` holds the walks
            as positions in `graph.vertices`, the oldest first.

        Raises:
            InputError: There are too many such walks.
        """
        layout, walks = of_histories(game_of(graph), length)
        with torch.inference_mode(False):
            space = cls._of_layout(graph, layout, keeps_tape=True)
            space.histories = _tensor(walks)
        warn_of_unreachable_targets(graph)
        return space

    @classmethod
    def _of_layout(cls, graph: PatrolGraph, layout: Layout, keeps_tape: bool) -> "StateSpace":
        """With the layout's states and moves, in their order."""
        space, vertex = cls.__new__(cls), layout.state_vertex
        space._is_sparse, space.late = True, 0.0
        sizes = np.bincount(vertex, minlength=layout.game.vertices).clip(min=1)
        space._take(graph, sizes, layout, places_among_equals(vertex), keeps_tape)
        return space

    def _take(
        self, graph: PatrolGraph, sizes: Ints, layout: Layout, element: Ints, keeps_tape: bool
    ) -> None:
        if layout.trains_faster_by_forks():
            layout, keeps_tape = layout.by_forks(), False
        self.graph, self._sizes, self._layout = graph, sizes, layout
        self._plan, self._packed = own_plans(layout.packed), layout.packed
        # To measure the tape is to run the heap search, which only `protection` needs.
        lengths = layout.measures[:2] if keeps_tape else (0, 0)
        self._tape = dict(zip((torch.float32, torch.float64), lengths, strict=True))
        self._longest_move = int(layout.time.max())
        self._expose_tensors(element)
        self._prepare_constants()

    def _expose_tensors(self, element: Ints) -> None:
        layout, game = self._layout, self._layout.game
        self.move_tail, self.move_head = _tensor(layout.tail), _tensor(layout.head)
        self.move_time = _tensor(layout.time)
        self.state_vertex = _tensor(layout.state_vertex)
        self.state_memory = torch.from_numpy(element)
        self.target_vertex = _tensor(data_of(self.graph).target_places)
        self.target_cost = _tensor(game.cost)
        counts, looks = layout.looks_by_state
        seen_at = np.array([looks.target, np.arange(layout.states).repeat(counts)])
        self._looks, self._look_chance = torch.from_numpy(seen_at), torch.from_numpy(looks.chance)
        self.target_attack_time = _tensor(game.attack_time)
        self.target_longest_attack_time = _tensor(game.longest_attack_time)
        self.target_detection = _tensor(game.detection)

    @cached_property
    def states(self) -> tuple[State, ...]:
        """The pairs `(vertex, memory element)`."""
        vertices, elements = self.state_vertex.tolist(), self.state_memory.tolist()
        return tuple((self.graph.vertices[v], i) for v, i in zip(vertices, elements, strict=True))

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        """The pairs of states, in the order of the last axis of sigma and of logits."""
        return tuple((self.states[tail], self.states[head]) for tail, head in self._ends.T.tolist())

    @property
    def memory(self) -> dict[Hashable, int]:
        """How many memory elements each vertex has."""
        return dict(itertools.zip_longest(self.graph.vertices, self._sizes.tolist(), fillvalue=1))

    def _move_keys(self) -> Tensor:
        """Two numbers that identify each move: by the names of its states, and by their places."""
        names = (str(vertex).encode(errors="backslashreplace") for vertex in self.graph.vertices)
        digests = b"".join(hashlib.blake2b(name, digest_size=8).digest() for name in names)
        by_vertex = np.frombuffer(digests, "<i8")
        by_name = by_vertex[self._layout.state_vertex] + self.state_memory.numpy()
        keys = np.stack([by_name, np.arange(self._state_count)])
        return _tensor(keys[:, self._layout.tail] * _ODD + keys[:, self._layout.head])

    def __repr__(self) -> str:
        counts = self._state_count, self._move_count, self._target_count
        return "StateSpace({} states, {} moves, {} targets)".format(*counts)

    def __reduce__(self) -> tuple[object, ...]:
        if self.histories is not None:
            return StateSpace.from_histories, (self.graph, self.histories.shape[1])
        moves = self.moves if self._is_sparse else None
        make: Any = partial(StateSpace, moves=moves, late=as_percent(self.late))
        make = make if moves or self.late else StateSpace
        return make, (self.graph, self.memory)  # tape lengths depend on the processor


def _in_both_types(exact: Tensor) -> dict[torch.dtype, Tensor]:
    return {torch.float32: torch.from_numpy(exact.numpy().astype(np.float32)), torch.float64: exact}


def _tensor(array: Ints | Floats) -> Tensor:
    """A copy, so that a user who changes it cannot change the graph."""
    return torch.from_numpy(array.copy())
