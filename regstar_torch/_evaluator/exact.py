"""The exact worst attacks on a patrol's protection, on arrays."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import torch

from .._base import Flags, Floats, Ints
from .._bindings import INSTRUCTION_SET, explaining_failure, operators
from .._graphs import Game
from .chain import Chain, closed_classes
from .layout import Layout

# Shares of a row's largest probability, below which a move may be noise.
CUTS = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-6, 0.0)
_LARGEST_TABLE = 10_000_000


class Worst(NamedTuple):
    """For each target: the move or state of a chain at which an attack gains most, and how much."""

    moment: Ints
    loss: Floats

    @classmethod
    def of(cls, losses: Floats) -> "Worst":
        return cls(losses.argmax(axis=0), losses.max(axis=0))


def losses_of(layout: Layout, sigma: Floats, attacker: str) -> Floats:
    """What each attack gains, by target and by what the attacker sees: a move or a state."""
    protection = layout.protection(sigma)
    seen = protection if attacker == "edge" else layout.row_means(sigma, protection)
    return layout.game.cost - seen


def worst_by_class(
    states: int, tail: Ints, head: Ints, used: Flags, worst: Floats, sees_move: bool
) -> tuple[Floats, Ints]:
    """For each state: the worst loss in its closed class, or infinity if none; and that class.

    `worst` has a loss for each move, or else for each state.
    """
    classes, by_class = closed_classes(states, tail[used], head[used]), np.full(states + 1, -np.inf)
    if sees_move:
        np.maximum.at(by_class, classes[tail[used]], worst[used])
    else:
        np.maximum.at(by_class, classes, worst)
    return np.where(classes >= 0, by_class[classes], np.inf), classes


def worst_attacks(
    game: Game, chain: Chain, attacker: str, lates: Sequence[float] = (0.0,), threaded: bool = False
) -> list[Worst]:
    """The worst attacks on a chain, at each lateness. The vertex attacker's moments are states."""
    guarded = game.guarded_from(chain.vertex) & game.has_attack_times
    worsts = [Worst(np.zeros(len(guarded), np.int64), game.cost.copy()) for _ in lates]
    if not guarded.any():
        return worsts
    game = game if guarded.all() else game.with_targets(guarded)
    games = [game.if_late(late) for late in lates]
    if (layout := chain.layout(games[0])).is_mostly_forced():
        paces = [late.attack_times.pace for late in games]
        moments, caught = by_forks(layout, chain.p, attacker, paces, threaded)
        parts = list(map(Worst, moments, game.cost - game.cost * caught))
    else:
        parts = [_by_table(late, chain, attacker) for late in games]
    for worst, part in zip(worsts, parts, strict=True):
        worst.moment[guarded], worst.loss[guarded] = part
    return worsts


def _by_table(game: Game, chain: Chain, attacker: str) -> Worst:
    """A few targets at once, if the table of all moves and targets would be large."""
    pieces = min(1 + len(chain.p) * len(game.cost) // _LARGEST_TABLE, len(game.cost))
    targets = np.array_split(np.arange(len(game.cost)), pieces)
    games = map(game.with_targets, targets) if pieces > 1 else [game]
    worsts = [Worst.of(losses_of(chain.layout(some), chain.p, attacker)) for some in games]
    return Worst(*map(np.concatenate, zip(*worsts, strict=True)))


def worst_at_each_time(game: Game, chain: Chain, attacker: str) -> list[Worst]:
    """For each target, the worst moment and the chance of a miss at each step of its range."""
    moments, caught = by_forks(chain.layout(game), chain.p, attacker, paces=[])
    ends = np.cumsum(game.longest_attack_time - game.attack_time + 1)[:-1]
    return list(map(Worst, np.split(moments, ends), np.split((1 - caught).clip(0, 1), ends)))


def by_forks(
    layout: Layout,
    p: Floats,
    attacker: str,
    paces: Sequence[Fraction],
    threaded: bool = False,
    twins: Ints | None = None,
) -> tuple[Ints, Floats]:
    """The worst moments and the chances of detection then, with a row for each pace.

    `twins` gives some states another, to which the attacker may send the walk from there.
    """
    ratios = np.array([pace.as_integer_ratio() for pace in paces], np.int64).reshape(-1, 2)
    with explaining_failure():
        moments, caught = operators.worst_attacks(
            layout=layout.packed,
            sigma=torch.from_numpy(p),
            detection=torch.from_numpy(layout.game.detection),
            paces=torch.from_numpy(ratios),
            twins=None if twins is None else torch.from_numpy(twins),
            vertex_attacker=attacker == "vertex",
            threaded=threaded,
            instruction_set=INSTRUCTION_SET,
        )
    return moments.numpy(), caught.numpy()


def worst_loss(game: Game, losses: Floats) -> float:
    # Rounding in a sum of probabilities must not show as a value outside its range.
    return min(max(float(losses.max()), 0.0), game.highest_cost)
