"""What one defender walks, or several on one cycle, with the worst attacks on it alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._base import Floats, Ints
from .._budget import Stopwatch
from .._graphs import Game
from .chain import Chain
from .exact import Worst, worst_at_each_time, worst_attacks
from .lap import Lap

Loss = tuple[float, tuple[int, ...]]  # a chance of a miss, and the defenders who are lost for it


@dataclass(frozen=True, eq=False)
class Beat:
    """A chain, and the offsets of those who walk it. Its targets are in the team's order."""

    chain: Chain
    worst: Worst
    offsets: tuple[int, ...] = (0,)
    seconds: float = 0.0  # that its evaluation took
    kind: int = 0  # among unlike defenders, whose graph it is on
    after_losses: dict[tuple[int, int], list[Loss]] = field(default_factory=dict)  # a cache
    by_step: dict[int, Worst] = field(default_factory=dict)  # see `worst_at_each_step`

    @classmethod
    def of(
        cls, game: Game, chain: Chain, attacker: str, offsets: Sequence[int] = (0,), kind: int = 0
    ) -> "Beat":
        """Scored for protection."""
        watch = Stopwatch()
        if len(offsets) > 1:
            gaps = Lap(game, chain).gaps(offsets)
            worst = Worst(gaps.state, game.cost * gaps.miss)  # a cycle's moves go by their states
        else:
            (worst,) = worst_attacks(game, chain, attacker)
        return cls(chain, worst, tuple(offsets), watch.seconds, kind)

    def miss(self, game: Game) -> Floats:
        """By target, the chance that the worst attack is not detected."""
        return (self.worst.loss / game.cost).clip(0, 1)

    def worst_at_each_step(self, game: Game, attacker: str, targets: Ints) -> list[Worst]:
        """For each of these targets, the chance of a miss at each step of its range."""
        if len(new := targets[~np.isin(targets, list(self.by_step))]):
            if len(self.offsets) > 1:
                worsts = Lap(game, self.chain).worst_at_each_time(self.offsets, new)
            else:
                worsts = worst_at_each_time(game.with_targets(new), self.chain, attacker)
            self.by_step.update(zip(new.tolist(), worsts, strict=True))
        return [self.by_step[target] for target in targets.tolist()]


def defenders_in(beats: Iterable[Beat]) -> int:
    return sum(len(beat.offsets) for beat in beats)
