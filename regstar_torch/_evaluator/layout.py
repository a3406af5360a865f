"""What the C++ evaluator runs on: nodes with memory elements, joined by arcs.

A state space is a layout with a node for each vertex. A sparse strategy is one with a node for
each state and an arc for each move in use, so skipping unused moves needs no second kernel.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from .._base import Flags, Floats, InputError, Ints, limits
from .._bindings import INSTRUCTION_SET, explaining_failure, extension, operators
from .._graphs import Game

_BYTES_PER_MOVE = 100
_USE, _BY_FORKS = 3, 1  # a place in the packed form, and a value there; see csrc/schedule/layout.h
_LONGEST_TABLE = 10**8
_FEWEST_STATES = 64  # below this the plain kernel is quick in any case
# Fitted to solved patrols and to `benchmark.py --learning`. Only their ratios matter.
_SWEEP_NANOSECONDS, _TABLE_NANOSECONDS, _READING_NANOSECONDS, _FORKS_NANOSECONDS = 2, 0.5, 4, 3e7
_STAY, _TINY = 1 - 1e-8, 1e-15  # a faint pull back to the start makes frequencies well defined


def check_size(targets: int, states: float, moves: float) -> None:
    """Refuse a layout before its arrays are made."""
    if states > limits.STATES or moves > limits.MOVES:
        gigabytes = moves * (_BYTES_PER_MOVE + 8 * targets) / 1e9
        raise InputError(
            f"the problem is too large: {states:,.0f} states and {moves:,.0f} moves would need "
            f"about {gigabytes:,.1f} GB (the limits are {limits.STATES:,} states and "
            f"{limits.MOVES:,} moves); use fewer memory elements"
        )


def moves_along(sizes: Tensor, by_arc: Tensor) -> Tensor:
    """From rows that begin with the arcs' tails and heads to the same rows for their moves."""
    return operators.moves_along.default(sizes, by_arc)


def own_plans(packed: Tensor) -> object:
    """The plans of some layouts stay in memory as long as the result does."""
    with explaining_failure():
        return extension.own_plans(packed.numpy().tobytes())


class Measures(NamedTuple):
    float32_tape: int
    float64_tape: int
    multiply_adds: int  # in one target's forward pass


