"""Graphs that come as tensors. csrc/bindings/tensor_graphs.cpp checks and packs them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from .._base import InputError, as_percent, lateness, limits
from .._bindings import below_autograd, explaining_failure, making_constants, operators, plain
from .._graphs import LONGEST, SEEN_FROM, Draft, PatrolGraph, pace_of
from .layout import moves_along

_TAKEN = torch.int64, torch.float32, torch.float64  # the types that the extension reads
_ROWS = (
    "move_tail move_head move_time move_graph move_edge state_vertex state_memory state_graph "
    "target_vertex target_graph target_attack_time target_longest_attack_time _shortest _longest "
    "target_cost target_detection look_vertex look_target look_graph look_chance"
).split()
with making_constants():
    _NO_LOOKS = torch.from_numpy(np.zeros((2, 0), np.int64)), torch.from_numpy(np.zeros(0))


class Given(NamedTuple):
    """The arguments of `SpaceBatch.from_tensors`."""

    edge_index: Tensor
    time: Tensor | float
    cost: Tensor
    attack_time: Tensor | float
    ptr: Tensor | None
    detection: Tensor | float
    memory: Tensor | int
    look_index: Tensor | None
    sight: Tensor | float | None
    late: float | str


class TensorGraphs:
    """Checked copies. `rows` has a batch's tensors by name, in the kernel's order."""

    def __init__(self, given: Given) -> None:
        if not (isinstance(given.cost, Tensor) and isinstance(given.edge_index, Tensor)):
            raise TypeError("edge_index and cost must be tensors")
        looks = _NO_LOOKS
        if given.look_index is not None and given.sight is not None:
            looks = _pairs(given.look_index, "look"), _numbers(given.sight)
        elif given.look_index is not None or given.sight is not None:
            raise InputError("look_index and sight go together: the looks, and their chances")
        self.late = lateness(given.late) if given.late else 0.0
        ptr = plain(torch.as_tensor([0, given.cost.numel()] if given.ptr is None else given.ptr))
        if ptr.is_floating_point():
            raise InputError(
                f"ptr must hold each graph's first vertex, as integers, not {ptr.dtype}"
            )
        self.ptr = ptr.to(torch.int64, copy=True)
        edges = _pairs(given.edge_index, "edge"), _numbers(given.time)
        stakes = _numbers(given.cost), _numbers(given.attack_time)
        others = _numbers(given.detection), _numbers(given.memory), *looks
        rules = *pace_of(self.late).as_integer_ratio(), limits.TIME, limits.STATES, limits.MOVES
        with below_autograd(), explaining_failure():
            joined = operators.joined_graphs.default(*edges, *stakes, self.ptr, *others, *rules)
        self._arcs, self._sizes, *tables, chances, self.packed, for_sight = joined[:-2]
        self.is_sorted, self.is_swept = joined[-2:]
        self.packed_for_sight = for_sight if for_sight.numel() else self.packed
        has_memory = tables[0].shape[1] > self._sizes.shape[0]
        by_move = moves_along(self._sizes, self._arcs) if has_memory else self._arcs
        # Through NumPy, the rows are no views, which a compiler would have to follow.
        arrays = [table.numpy() for table in (by_move, *tables)]
        rows = (torch.from_numpy(row) for array in arrays for row in array)
        self.rows = dict(zip(_ROWS, (*rows, chances), strict=True))
        self.ends = torch.from_numpy(arrays[0][:2])

    def graph(self, index: int) -> tuple[PatrolGraph, dict[int, int]]:
        """One of them, with its vertices numbered from 0, and its memory sizes."""
        (first, end), draft = self.ptr[index : index + 2].tolist(), Draft()

        def own(kind: str, *names: str) -> list[tuple[int, ...]]:
            chosen = self.rows[f"{kind}_graph"] == index
            return list(zip(*(self.rows[name][chosen].tolist() for name in names), strict=True))

        for vertex in range(end - first):
            draft.add_node(vertex, {})
        columns = "target_vertex", "target_cost", "target_detection", "_shortest", "_longest"
        for vertex, cost, detection, shortest, longest in own("target", *columns):
            node = {"cost": cost, "attack_time": shortest, "detection": detection}
            draft.nodes[vertex - first] |= node | ({LONGEST: longest} if longest > shortest else {})
        for vertex, target, chance in own("look", "look_vertex", "look_target", "look_chance"):
            seen = draft.nodes[int(self.rows["target_vertex"][target]) - first]
            seen.setdefault(SEEN_FROM, []).append([vertex - first, chance])
        for tail, head, time in self._arcs[:3, self._arcs[3] == index].T.tolist():
            draft.add_edge(tail - first, head - first, {"time": time}, True)
        return PatrolGraph(draft), dict(enumerate(self._sizes[first:end].tolist()))

    def given(self) -> Given:
        """The arguments that give these graphs again."""
        rows, edges = self.rows, self._arcs[:3, self._arcs[4].argsort()]

        def by_vertex(values: Tensor) -> Tensor:
            blank = values.new_zeros(len(self._sizes), *values.shape[1:])
            return blank.index_copy(0, rows["target_vertex"], values)

        times = by_vertex(torch.stack([rows["_shortest"], rows["_longest"]], 1))
        cost, detection = by_vertex(rows["target_cost"]), by_vertex(rows["target_detection"])
        looks = torch.stack([rows["look_vertex"], rows["target_vertex"][rows["look_target"]]])
        copies = (
            self.ptr.clone(),
            detection,
            self._sizes.clone(),
            looks,
            rows["look_chance"].clone(),
        )
        return Given(edges[:2], edges[2], cost, times, *copies, as_percent(self.late))


def _numbers(given: Tensor | float) -> Tensor:
    if not isinstance(given, Tensor):
        return torch.from_numpy(np.array(given, np.float64))
    if given.is_complex():
        raise TypeError(f"a graph's attributes must be real numbers, not {given.dtype}")
    return plain(given) if given.dtype in _TAKEN else plain(given).double()


def _pairs(index: Tensor, kind: str) -> Tensor:
    if index.dim() != 2 or index.shape[0] != 2 or index.is_floating_point():
        raise InputError(
            f"{kind}_index must hold integers, [2, {kind}s], not {index.dtype}, {list(index.shape)}"
        )
    return plain(index) if index.dtype == torch.int64 else plain(index).long()
