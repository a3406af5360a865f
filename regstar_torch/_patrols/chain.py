"""A strategy as the Markov chain of the moves it uses, and how to get a good one from any σ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base import Flags, Floats, Ints, limits, places_among_equals
from .._budget import Budget, Stopwatch
from .._evaluator import Layout
from .._graphs import Game, strong_components
from .._objectives import Worst, is_mostly_forced, losses_of, value_of, worst_of

# Shares of a row's largest probability, below which a move may be noise.
CUTS = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-6, 0.0)


@dataclass(frozen=True, eq=False)
class Chain:
    """States are numbered from 0, and moves are sorted by tail, then head."""

    vertex: Ints
    tail: Ints
    head: Ints
    p: Floats

    @classmethod
    def of(cls, vertex: Ints, tail: Ints, head: Ints, weight: Floats) -> "Chain":
        """From moves in any order. Repeated moves add up, and rows are scaled to sum to 1."""
        keys, move = np.unique(tail * len(vertex) + head, return_inverse=True)
        tail, head = np.divmod(keys, len(vertex))
        weight = np.bincount(move, weight).astype(np.float64)
        return cls(vertex, tail, head, weight / np.bincount(tail, weight)[tail])

    @property
    def states(self) -> int:
        return len(self.vertex)

    def layout(self, game: Game) -> Layout:
        return Layout.of_moves(game, self.vertex, self.tail, self.head)

    def times(self, game: Game) -> Ints:
        return game.travel.between(self.vertex[self.tail], self.vertex[self.head])

    def sizes(self, vertices: int) -> Ints:
        return np.bincount(self.vertex, minlength=vertices)

    def memory_elements(self) -> Ints:
        """Each state's place among those of its vertex."""
        return places_among_equals(self.vertex)

    def within(self, states: Flags) -> "Chain":
        """The chain on a set of states that no move leaves."""
        number, kept = np.cumsum(states) - 1, states[self.tail]
        tail, head = number[self.tail[kept]], number[self.head[kept]]
        return Chain(self.vertex[states], tail, head, self.p[kept])

    def worst(self, game: Game, attacker: str, threaded: bool = False) -> Worst:
        visited = np.isin(game.target_vertex, self.vertex)
        worst = Worst(np.zeros(len(visited), np.int64), game.cost.copy())
        if visited.any():
            layout = self.layout(game if visited.all() else game.with_targets(visited))
            worst.moment[visited], worst.loss[visited] = worst_of(
                layout, self.p, attacker, threaded
            )
        return worst

    def value(self, game: Game, attacker: str) -> float:
        return value_of(game, self.worst(game, attacker).loss.max())

    @classmethod
    def cycle(cls, walk: Ints) -> "Chain":
        steps = np.arange(len(walk))
        return cls(walk, steps, np.roll(steps, -1), np.ones(len(walk)))

    @property
    def is_fork(self) -> Flags:
        return np.bincount(self.tail, minlength=self.states) > 1

    @property
    def is_cycle(self) -> bool:
        return (
            not self.is_fork.any() and not closed_classes(self.states, self.tail, self.head).any()
        )

    def next_stops(self, game: Game, stops: Flags) -> tuple[Ints, Ints]:
        """Where each move next comes to one of these states, which include the forks, and when.

        On a cycle with no stop, the time is one that no attack lasts.
        """
        times, only = self.times(game), np.searchsorted(self.tail, np.arange(self.states))
        ahead = np.where(stops, np.arange(self.states), self.head[only])
        taken = np.where(stops, 0, times[only])
        for _ in range(self.states.bit_length()):
            ahead, taken = ahead[ahead], (taken + taken[ahead]).clip(max=2 * limits.TIME)
        return ahead[self.head], np.where(stops[ahead], taken, 2 * limits.TIME)[self.head] + times


class Scored(NamedTuple):
    value: float
    chain: Chain
    worst: Worst
    seconds: float = 0.0  # that its evaluation took

    @property
    def states(self) -> int:
        return self.chain.states


def closed_classes(states: int, tail: Ints, head: Ints) -> Ints:
    """Each state's bottom strongly connected component, or -1 if it is in none."""
    component = strong_components(states, tail, head)
    closed = np.zeros(states, bool)
    closed[component[tail]] = True
    closed[component[tail[component[tail] != component[head]]]] = False
    return np.where(closed[component], component, -1)


def best_class(layout: Layout, p: Floats, attacker: str) -> tuple[Flags, Worst]:
    """The states of the closed class that protects best, and the worst attacks on it alone."""
    game, used = layout.game, p > 0
    chain = Chain(layout.state_vertex, layout.tail[used], layout.head[used], p[used])
    classes = closed_classes(layout.states, chain.tail, chain.head)
    if not layout.has_blocks and is_mostly_forced(layout, used):
        members = (classes == label for label in np.unique(classes[classes >= 0]))
        found = ((states, chain.within(states).worst(game, attacker)) for states in members)
        return min(found, key=lambda pair: pair[1].loss.max())
    losses = losses_of(layout, p, attacker)
    worst = losses.max(axis=1)
    if attacker == "edge":
        worst = layout.row_maxima(np.where(used, worst, -np.inf))
    by_class = np.full(layout.states, -np.inf)
    np.maximum.at(by_class, classes[classes >= 0], worst[classes >= 0])
    states = classes == np.where(by_class > -np.inf, by_class, np.inf).argmin()
    return states, Worst.of(losses[used & states[layout.tail] if attacker == "edge" else states])


def scored(game: Game, chain: Chain, attacker: str) -> Scored:
    """The best closed class of a chain, as it is."""
    return settle(chain.layout(game), chain.p, attacker, (0.0,))


def settle(
    layout: Layout,
    sigma: Floats,
    attacker: str,
    cuts: Sequence[float] = CUTS,
    budget: Budget | None = None,
) -> Scored:
    """Cut small probabilities where that gives the best exact value, and keep the best class.

    Of equally good cuts the first wins. Once the budget has passed, the remaining ones are skipped.
    """
    share = sigma / np.maximum(layout.row_maxima(sigma), 1e-300)[layout.tail]
    best, seen = None, set()
    for cut in cuts:
        used = share > cut
        if (count := int(used.sum())) in seen:
            continue
        seen.add(count)
        p, watch = layout.normalised(sigma * used), Stopwatch()
        states, worst = best_class(layout, p, attacker)
        value = value_of(layout.game, worst.loss.max())
        if best is None or value > best.value + 1e-12 * layout.game.highest_cost:
            chain = Chain(layout.state_vertex, layout.tail[used], layout.head[used], p[used])
            best = Scored(value, chain.within(states), worst, watch.seconds)
        if budget and budget.passed():
            break
    assert best is not None
    return best
