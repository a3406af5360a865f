"""The chance that an attack escapes a whole team, if those who protect its target best are lost."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from .._base import Floats, InputError, Ints
from .._graphs import Game
from .beat import Beat, Loss, defenders_in
from .lap import Lap

_WIDEST_SHARED = 10**6  # steps of a range that several defenders meet
_MOST_WORK = 2e9  # for one target with a range: ways to lose defenders, times its entries
_CALL_WORK = 10**4  # what trying one way costs, in entries
_Person = TypeVar("_Person")


def joint_miss(misses: Tensor, survive: int = 0) -> Tensor:
    """From `[..., defenders, targets]` to `[..., targets]`. csrc/objectives has the same."""
    return (misses.sort(-2).values[..., survive:, :] if survive else misses).prod(-2)


def joint_miss_of(misses: Floats, survive: int = 0) -> Floats:
    return joint_miss(torch.from_numpy(misses), survive).numpy()


class JointMisses:
    """That product, exactly. Ranges and shared cycles are what make it more than one line."""

    def __init__(
        self, games: Sequence[Game], beats: Sequence[Beat], attacker: str, survive: int
    ) -> None:
        self._game, self._beats, self._attacker, self._survive = games[0], beats, attacker, survive
        self._games = [games[beat.kind] for beat in beats]
        self._first = list(itertools.accumulate((len(b.offsets) for b in beats), initial=0))
        self._width = self._game.longest_attack_time - self._game.attack_time

    def by_target(self) -> Floats:
        game, beats, survive = self._game, self._beats, self._survive
        misses = np.array([beat.miss(game) for beat in beats]).reshape(len(beats), len(game.cost))
        miss, is_shared = joint_miss_of(misses, survive), np.diff(self._first) > 1
        if not beats or not (game.has_ranges or (survive and is_shared.any())):
            return miss
        is_ranged = (self._guards.sum(axis=0) > 1) & (self._width > 0)
        self._check_width(is_ranged)
        for k, targets in enumerate(map(np.flatnonzero, self._guards & is_ranged)):
            if not (survive and is_shared[k]):  # all at once, which is quicker
                beats[k].worst_at_each_step(self._games[k], self._attacker, targets)
        for target in np.flatnonzero(is_ranged | (self._guards[is_shared].any(0) & (survive > 0))):
            miss[target] = self.at(int(target))[0]
        return miss

    def at(self, target: int) -> Loss:
        """With those whose loss is worst, counted from 0. They may be fewer than may be lost."""
        guards = np.flatnonzero(self._guards[:, target]).tolist()
        if len(guards) > 1 and self._width[target]:
            return self._over_range(target, guards)
        best: dict[int, Loss] = {0: (1.0, ())}  # by how many are lost so far
        for k in guards:
            before, best = best, {}
            for miss, lost in before.values():
                for own, more in self._options(k, target)[: 1 + self._survive - len(lost)]:
                    both = miss * own, lost + tuple(self._first[k] + each for each in more)
                    best[len(both[1])] = max(best.get(len(both[1]), both), both, key=_miss)
        return max(reversed(best.values()), key=_miss)

    @cached_property
    def _guards(self) -> Ints:
        pairs = zip(self._games, self._beats, strict=True)
        return np.array([game.guarded_from(beat.chain.vertex) for game, beat in pairs])

    def _options(self, k: int, target: int) -> list[Loss]:
        """One beat alone, after the worst loss of none of its defenders, of one, and so on."""
        beat, key = self._beats[k], (target, self._survive)
        if len(beat.offsets) == 1 or not self._survive:
            return [
                (min(max(beat.worst.loss[target] / self._game.cost[target], 0), 1), ()),
                (1, (0,)),
            ]
        if key not in beat.after_losses:
            misses, chances = self._misses(k, target), self._chances(target)
            counts = range(min(self._survive, len(misses)) + 1)
            beat.after_losses[key] = [_worst_loss(misses, chances, count) for count in counts]
        return beat.after_losses[key]

    def _misses(self, k: int, target: int) -> Floats:
        """`[defenders, moments, steps]`, over the range. One defender has only its worst moment."""
        beat, game = self._beats[k], self._games[k]
        if len(beat.offsets) == 1 or not self._survive:
            (worst,) = beat.worst_at_each_step(game, self._attacker, np.array([target]))
            return worst.loss[None, None]
        self._check_width(np.array([target]))
        return Lap(game, beat.chain).misses_of_each(beat.offsets, target)

    def _over_range(self, target: int, guards: list[int]) -> Loss:
        """A short attack escapes all defenders at once, so the product comes before the mean."""
        tables, chances = {k: self._misses(k, target) for k in guards}, self._chances(target)
        lone = [k for k in guards if len(self._beats[k].offsets) == 1]
        curves = np.array([tables[k][0, 0] for k in lone]).reshape(len(lone), len(chances))
        people = [(lone[place], 0) for place in _undominated(curves, chances, self._survive)]
        people += [(k, own) for k in guards if k not in lone for own in range(len(tables[k]))]
        spare = defenders_in(self._beats) - defenders_in(self._beats[k] for k in guards)
        most = min(self._survive, len(people))

        def miss(lost: tuple[tuple[int, int], ...]) -> Loss:
            left = {k: np.delete(tables[k], [i for j, i in lost if j == k], 0) for k in guards}
            left = {k: table.prod(axis=0) for k, table in left.items() if len(table)}
            chance = (
                np.prod([table.max(axis=0) for table in left.values()], axis=0) @ chances
                if len(left) > 1
                else 1.0
            )
            for k, table in left.items() if len(left) == 1 else ():  # whose worst moment is one
                chance = self._options(k, target)[0][0] if k in lone else (table @ chances).max()
            return float(chance), tuple(self._first[k] + own for k, own in lost)

        # The two means differ, so losing fewer may count where it leaves a second beat.
        fewest = most if len(guards) > most + 1 else max(0, min(most, self._survive - spare))
        entries, counts = sum(table.size for table in tables.values()), range(most, fewest - 1, -1)
        return max((miss(lost) for n in counts for lost in _ways(people, n, entries)), key=_miss)

    def _chances(self, target: int) -> Floats:
        return self._game.attack_times.chances(target)

    def _check_width(self, targets: Ints) -> None:
        if (self._width[targets] > _WIDEST_SHARED).any():
            raise InputError(
                f"where several defenders visit a target, its range of attack times may hold at "
                f"most {_WIDEST_SHARED:,} steps; use a coarser time unit"
            )


def _miss(loss: Loss) -> float:
    return loss[0]


def _worst_loss(misses: Floats, chances: Floats, count: int) -> Loss:
    """Of those who share a cycle. At each moment, the worst to lose are mostly plain to see."""
    order = np.argsort(misses @ chances, axis=0, kind="stable")
    ranked = np.take_along_axis(misses, order[..., None], axis=0)
    means = ranked[count:].prod(axis=0) @ chances
    best = float(means.max()), tuple(sorted(order[:count, means.argmax()].tolist()))
    is_crossed = (
        ranked[:count].max(axis=0, initial=0) > ranked[count:].min(axis=0, initial=1)
    ).any(1)
    for curves in misses.swapaxes(0, 1)[is_crossed]:
        for lost in _ways(_undominated(curves, chances, count), count, curves.size):
            miss = float(np.delete(curves, lost, 0).prod(axis=0) @ chances)
            best = max(best, (miss, lost), key=_miss)
    return best


def _undominated(curves: Floats, chances: Floats, count: int) -> list[int]:
    """Those who may be among the worst to lose: the best on average, and any who ever beat one."""
    order = np.argsort(curves @ chances, kind="stable")
    may_be = (curves < curves[order[:count]].max(axis=0, initial=0)).any(axis=1)
    may_be[order[:count]] = True
    return np.flatnonzero(may_be).tolist()


def _ways(people: Sequence[_Person], count: int, entries: int) -> Iterator[tuple[_Person, ...]]:
    if math.comb(len(people), count) * (entries + _CALL_WORK) > _MOST_WORK:
        raise InputError(
            f"over a range of attack times, {len(people)} defenders of one target each do best "
            f"against some attack, which makes too many ways to lose {count}; allow for fewer "
            "losses, or give one attack time"
        )
    return itertools.combinations(people, count)
