"""Protection by a team, and how to get a good team from any σ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base import Floats
from .._budget import Budget
from .._evaluator import CUTS, Beat, Chain, Layout, Scored, Worst, joint_miss_of, worst_loss
from .._graphs import Game
from .descent import Descent
from .protection import Protection

_NO_EFFECT = 1e-3  # a defender who catches less than this does nothing for a target


@dataclass(frozen=True, eq=False)
class TeamProtection(Protection):
    """Protection by several independent defenders, whose chances of a miss multiply.

    Its soft loss is not `team_value`. Each defender in turn descends one defender's soft loss, on
    costs that are scaled by the others' soft misses after their worst loss. That needs one pass.
    """

    survive: int = 0
    games: tuple[Game, ...] = ()  # of unlike defenders, one each
    spares: Floats | None = None  # for a part of a team, the misses of the others who may be lost

    def of(self, defender: int) -> Protection:
        return Protection(self.games[defender] if self.games else self.game, self.attacker)

    def changed(self, change: Callable[[Game], Game]) -> "TeamProtection":
        return replace(self, game=change(self.game), games=tuple(map(change, self.games)))

    def beat(self, chain: Chain, offsets: Sequence[int] = (0,), kind: int = 0) -> Beat:
        return Beat.of(self.of(kind).game, chain, self.attacker, offsets, kind)

    def together(self, beats: Sequence[Beat]) -> Scored:
        if self.spares is None:
            return Scored.of(self.games or [self.game], beats, self.attacker, self.survive)
        misses = np.vstack([*(beat.miss(self.game) for beat in beats), self.spares])
        losses = self.game.cost * joint_miss_of(misses, self.survive)
        return Scored(tuple(beats), losses, worst_loss(self.game, losses))

    def descend(self, descent: Descent, temperatures: Floats, rates: Floats) -> float:
        if descent.misses is None:  # two steps on the spot, so that each knows of the others
            descent.misses = self._no_misses(len(descent.layouts))
            super().descend(descent, temperatures[[0, 0]], np.zeros(2))
        return super().descend(descent, temperatures, rates)

    def fix_support(self, descent: Descent, cuts: Sequence[float], budget: Budget) -> Scored:
        known = self._no_misses(len(descent.layouts)) if descent.misses is None else descent.misses
        return self.settle_team(descent.layouts, descent.sigmas, known, cuts)

    def _no_misses(self, defenders: int) -> Floats:
        """The rows that a descent begins with. The last stand for the others."""
        misses = np.ones((defenders + self.survive, len(self.game.cost)))
        return misses if self.spares is None else np.vstack([misses[:defenders], self.spares])

    def settle_team(
        self,
        layouts: Sequence[Layout],
        sigmas: Sequence[Floats],
        misses: Floats,
        cuts: Sequence[float] = CUTS,
    ) -> Scored:
        """As `settle`, with a cut for each defender. Rough `misses` tell which class helps most."""
        game, options = self.game, []
        for k, (layout, sigma) in enumerate(zip(layouts, sigmas, strict=True)):
            others = joint_miss_of(np.delete(misses, k, axis=0), self.survive)
            stakes = game.cost * others.clip(min=_NO_EFFECT**3)
            # An attack that this defender cannot affect would make all its classes look alike.
            stakes = np.where(misses[k] < 1 - _NO_EFFECT, stakes, _NO_EFFECT * stakes)
            options.append([self._beat(k, layout.with_cost(stakes), sigma, cut) for cut in cuts])

        def worst_first(beats: Sequence[Beat]) -> list[float]:
            shares = self.together(beats).losses / game.highest_cost
            return np.sort(shares)[::-1].round(12).tolist()

        chosen = list(min(zip(*options, strict=True), key=worst_first))
        for k, beats in enumerate(options):
            chosen = min(([*chosen[:k], beat, *chosen[k + 1 :]] for beat in beats), key=worst_first)
        return self.together(chosen)

    def _beat(self, defender: int, layout: Layout, sigma: Floats, cut: float) -> Beat:
        """The class that is best at the layout's stakes, scored at the real costs."""
        (beat,) = Protection(layout.game, self.attacker).settle(layout, sigma, (cut,)).beats
        loss = self.game.cost * beat.miss(layout.game)
        return replace(
            beat, worst=Worst(beat.worst.moment, loss), kind=defender if self.games else 0
        )
