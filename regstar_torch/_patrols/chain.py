"""A strategy as the Markov chain of the moves it uses, and how to get a good one from any σ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base import Flags, Floats, Ints
from .._budget import Budget, Stopwatch
from .._evaluator import Layout
from .._graphs import Game, strong_components
from .._objectives import Worst, losses_of, value_of

# Shares of a row's largest probability, below which a move may be noise.
CUTS = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-6, 0.0)
_SLOW_SECONDS = 0.1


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
        return game.time_between(self.vertex[self.tail], self.vertex[self.head])

    def sizes(self, vertices: int) -> Ints:
        return np.bincount(self.vertex, minlength=vertices)

    def memory_elements(self) -> Ints:
        """Each state's place among those of its vertex."""
        order = np.argsort(self.vertex, kind="stable")
        element = np.empty_like(order)
        element[order] = np.arange(self.states) - np.searchsorted(
            self.vertex[order], self.vertex[order]
        )
        return element

    def within(self, states: Flags) -> "Chain":
        """The chain on a set of states that no move leaves."""
        number, kept = np.cumsum(states) - 1, states[self.tail]
        tail, head = number[self.tail[kept]], number[self.head[kept]]
        return Chain(self.vertex[states], tail, head, self.p[kept])

    def value(self, game: Game, attacker: str) -> float:
        return value_of(game, losses_of(self.layout(game), self.p, attacker).max())


class Scored(NamedTuple):
    value: float
    chain: Chain
    seconds: float = 0.0  # that its evaluation took
    worst: Worst | None = None  # kept if that was too long to repeat


def closed_classes(states: int, tail: Ints, head: Ints) -> Ints:
    """Each state's bottom strongly connected component, or -1 if it is in none."""
    component = strong_components(states, tail, head)
    closed = np.zeros(states, bool)
    closed[component[tail]] = True
    closed[component[tail[component[tail] != component[head]]]] = False
    return np.where(closed[component], component, -1)


def best_class(layout: Layout, sigma: Floats, losses: Floats, attacker: str) -> tuple[float, Flags]:
    """The value and the states of the closed class that protects best."""
    used = sigma > 0
    classes = closed_classes(layout.states, layout.tail[used], layout.head[used])
    worst = losses.max(axis=1)
    if attacker == "edge":
        worst = layout.row_maxima(np.where(used, worst, -np.inf))
    by_class = np.full(layout.states, -np.inf)
    np.maximum.at(by_class, classes[classes >= 0], worst[classes >= 0])
    best = np.where(by_class > -np.inf, by_class, np.inf).argmin()
    return value_of(layout.game, by_class[best]), classes == best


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
        losses = losses_of(layout, p, attacker)
        value, states = best_class(layout, p, losses, attacker)
        if best is None or value > best.value + 1e-12 * layout.game.highest_cost:
            chain = Chain(layout.state_vertex, layout.tail[used], layout.head[used], p[used])
            best = Scored(value, chain.within(states), watch.seconds)
            if best.seconds > _SLOW_SECONDS:
                moments = used & states[layout.tail] if attacker == "edge" else states
                best = best._replace(worst=Worst.of(losses[moments]))
        if budget and budget.passed():
            break
    assert best is not None
    return best