class Layout:
    """Arcs must be sorted by tail. Moves are ordered by tail state, then arc, then head state."""

    def __init__(
        self,
        game: Game,
        vertex: Ints,
        sizes: Ints,
        tail: Ints,
        head: Ints,
        time: Ints | None = None,
    ) -> None:
        self.game = game
        if time is None:
            time = game.travel.between(vertex[tail], vertex[head])
        self._nodes, self._arcs = (vertex, sizes), np.array([tail, head, time], np.int64)
        self.packed = self.packed_for(game)
        self.state_vertex: Ints = vertex.repeat(sizes)
        self.has_blocks = len(self.state_vertex) > len(sizes)
        by_move = self._arcs
        if self.has_blocks:
            by_move = moves_along(torch.tensor(sizes), torch.from_numpy(self._arcs)).numpy()
        self.tail, self.head, self.time = by_move

    def packed_for(self, game: Game) -> Tensor:
        """With the looks of this game, which is otherwise the layout's own."""
        (vertex, sizes), attacks = self._nodes, game.attack_times
        counts, looks = game.looks_from(vertex)
        # The chance at a target's own vertex comes with each call, since it has a gradient.
        afar = np.where(looks.vertex == game.target_vertex[looks.target], 0.0, looks.chance)
        counted = len(vertex), self._arcs.shape[1], len(game.cost)
        header = np.array([*counted, 0, *attacks.pace.as_integer_ratio(), len(looks)])
        ends = np.maximum(attacks.shortest, 0), np.maximum(attacks.longest, 0)
        parts = header, sizes, counts, *self._arcs, *ends, looks.target, afar.view(np.int64)
        return torch.from_numpy(np.concatenate(parts, dtype=np.int64))

    @classmethod
    def of_vertices(cls, game: Game, sizes: Ints, edges: Ints | slice = slice(None)) -> "Layout":
        """Every move along the given edges. Vertices of size 0 are left out, with their edges."""
        tail, head, used = game.tail[edges], game.head[edges], sizes > 0
        if used.all():
            return cls(game, np.arange(len(sizes)), sizes, tail, head, game.time[edges])
        node, kept = np.cumsum(used) - 1, used[tail] & used[head]
        return cls(game, np.flatnonzero(used), sizes[used], node[tail[kept]], node[head[kept]])

    @classmethod
    def of_moves(cls, game: Game, state_vertex: Ints, tail: Ints, head: Ints) -> "Layout":
        return cls(game, state_vertex, np.ones_like(state_vertex), tail, head)

    def in_game(self, game: Game) -> "Layout":
        """The same moves, with the stakes of another game."""
        other = copy.copy(self)
        other.game, other.packed = game, self.packed_for(game)
        return other

    def with_cost(self, cost: Floats) -> "Layout":
        other = copy.copy(self)
        other.game = replace(self.game, cost=cost)
        return other

    def by_forks(self) -> "Layout":
        """The same chain, for `protection` to take by its forks and not by a schedule."""
        other = copy.copy(self)
        other.packed = self.packed.clone()
        other.packed[_USE] = _BY_FORKS
        return other

    def is_mostly_forced(self, used: Flags | slice = slice(None)) -> bool:
        """Whether it is a chain that is evaluated faster by its forks than by its states."""
        if self.has_blocks or self.states < _FEWEST_STATES:
            return False
        degree = np.bincount(self.tail[used], minlength=self.states)
        if (degree > 1).mean() > 0.5 or not degree.all():
            return False
        # The forks' tables have an entry for every step, and a schedule only for times that occur.
        horizon, times = int(self.game.windows.max()), np.unique(self.time[used])
        moves, kinds = horizon // int(times[0]), min(len(times), 50)
        return horizon <= min(8 * math.comb(moves + kinds, kinds), _LONGEST_TABLE)

    def trains_faster_by_forks(self) -> bool:
        """A gradient takes a table for each look, so that pays only for many targets and steps."""
        if self.has_blocks or self.states < _FEWEST_STATES:
            return False
        horizon, targets, moves = int(self.game.windows.max()), len(self.game.cost), len(self.tail)
        by_schedule = _SWEEP_NANOSECONDS * moves * horizon * targets
        if by_schedule < _FORKS_NANOSECONDS or not self.is_mostly_forced():
            return False
        degree = np.bincount(self.tail)
        looks = float(self.game.looks_from(self.state_vertex)[0].sum())
        tables = _TABLE_NANOSECONDS * looks * degree[degree > 1].sum() * horizon
        readings = _READING_NANOSECONDS * looks * moves * looks / targets
        return bool(_FORKS_NANOSECONDS + tables + readings < by_schedule)

    @property
    def states(self) -> int:
        return len(self.state_vertex)

    @cached_property
    def measures(self) -> Measures:
        """Runs the heap search, which refuses a problem that cannot fit in memory."""
        with explaining_failure():
            return Measures(*operators.measure(self.packed, INSTRUCTION_SET).tolist())

    def row_sums(self, by_move: Floats) -> Floats:
        return np.bincount(self.tail, by_move, self.states).astype(np.float64)

    def row_means(self, sigma: Floats, table: Floats) -> Floats:
        """From a row for each move to one for each state."""
        by_state = np.zeros((self.states, table.shape[1]))
        movers, starts = np.unique(self.tail, return_index=True)
        by_state[movers] = np.add.reduceat(sigma[:, None] * table, starts)
        return by_state

    def row_maxima(self, by_move: Floats) -> Floats:
        maxima = np.full(self.states, -np.inf)
        np.maximum.at(maxima, self.tail, by_move)
        return maxima

    def normalised(self, weights: Floats) -> Floats:
        sums = self.row_sums(weights)
        return weights / np.where(sums > 0, sums, 1)[self.tail]

    def protection(self, sigma: Floats) -> Floats:
        """Exact protection, [moves, targets], outside autograd."""
        with explaining_failure():
            table = operators.evaluate(
                layout=self.packed,
                sigma=torch.from_numpy(sigma),
                detection=torch.from_numpy(self.game.detection),
                cost=torch.from_numpy(self.game.cost),
                instruction_set=INSTRUCTION_SET,
            )
        return table.numpy()

    def gradient(self, sigma: Floats, upstream: Floats) -> Floats:
        """The gradient in sigma of the sum of `upstream` times the protection."""
        seeds = torch.from_numpy(upstream)
        return operators.protection_backward(
            layout=self.packed,
            sigma=torch.from_numpy(sigma),
            detection=torch.from_numpy(self.game.detection),
            cost=torch.from_numpy(self.game.cost),
            upstream=seeds,
            tape=seeds[:0],
            for_detection=False,
            instruction_set=INSTRUCTION_SET,
        )[0].numpy()

    def resolve(self, sigma: Floats, source: Floats, discount: float, transposed: bool) -> Floats:
        """Solves x = source + discount · Px, or if transposed x = source + discount · xP."""
        return operators.resolvent(
            layout=self.packed,
            ends=self.packed,  # which only the derivative reads
            sigma=torch.from_numpy(sigma),
            source=torch.from_numpy(source),
            discount=discount,
            transposed=transposed,
        ).numpy()

    def frequencies(self, sigma: Floats, start: int | None = None) -> Floats:
        """Each state's long-run share of visits, from a start state or from a random one."""
        first = np.ones(self.states) if start is None else 1.0 * (np.arange(self.states) == start)
        # Solving for the change from `first` keeps the nearly singular direction out of the solve.
        change = np.bincount(self.head, first[self.tail] * sigma, self.states) - first
        solved = self.resolve(sigma, _STAY * change, _STAY, transposed=True)
        visits = (first + solved).clip(min=_TINY)
        return visits / visits.sum()
