"""A team as chains, and how to get a good one from any σ."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._base import Floats
from .._budget import Stopwatch
from .._evaluator import Layout
from .._graphs import Game
from .._objectives import value_of
from .chain import CUTS, Chain, settle
from .lap import Lap


@dataclass(frozen=True, eq=False)
class Beat:
    """What one defender walks, or several who share a cycle."""

    chain: Chain
    offsets: tuple[int, ...]
    miss: Floats  # by target, at the worst moment
    seconds: float = 0.0  # that its evaluation took

    @classmethod
    def of(cls, game: Game, chain: Chain, attacker: str, offsets: Sequence[int] = (0,)) -> "Beat":
        watch = Stopwatch()
        if len(offsets) > 1:
            miss = Lap(game, chain).gaps(offsets).miss
        else:
            miss = (chain.worst(game, attacker).loss / game.cost).clip(0, 1)
        return cls(chain, tuple(offsets), miss, watch.seconds)


def losses_with(cost: Floats, beats: Iterable[Beat]) -> Floats:
    """What the best attack on each target gains."""
    for beat in beats:
        cost = cost * beat.miss
    return cost


def defenders_in(beats: Iterable[Beat]) -> int:
    return sum(len(beat.offsets) for beat in beats)


@dataclass(frozen=True, eq=False)
class Lineup:
    beats: tuple[Beat, ...]
    loss: Floats
    value: float

    @classmethod
    def of(cls, game: Game, beats: Sequence[Beat]) -> "Lineup":
        loss = losses_with(game.cost, beats)
        return cls(tuple(beats), loss, value_of(game, loss.max()))

    @property
    def states(self) -> int:
        return sum(beat.chain.states for beat in self.beats)

    @property
    def seconds(self) -> float:
        return sum(beat.seconds for beat in self.beats)


def settle_team(
    layouts: Sequence[Layout],
    sigmas: Sequence[Floats],
    misses: Floats,
    attacker: str,
    cuts: Sequence[float] = CUTS,
) -> Lineup:
    """As `settle`, with a cut for each defender. Rough `misses` tell which class helps most."""
    game, options = layouts[0].game, []
    for k, (layout, sigma) in enumerate(zip(layouts, sigmas, strict=True)):
        stakes = game.cost * np.delete(misses, k, axis=0).prod(axis=0).clip(min=1e-9)
        # An attack that this defender cannot affect would make all its classes look alike.
        stakes = np.where(misses[k] < 1 - 1e-3, stakes, 1e-3 * stakes)
        found = (settle(layout.with_cost(stakes), sigma, attacker, (cut,)) for cut in cuts)
        options.append([Beat(f.chain, (0,), f.worst.loss / stakes, f.seconds) for f in found])

    def worst_first(beats: Sequence[Beat]) -> list[float]:
        return np.sort(losses_with(game.cost, beats) / game.highest_cost)[::-1].round(12).tolist()

    chosen = list(min(zip(*options, strict=True), key=worst_first))
    for k, own in enumerate(options):
        chosen = min(([*chosen[:k], beat, *chosen[k + 1 :]] for beat in own), key=worst_first)
    return Lineup.of(game, chosen)
