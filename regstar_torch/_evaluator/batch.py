"""The state spaces of different graphs, joined for one call."""

import copy
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor

from .._base import InputError, as_percent, places_among_equals, public
from .._bindings import calls, making_constants, may_have_slope
from .layout import own_plans
from .space import STAKES, Space, Stakes, StateSpace
from .tensor_graphs import Given, TensorGraphs

_PLAIN = (
    "move_time state_memory target_attack_time target_longest_attack_time _packed _packed_for_sight"
)


@public
class SpaceBatch(Space):
    """Spaces of different graphs, joined so that one call evaluates them all.

    It has the tensors of a `StateSpace` end to end, with states, vertices and targets numbered
    through the batch, as in PyTorch Geometric. It serves as a `collate_fn`, and `batch[i]` is a
    space.

    Args:
        spaces: One or more `StateSpace`s.

    Attributes:
        move_graph: `[moves]`, the position in the batch of each move's space.
        state_graph: `[states]`, the same for each state.
        target_graph: `[targets]`, the same for each target.
        look_graph: `[looks]`, the same for each look.
        move_edge: `[moves]`, each move's column of `edge_index`, if it was made from tensors.

    Raises:
        InputError: There is no space.

    Examples:
        >>> graphs = [rs.load_graph(f"example:office-{floors}") for floors in (1, 2)]
        >>> batch = rs.SpaceBatch(map(rs.StateSpace, graphs))
        >>> rs.soft_value(batch, torch.zeros(len(batch.move_graph))).shape
        torch.Size([2])
    """

    move_graph: Tensor
    state_graph: Tensor
    target_graph: Tensor
    look_graph: Tensor
    move_edge: Tensor
    _graphs: TensorGraphs | None = None  # that it was made from; its spaces then come on demand

    def __init__(self, spaces: Iterable[StateSpace]) -> None:
        self._spaces = dict(enumerate(spaces))
        if not self._spaces:
            raise InputError("a batch needs at least one space")
        for space in self._spaces.values():
            if not isinstance(space, StateSpace):
                raise TypeError(f"a batch is made of StateSpaces, not of {type(space).__name__}")
        with making_constants():
            self._join()
        learned = (any(s._learned[k] is not None for s in self._spaces.values()) for k in range(3))
        pairs = zip(STAKES, learned, strict=True)
        self._learn(Stakes(*(self._joined(name) if has else None for name, has in pairs)))

    @classmethod
    def from_tensors(
        cls,
        edge_index: Tensor,
        time: Tensor | float,
        cost: Tensor,
        attack_time: Tensor | float,
        ptr: Tensor | None = None,
        detection: Tensor | float = 1.0,
        memory: Tensor | int = 1,
        *,
        look_index: Tensor | None = None,
        sight: Tensor | float | None = None,
        late: float | str = 0.0,
    ) -> "SpaceBatch":
        """Make a batch straight from tensors, which is quick enough to do at every step.

        With memory 1, move k is edge k. With more, `move_edge` gives each move's edge. Values have
        gradients in `cost`, `detection` and `sight` if those require them. `batch[i]` makes one
        graph's `StateSpace`, with its vertices numbered from 0, and keeps both order and gradients.
        Any attribute may have the shape `[n, 1]`.

        Args:
            edge_index: `[2, edges]`, directed, with the vertices numbered through the batch. A
                graph's edges stand together, in any order.
            time: `[edges]`, each a whole number of steps.
            cost: `[vertices]`. A vertex that costs 0 is no target.
            attack_time: `[vertices]` in whole steps, or one number. `[vertices, 2]` gives ranges.
            ptr: Each graph's first vertex, and then their number. The default is one graph.
            detection: `[vertices]`, or one number.
            memory: `[vertices]`, or one number.
            look_index: `[2, looks]`: a vertex, and the vertex of a target that is seen from it.
            sight: `[looks]`, the chance of each, from 0 to 1.
            late: Allow for trips that take longer by this share, as 0.1 or "10%".

        Returns:
            The batch, on the CPU.

        Raises:
            InputError: A figure is out of range, an edge or a look is repeated or leaves its graph,
                or a graph has no target or no cycle. The message says where.

        Examples:
            >>> edges, ptr = torch.tensor([[0, 1, 2, 3], [1, 0, 3, 2]]), torch.tensor([0, 2, 4])
            >>> time, cost = torch.tensor([1, 1, 2, 2]), torch.ones(4)
            >>> batch = rs.SpaceBatch.from_tensors(edges, time, cost, 3, ptr=ptr)
            >>> rs.exact_value(batch, torch.zeros(4)).tolist()
            [1.0, 0.0]
        """
        given = edge_index, time, cost, attack_time, ptr, detection, memory, look_index, sight, late
        if torch.compiler.is_compiling():
            return calls.traceable().of_any_size(cls._of_tensors, *given)
        return cls._of_tensors(*given)

    @classmethod
    def _of_tensors(cls, *arguments: Tensor | float | str | None) -> "SpaceBatch":
        batch, given = cls.__new__(cls), Given._make(arguments)
        with making_constants():
            batch._graphs, batch._spaces = (graphs := TensorGraphs(given)), {}
            batch._lay_out(graphs)
        stakes = given.cost, given.detection, given.sight
        if any(slopes := list(map(may_have_slope, stakes))):
            looks, by_target = len(batch.look_graph), (batch.target_vertex, len(given.cost))
            places = by_target, by_target, (torch.arange(looks), looks)
            learned = (
                torch.as_tensor(stake).cpu().flatten().expand(count)[at] if has_slope else None
                for stake, has_slope, (at, count) in zip(stakes, slopes, places, strict=True)
            )
            batch._learn(Stakes(*learned))
        return batch

    def _lay_out(self, graphs: TensorGraphs) -> None:
        vars(self).update(graphs.rows)
        self._packed, self._packed_for_sight = graphs.packed, graphs.packed_for_sight
        self._plans = None if graphs.is_swept else own_plans(self._packed)
        self._tape = {torch.float32: 0, torch.float64: 0}  # to measure one would need the schedules
        self._arrange(graphs.ends)
        if not graphs.is_sorted:
            self._reorder(torch.from_numpy(self.move_edge.numpy().argsort(kind="stable")))

    def _joined(self, name: str) -> Tensor:
        return torch.cat([getattr(space, name) for space in self._spaces.values()])

    def _join(self) -> None:
        spaces = self._spaces.values()
        rows = [
            (
                s._move_count,
                s._state_count,
                s._target_count,
                len(s._own_sight),
                len(s.graph.vertices),
            )
            for s in spaces
        ]
        sizes = np.array(rows).T
        owners = (torch.from_numpy(np.arange(len(rows)).repeat(counts)) for counts in sizes[:4])
        self.move_graph, self.state_graph, self.target_graph, self.look_graph = owners
        first_move, first_state, first_target, _, first_vertex = torch.from_numpy(
            sizes.cumsum(1) - sizes
        )
        ends = torch.cat([space._ends for space in spaces], 1) + first_state[self.move_graph]
        self.move_tail = self._joined("move_tail") + first_state[self.move_graph]
        self.move_head = self._joined("move_head") + first_state[self.move_graph]
        self.state_vertex = self._joined("state_vertex") + first_vertex[self.state_graph]
        self.target_vertex = self._joined("target_vertex") + first_vertex[self.target_graph]
        self.look_vertex = self._joined("look_vertex") + first_vertex[self.look_graph]
        self.look_target = self._joined("look_target") + first_target[self.look_graph]
        vars(self).update({name: self._joined(name) for name in _PLAIN.split()})
        own = map(self._joined, ("_own_cost", "_own_detection", "_own_sight"))
        self.target_cost, self.target_detection, self.look_chance = own
        lengths = {0 if space.histories is None else space.histories.shape[1] for space in spaces}
        if len(lengths) == 1 and 0 not in lengths:
            self.histories = self._joined("histories") + first_vertex[self.state_graph, None]
        tapes = {dtype: [space._tape[dtype] for space in spaces] for dtype in self._spaces[0]._tape}
        self._tape = {dtype: sum(lengths) * all(lengths) for dtype, lengths in tapes.items()}
        self._can_fuse = all(space._can_fuse for space in spaces)
        self._has_attack_times = all(space._has_attack_times for space in spaces)
        self._arrange(ends)
        if any(space._rank is not None for space in spaces):
            ranks = [space._from_kernel(torch.arange(space._move_count)) for space in spaces]
            self._rank = torch.cat(ranks) + first_move[self.move_graph]
            self._order = self._rank.argsort()

    def _arrange(self, ends: Tensor) -> None:
        """Gives each graph a row of targets, and one of chances. NumPy's calls are the quicker."""
        target, look = self.target_graph.numpy(), self.look_graph.numpy()
        counts = np.bincount(target)
        column = np.arange(len(target)) - (counts.cumsum() - counts)[target]
        rows = np.zeros((2, len(counts), width := counts.max()))
        self._place = self._place_of_chance = torch.from_numpy(place := target * width + column)
        rows[0].put(place, self.target_cost.numpy())
        rows[1].put(place, self.target_detection.numpy())
        if len(look):
            look_column = counts[look] + places_among_equals(look)
            width = max(width, look_column.max() + 1)
            places = target * width + column, look * width + look_column
            self._place_of_chance = torch.from_numpy(np.concatenate(places))
        self._no_chances = torch.from_numpy(np.zeros(len(counts) * width))
        self._move_graph, self._state_graph = self.move_graph, self.state_graph
        self._prepare_constants(ends, rows[0], rows[1])

    # As the sizes of tensors, which a compiled function can leave open.
    _move_count = property(lambda self: self._move_graph.shape[0])
    _state_count = property(lambda self: self._state_graph.shape[0])

    @property
    def _rows(self) -> Tensor:
        return self._cost[torch.float64]

    def split(self, by_move: Tensor) -> tuple[Tensor, ...]:
        """Return each space's own part of `by_move`, which has the shape `[..., moves]`."""
        return by_move.split(self._move_graph.bincount().tolist(), -1)

    def to(self, device: torch.device | str | int, non_blocking: bool = False) -> "SpaceBatch":
        """Return the batch with its tensors on `device`, as `Tensor.to` with `non_blocking` does.

        The evaluator keeps its own on the CPU, and `batch[i]` stays there.
        """
        place = torch.device(device)
        return self._with_each(lambda tensor: tensor.to(place, non_blocking=non_blocking))

    def pin_memory(self) -> "SpaceBatch":
        """Return the batch with its tensors pinned. A `DataLoader` calls this."""
        return self._with_each(Tensor.pin_memory)

    def _with_each(self, change: Callable[[Tensor], Tensor]) -> "SpaceBatch":
        other = copy.copy(self)
        for name, part in vars(self).items():
            if isinstance(part, Tensor) and not name.startswith("_"):
                setattr(other, name, change(part))
        return other

    def __copy__(self) -> "SpaceBatch":
        other = SpaceBatch.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __len__(self) -> int:
        return self._rows.shape[0]

    def __getitem__(self, index: int) -> StateSpace:
        place = range(len(self))[index]
        if isinstance(place, range):
            return tuple(self[k] for k in place)
        if place not in self._spaces:
            assert self._graphs is not None
            self._spaces[place] = self._space_of(self._graphs, place)
        return self._spaces[place]

    def _space_of(self, graphs: TensorGraphs, index: int) -> StateSpace:
        with making_constants():
            space = StateSpace(*graphs.graph(index), late=as_percent(graphs.late))
            targets, looks = (
                (graphs.rows[f"{kind}_graph"] == index).nonzero()[:, 0]
                for kind in ("target", "look")
            )
            if (rank := self._rank) is not None:
                rank = rank[self._move_graph == index] - (self._move_graph < index).sum()
            seen, seer = graphs.rows["look_target"][looks], graphs.rows["look_vertex"][looks]
            space.__setstate__(
                (rank, seen - targets[0], seer - graphs.ptr[index], self._own_sight[looks])
            )
        pairs = zip(self._learned, (targets, targets, looks), strict=True)
        with torch.enable_grad():  # the space is kept, and may be used where gradients are on
            space._learn(Stakes(*(None if stake is None else stake[at] for stake, at in pairs)))
        return space

    def __iter__(self) -> Iterator[StateSpace]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        counts = len(self), self._state_count, self._move_count, len(self._own_cost)
        return "SpaceBatch({} graphs, {} states, {} moves, {} targets)".format(*counts)

    def __reduce__(self) -> tuple[object, ...]:
        self._refuse_if_learned()
        if not self._graphs:
            return SpaceBatch, (tuple(self),)
        return partial(SpaceBatch.from_tensors, **self._graphs.given()._asdict()), ()

    def _by_graph(self, by_target: Tensor, padding: float = 0.0) -> Tensor:
        filled = _placed(by_target, self._place, self._rows.numel(), padding)
        return filled.unflatten(-1, self._rows.shape)

    def _chances(self, detection: Tensor, sight: Tensor) -> Tensor:
        chances = super()._chances(detection, sight)
        return _placed(chances, self._place_of_chance, self._no_chances.shape[0], 0.0)

    def _graph_of(self, attacker: str, device: torch.device) -> Tensor:
        return (self._move_graph if attacker == "edge" else self._state_graph).to(device)

    def _by_observation(self, rows: Tensor, attacker: str) -> Tensor:
        return rows.index_select(-2, self._graph_of(attacker, rows.device))

    def _highest(self, by_observation: Tensor, attacker: str) -> Tensor:
        graph = self._graph_of(attacker, by_observation.device).expand(by_observation.shape)
        lowest = by_observation.new_full((*graph.shape[:-1], self._rows.shape[0]), -torch.inf)
        return lowest.scatter_reduce(-1, graph, by_observation, "amax")

    def _logsumexp(self, by_observation: Tensor, attacker: str) -> Tensor:
        graph = self._graph_of(attacker, by_observation.device)
        highest = self._highest(by_observation.detach(), attacker)
        terms = (by_observation - highest.index_select(-1, graph)).exp()
        return highest + torch.zeros_like(highest).index_add(-1, graph, terms).log()

    def _shares(self, by_state: Tensor) -> Tensor:
        sums = by_state.new_zeros(*by_state.shape[:-1], self._rows.shape[0])
        sums = sums.index_add(-1, self._state_graph, by_state)
        return by_state / sums.index_select(-1, self._state_graph)


def _placed(values: Tensor, places: Tensor, length: int, padding: float) -> Tensor:
    blank = values.new_full((*values.shape[:-1], length), padding)
    return blank.scatter(-1, places.to(blank.device).expand(values.shape), values)
