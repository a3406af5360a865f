"""The best distinct results of a search, which later restarts try to improve."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from .._evaluator import Scored
from .._objectives import ROUNDING
from .recipe import Find
from .tuning import PoolTuning

_NEAR_THE_TOP = 3  # a fresh result counts as a gain if fewer members than this are better


@dataclass(eq=False)
class Member:
    """A place in the pool. Each better child replaces its `find`."""

    find: Find
    failures: int = 0  # children in a row that gained too little
    tried: set[str] = field(default_factory=set)  # the moves that were made on this find


class Pool:
    """Each line's members narrow geometrically, so weak ones get little time and the best most."""

    def __init__(self) -> None:
        self.members: list[Member] = []
        self.leaders: dict[str, Member] = {}  # by line; a leader is still drawn after it has left
        self._spent: dict[str, list[float]] = defaultdict(list)  # the losses of those that left

    @property
    def best(self) -> Member | None:
        return min(self.leaders.values(), key=lambda member: member.find.best.loss, default=None)

    def of(self, line: str) -> list[Member]:
        return [member for member in self.members if member.find.line == line]

    def narrow(self, line: str, tuning: PoolTuning, progress: float, scale: float) -> bool:
        """Keep those that a line still has room for, the best first. Returns whether it is full."""
        narrowing = tuning.haste * max(0.0, progress - tuning.opening) / (1 - tuning.opening)
        room, price = math.ceil(tuning.size ** (1 - narrowing)), tuning.state_price * scale
        self.members.sort(key=lambda each: each.find.best.loss + price * each.find.best.states)
        for member in self.of(line)[room:]:
            self.members.remove(member)
        return len(self.of(line)) == room

    def draw(self, line: str, leader_chance: float, rng: np.random.Generator) -> Member:
        """Any member of a line, but more often a good one."""
        members = self.of(line)
        drawn = members[int(len(members) * rng.random() ** 2)]
        return self.leaders[line] if rng.random() < leader_chance else drawn

    def admit(self, find: Find, tuning: PoolTuning, scale: float) -> bool:
        """Take in a fresh result, unless its loss is known. Returns whether it is near the top."""
        known = [*self._spent[find.line], *(each.find.best.loss for each in self.of(find.line))]
        if any(math.isclose(find.best.loss, x, abs_tol=tuning.distinct * scale) for x in known):
            return False
        self.members.append(member := Member(find))
        self._rank(member, tuning, scale)
        return sum(loss < find.best.loss for loss in known) < _NEAR_THE_TOP

    def offer(self, parent: Member, child: Find | None, tuning: PoolTuning, scale: float) -> bool:
        """Put a better child in its parent's place. Returns whether the gain is notable."""
        gain = _gain(parent.find.best, child.best, tuning, scale) if child else -math.inf
        if child and gain >= 0:
            parent.find = child
            self._rank(parent, tuning, scale)
        parent.failures += 1
        if gain > tuning.notable_gain:
            parent.failures, parent.tried = 0, set()
        if parent.failures >= tuning.patience and parent in self.members:
            self.members.remove(parent)
            self._spent[parent.find.line].append(parent.find.best.loss)
        return gain > tuning.notable_gain

    def _rank(self, member: Member, tuning: PoolTuning, scale: float) -> None:
        old, new = self.leaders.setdefault(member.find.line, member).find.best, member.find.best
        if new.loss + tuning.state_price * scale * (new.states - old.states) <= old.loss:
            self.leaders[member.find.line] = member


def _gain(old: Scored, new: Scored, tuning: PoolTuning, scale: float) -> float:
    """By what share of the scale a child is better, less the price of its new states."""
    added = new.states - old.states
    if len(old.beats) == len(new.beats) == 1:
        return (old.loss - new.loss) / scale - tuning.state_price * added
    # A team is changed in one place at a time, so it is judged by the worst loss that changed.
    changed = np.abs(new.losses - old.losses) > ROUNDING * old.loss
    if not changed.any():
        return -math.inf
    before, after = old.losses[changed].max(), new.losses[changed].max()
    price = tuning.state_price * np.clip(added, 0, tuning.priced_states)
    return float((before - after) / max(before, after) - price)
