"""The states and moves of a graph with given memory sizes."""

import hashlib
import itertools
from collections.abc import Hashable, Iterable
from dataclasses import astuple, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from .._base import Floats, InputError, Ints, as_percent, lateness, places_among_equals, public
from .._bindings import ResolventArguments, calls, making_constants
from .._graphs import Game, Looks, PatrolGraph, data_of, game_of, warn_of_unreachable_targets
from .layout import Layout, check_size, own_plans
from .states import Memory, Move, State, listed_moves, memory_sizes, of_histories

with making_constants():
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


class Stakes(NamedTuple):
    """Tensors in place of a space's own figures, or None for those."""

    cost: Tensor | None = None
    detection: Tensor | None = None
    sight: Tensor | None = None


STAKES = "target_cost", "target_detection", "look_chance"  # their names on a space


class Space:
    """What the differentiable functions need of one graph's states and moves, or of several's.

    All of it is made in advance, so that `torch.compile` meets only tensors. The private ones are
    constants on the CPU, while a public one may have a gradient or lie on another device.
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
    look_vertex: Tensor
    look_target: Tensor
    look_chance: Tensor
    histories: Tensor | None = None
    _packed: Tensor
    _packed_for_sight: Tensor  # where each look's chance comes with the call, after the detections
    _learned = Stakes()  # those that have gradients
    _tape: dict[torch.dtype, int]  # its length, or 0 if the backward pass is to compute it again
    _can_fuse = _has_attack_times = True
    _state_count: int
    _move_count: int
    _move_graph = _NO_GRAPHS
    # If the moves are not in the kernel's order: which is the kernel's k-th, and the reverse.
    _order: Tensor | None = None
    _rank: Tensor | None = None

    def _prepare_constants(self, ends: Tensor, cost: Floats, detection: Floats) -> None:
        """From the moves' two states in the kernel's order, and a row of stakes for each graph."""
        self._ends, self._tail, self._head = ends, self.move_tail, self.move_head
        self._own_cost, self._own_detection = self.target_cost, self.target_detection
        self._own_sight = self.look_chance
        self._cost, self._detection = _in_both_types(cost), _in_both_types(detection.ravel())

    def _reorder(self, rank: Tensor) -> None:
        """Put the kernel's move `rank[k]` in the place k."""
        self._rank, self._order = rank, torch.empty_like(rank)
        self._order[rank] = torch.arange(len(rank))
        for name in [name for name in vars(self) if name.startswith("move_")]:
            setattr(self, name, getattr(self, name)[rank])
        self._tail, self._head = self.move_tail, self.move_head

    def _learn(self, stakes: Stakes) -> None:
        self._learned = Stakes(*(None if each is None else each.cpu().double() for each in stakes))
        for name, stake in zip(STAKES, self._learned, strict=True):
            if stake is not None:
                setattr(self, name, stake)

    def _refuse_if_learned(self) -> None:
        if any(stake is not None and stake.requires_grad for stake in self._learned):
            raise InputError(
                "a copy or a pickle of this space would lose the gradients in its costs, detection "
                "or sight; make it from detached tensors, and pass cost=, detection= or sight="
            )

    def _stakes(
        self, cost: Tensor | None, detection: Tensor | None, sight: Tensor | None
    ) -> Stakes:
        learned = self._learned
        return Stakes(
            learned.cost if cost is None else cost,
            learned.detection if detection is None else detection,
            learned.sight if sight is None else sight,
        )

    def _for_kernel(self, by_move: Tensor) -> Tensor:
        return by_move if self._order is None else by_move.index_select(-1, self._order)

    def _from_kernel(self, by_move: Tensor, axis: int = -1) -> Tensor:
        return by_move if self._rank is None else by_move.index_select(axis, self._rank)

    def _resolve(self, sigma: Tensor, source: Tensor, discount: float, transposed: bool) -> Tensor:
        """Solves x = source + discount · Px, or if transposed x = source + discount · xP."""
        chain = self._packed, self._ends, self._for_kernel(sigma)
        return calls.resolve(ResolventArguments(*chain, source, discount, transposed))

    def _chances(self, detection: Tensor, sight: Tensor) -> Tensor:
        """In the places that `_packed_for_sight` reads."""
        return torch.cat([detection, sight], -1)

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
        look_vertex: `[looks]`, for each entry of a `seen_from`, its position in `graph.vertices`.
        look_target: `[looks]`, the position in `graph.targets` of the target that it sees.
        look_chance: `[looks]`, its chance. The argument `sight` of a function replaces this.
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
        with making_constants():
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
        with making_constants():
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
        self._longest_move, self._vertex_count = int(layout.time.max()), len(graph.vertices)
        self._can_fuse, self._state_count = keeps_tape, layout.states
        self._move_count, self._target_count = len(layout.tail), len(layout.game.cost)
        self._expose_tensors(element)
        self._expose_looks(data_of(graph).listed_looks)
        self._has_attack_times = layout.game.has_attack_times
        ends = np.array([layout.tail, layout.head])
        self._prepare_constants(
            _tensor(ends), self.target_cost.numpy(), self.target_detection.numpy()
        )

    def _expose_looks(self, looks: Looks) -> None:
        self.look_target, self.look_vertex, self.look_chance = map(_tensor, astuple(looks))
        self._own_sight, self._packed_for_sight = self.look_chance, self._packed
        if len(looks):
            # A chance of -k stands for the number at k among those that each call gives.
            given = replace(
                looks, chance=-np.arange(len(looks), dtype=np.float64) - self._target_count
            )
            game = replace(self._layout.game, sight=data_of(self.graph).sight_of(given))
            self._packed_for_sight = self._layout.packed_for(game)

    def _expose_tensors(self, element: Ints) -> None:
        layout, game = self._layout, self._layout.game
        self.move_tail, self.move_head = _tensor(layout.tail), _tensor(layout.head)
        self.move_time = _tensor(layout.time)
        self.state_vertex = _tensor(layout.state_vertex)
        self.state_memory = torch.from_numpy(element)
        self.target_vertex = _tensor(data_of(self.graph).target_places)
        self.target_cost = _tensor(game.cost)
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
        ends = zip(self._tail.tolist(), self._head.tolist(), strict=True)
        return tuple((self.states[tail], self.states[head]) for tail, head in ends)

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
        return _tensor(keys[:, self._tail.numpy()] * _ODD + keys[:, self._head.numpy()])

    def __repr__(self) -> str:
        counts = self._state_count, self._move_count, self._target_count
        return "StateSpace({} states, {} moves, {} targets)".format(*counts)

    def __reduce__(self) -> tuple[object, ...]:
        if self.histories is not None:
            return StateSpace.from_histories, (self.graph, self.histories.shape[1])
        moves = self.moves if self._is_sparse else None
        self._refuse_if_learned()
        make = partial(StateSpace, moves=moves, late=as_percent(self.late))
        looks = self.look_target, self.look_vertex, self._own_sight
        # Only the arguments are kept, since tape lengths depend on the processor.
        return make, (self.graph, self.memory), (self._rank, *looks)

    def __setstate__(self, state: tuple[Tensor | None, ...]) -> None:
        """The order of the moves and of the looks, for a space that came from a batch."""
        rank, *looks = state
        with making_constants():
            self._expose_looks(Looks(*(part.cpu().numpy() for part in looks if part is not None)))
            if rank is not None:
                self._reorder(rank.cpu().clone())


def _in_both_types(exact: Floats) -> dict[torch.dtype, Tensor]:
    single = torch.from_numpy(exact.astype(np.float32))
    return {torch.float32: single, torch.float64: torch.from_numpy(exact)}


def _tensor(array: Ints | Floats) -> Tensor:
    """A copy, so that a user who changes it cannot change the graph."""
    return torch.from_numpy(array.copy())
