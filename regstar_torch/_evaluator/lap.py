"""A cycle that several defenders walk at fixed distances."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Floats, InputError, Ints
from .._graphs import NO_LOOKS, Game
from .chain import Chain
from .exact import Worst

_LONGEST = 2**51  # times within two laps must be exact as floats
_NEGLIGIBLE = 1e-17  # a chance of a miss, beside the mean so far
_MOST_DOUBLINGS = 64
_MOST_MISSES = 2 * 10**7  # entries for one target


class Gaps(NamedTuple):
    """For each target, the attack that is likeliest to be missed."""

    miss: Floats
    begins: Ints  # just after a visit at this time
    defender: Ints  # who made that visit, by its place among the offsets
    state: Ints  # of that defender


class Lap:
    """A defender with an offset comes to `states` at `times` plus that offset, and every lap on."""

    def __init__(self, game: Game, cycle: Chain, first: int = 0) -> None:
        self._game = game
        order, onward = [first], cycle.head.tolist()
        while len(order) < cycle.states:
            order.append(onward[order[-1]])
        self.states = np.array(order)
        self.vertex = cycle.vertex[self.states]
        legs = cycle.times(game)[self.states]
        self.length: int = sum(legs.tolist())
        if self.length > _LONGEST:
            raise InputError(f"a shared cycle may take at most {_LONGEST:,} steps")
        self.times = np.cumsum(legs) - legs

    def even_offsets(self, defenders: int) -> tuple[int, ...]:
        return tuple(k * self.length // defenders for k in range(defenders))

    def place_at(self, time: Ints) -> tuple[Ints, Ints]:
        """The state last come to by each time, and how long ago."""
        last = np.searchsorted(self.times, time % self.length, "right") - 1
        return self.states[last], time % self.length - self.times[last]

    def gaps(self, offsets: Sequence[int]) -> Gaps:
        game, visits = self._game, _Looks(self, self._game, offsets)
        attacks = game.attack_times[visits.target]
        first, last = attacks.planned
        count = visits.within(first)
        miss = visits.missed(count)
        # The chance of a miss falls with each further visit, so the mean is a sum over those.
        mean, since = np.zeros(len(count)), first
        while ((since <= last) & (miss > _NEGLIGIBLE * mean)).any():
            until = np.minimum(visits.time_until(count + 1), last + 1)
            ending = attacks.lasting(since) - attacks.lasting(until)
            mean += miss * (ending / attacks.lasting(first))
            count, since = count + 1, until
            miss = miss * visits.miss[visits.later(count)]
        order = np.lexsort((-mean, visits.target))
        visited, firsts = np.unique(visits.target[order], return_index=True)
        worst, size = order[firsts], len(game.cost)
        gaps = Gaps(np.ones(size), *np.zeros((3, size), np.int64))
        gaps.miss[visited], gaps.begins[visited] = mean[worst], visits.time[worst]
        gaps.defender[visited], gaps.state[visited] = visits.defender[worst], visits.state[worst]
        return gaps

    def worst_at_each_time(self, offsets: Sequence[int], targets: Ints) -> list[Worst]:
        """For each of these, when the worst attack of each length begins, and its chance."""
        game = self._game
        visits = _Looks(self, self._game.with_targets(targets), offsets)
        worsts = []
        for number, (first, last) in enumerate(game.windows[:, targets].T.tolist()):
            there = np.flatnonzero(visits.target == number)
            miss = visits.missed(visits.within(np.arange(first, last + 1)[:, None], there), there)
            worsts.append(Worst(visits.time[there[miss.argmax(axis=1)]], miss.max(axis=1)))
        return worsts

    def misses_of_each(self, offsets: Sequence[int], target: int) -> Floats:
        """`[defenders, moments, steps]`: that each misses an attack which begins just after any
        look of theirs, and ends at each step of its range."""
        chance = self._game.with_targets(np.array([target])).chances(self.vertex)[:, 0]
        times, miss = self.times[chance > 0], 1 - chance[chance > 0]
        shifts = np.array([offset % self.length for offset in offsets])[:, None]
        begins = np.unique((times + shifts) % self.length) - shifts
        first, last = self._game.windows[:, target]
        if begins.size * (last + 1 - first) > _MOST_MISSES:
            raise InputError(
                "too many defenders share a round to survive a loss over so wide a range of attack "
                "times; use a coarser time unit"
            )

        def within(by_look: Floats) -> Floats:
            sums = np.append(0, by_look.cumsum())
            ends = np.divmod(
                begins[..., None] + np.append(0, np.arange(first, last + 1)), self.length
            )
            until = ends[0] * sums[-1] + sums[np.searchsorted(times, ends[1], "right")]
            return until[..., 1:] - until[..., :1]

        return np.exp(within(np.log(miss + (miss == 0)))) * (within(1.0 * (miss == 0)) == 0)

    def longest_gaps(self, offsets: Sequence[int]) -> Floats:
        """By vertex, the longest time between two arrivals of any defender, or 0 if it has none."""
        game, every = self._game, np.arange(self._game.vertices)
        places = replace(game.with_targets(0 * every), target_vertex=every, sight=NO_LOOKS)
        visits, gaps = _Looks(self, places, offsets), np.zeros(game.vertices)
        np.maximum.at(gaps, visits.target, visits.time_until(np.ones_like(visits.time)))
        return gaps

    def longest_waits(self) -> Worst:
        """For one defender: the state after which each target waits longest for detection, and
        that expected time. It is infinite for a target that is never seen."""
        looks, count = _Looks(self, self._game, (0,)), len(self._game.cost)
        ahead = looks.later(np.ones_like(looks.time))
        wait, miss = looks.time_until(np.ones_like(ahead)).astype(np.float64), looks.miss[ahead]
        for _ in range(_MOST_DOUBLINGS):  # each doubles the number of looks that are counted
            if miss.max(initial=0) < _NEGLIGIBLE:
                break
            wait, miss, ahead = wait + miss * wait[ahead], miss * miss[ahead], ahead[ahead]
        worst, rising = Worst(np.zeros(count, np.int64), np.full(count, np.inf)), wait.argsort()
        worst.moment[looks.target[rising]] = looks.state[rising]
        worst.loss[looks.target[rising]] = wait[rising]
        return worst


def _pairs(target: Ints, time: Ints) -> NDArray[np.void]:
    """Sorted by target and then by time, so that one search serves all. One int could overflow."""
    return np.rec.fromarrays(np.broadcast_arrays(target, time))


class _Looks:
    """All that the defenders take at targets in one lap, sorted by target and then by time."""

    def __init__(self, lap: Lap, game: Game, offsets: Sequence[int]) -> None:
        self._length, shifts = lap.length, np.array([offset % lap.length for offset in offsets])
        counts, looks = game.looks_from(lap.vertex)
        look, defender = np.divmod(np.arange(len(looks) * len(shifts)), len(shifts))
        stop = np.repeat(np.arange(len(counts)), counts)[look]
        time = (lap.times[stop] + shifts[defender]) % lap.length
        order = np.lexsort((time, looks.target[look]))
        self.time, self.target = time[order], looks.target[look[order]]
        self.state, self.defender = lap.states[stop[order]], defender[order]
        self.miss = 1 - looks.chance[look[order]]
        self._keys = _pairs(self.target, self.time)
        self._first = np.searchsorted(self.target, self.target)
        self._count = np.bincount(self.target)[self.target]
        self._passed = np.searchsorted(self._keys, self._keys, "right") - self._first

    def within(self, span: Ints, visits: Ints | slice = slice(None)) -> Ints:
        """How many visits to its target follow each of these within a span."""
        laps, rest = np.divmod(self.time[visits] + span, self._length)
        ends = np.searchsorted(self._keys, _pairs(self.target[visits], rest), "right")
        return laps * self._count[visits] + ends - self._first[visits] - self._passed[visits]

    def later(self, count: Ints, visits: Ints | slice = slice(None)) -> Ints:
        """The look at its target that comes this many after each of these."""
        return self._first[visits] + (self._passed[visits] + count - 1) % self._count[visits]

    def missed(self, count: Ints, visits: Ints | slice = slice(None)) -> Floats:
        """The chance that so many looks after each of these all miss, by repeated squaring."""
        place, miss = self.later(np.ones_like(count), visits), self.miss
        ahead = np.arange(1, len(miss) + 1)  # and from each target's last look back to its first
        ahead = np.where(ahead == self._first + self._count, self._first, ahead)
        product = np.ones(count.shape)
        while count.any():
            count, is_odd = np.divmod(count, 2)
            product *= np.where(is_odd, miss[place], 1)
            place = np.where(is_odd, ahead[place], place)
            miss, ahead = miss * miss[ahead], ahead[ahead]
        return product

    def time_until(self, count: Ints) -> Ints:
        """From each visit until that many more have been made to its target."""
        laps, place = np.divmod(self._passed + count - 1, self._count)
        return laps * self._length + self.time[self._first + place] - self.time
