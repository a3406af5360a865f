"""All that the search knows of what it minimises."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from .._base import Flags, Floats, Ints
from .._budget import Budget, Stopwatch
from .._evaluator import CUTS, Beat, Chain, Layout, Scored, Worst
from .._graphs import Game, PatrolGraph, Rules
from .descent import Descent, Start

ROUNDING = 1e-12  # losses that differ by less than this share are equal


class GrowthCourse(NamedTuple):
    """Each round of a growth of memory. `Round` in csrc/search/growth.h explains the fields."""

    steps: Ints
    rate: Floats
    stiffness: Floats
    following: Floats
    states: Floats
    cut: Floats
    failing: Floats
    blur: Floats
    weighted: Flags


class Objective(ABC):
    """A loss to make small: the most that any attack gains, over the moves that a patrol makes.

    A new objective gives `losses`, `descend` and `scale`. By default nothing is pruned for it.
    """

    game: Game
    name: str
    measure, best = "loss", "least loss"  # what users are shown; see `shown`
    on_large_games: Literal["stretches", "rounds"] | None = None  # the search that serves it there

    # How to score a finished patrol exactly.

    @abstractmethod
    def losses(self, chain: Chain) -> Floats:
        """What each attack gains if it begins with each move: `[moves, attacks]`, in float64."""

    def worst(self, chain: Chain) -> Worst:
        return Worst.of(self.losses(chain))

    def loss_of(self, worst: Worst) -> float:
        return float(worst.loss.max())

    def loss_given(self, protection: Scored) -> float:
        """The loss of a patrol that is already scored for protection."""
        return self.score(protection.chain).loss

    # What to tell the user.

    def shown(self, loss: float) -> float:
        return loss

    def metadata(self, loss: float) -> dict[str, str | float | None]:
        """For the file of a patrol that was made for it."""
        return {"objective": self.name, "loss": loss if loss < math.inf else None}

    def why_no_good(self, graph: PatrolGraph, defenders: int, late: float) -> str:
        return f"the objective {self.name} was infinite or NaN for every patrol that was tried"

    def warn_in_advance(self, graph: PatrolGraph) -> None:  # noqa: B027
        """Of what one defender cannot achieve."""

    # How to climb it.

    def of(self, defender: int) -> "Objective":
        """What one defender of a team would face alone."""
        return self

    def descent(self, chains: Sequence[Chain], scale: float, weighted: bool) -> Descent:
        """From a chain for each defender, on its own moves."""
        starts = [Start(c.layout(self.of(k).game), np.log(c.p)) for k, c in enumerate(chains)]
        return Descent(starts, scale, weighted)

    def try_on(self, walk: Chain) -> None:  # noqa: B027
        """Before a search: refuse what it could not climb, given a plain random walk."""

    @abstractmethod
    def descend(self, descent: Descent, temperatures: Floats, rates: Floats) -> float:
        """Take a step for each temperature. Returns the soft loss before the last."""

    def step_seconds(self, layout: Layout) -> float:
        """A cautious guess, for before any step has been timed."""
        return math.inf

    @property
    def growth_work(self) -> float:
        """What `grow` costs for each move and step, or infinity if there is no such stage."""
        return math.inf

    def grow(
        self, start: Chain, edges: Ints, caps: Ints, course: GrowthCourse, seed: int, budget: Budget
    ) -> tuple[Chain | None, int]:
        """Add moves and states on a sparse support. Returns the result and its number of steps."""
        return None, 0

    # Its scale.

    @abstractmethod
    def scale(self, best: Scored | None) -> float:
        """About how much the attacks differ on patrols that are as good as this one.

        It changes in powers of 2, since soft losses compare only at equal temperatures.
        """

    @property
    def greatest_loss(self) -> float:
        """The loss of a patrol that does no good at all."""
        return math.inf

    # What may be pruned for it.

    @property
    def least_loss(self) -> float:
        """No patrol loses less, so the search may stop there."""
        return -math.inf

    def least_loss_keeping(self, rules: Rules) -> float:
        return self.least_loss

    def usable_edges(self) -> Flags:
        """One strongly connected set of edges, outside which a patrol has nothing to gain."""
        return self.game.home_edges

    def deadlines(self, loss: float) -> Floats | None:
        """The longest time that a round may leave between its visits to each target, if it is to
        lose no more than this. It is infinite for a target that can be given up."""
        return None

    @property
    def coarsest_unit(self) -> float:
        """How many steps of the clock `coarsened` can merge without much harm."""
        return 1.0

    def coarsened(self, unit: float, hurry: float = 1.0) -> "Objective":
        """On a clock with longer steps, where attacks take the share `hurry` of their time."""
        return self

    # What follows from those.

    def best_class(self, layout: Layout, p: Floats) -> tuple[Flags, Worst]:
        """The states of the closed class that loses least, and the worst attacks on it alone."""
        chain = Chain.of_layout(layout, p)
        classes = chain.classes
        members = (classes == label for label in np.unique(classes[classes >= 0]))
        scored = ((states, self.worst(chain.within(states))) for states in members)
        return min(scored, key=lambda pair: pair[1].loss.max())

    def score(self, chain: Chain) -> Scored:
        """The best closed class of a chain, as it is."""
        return self.settle(chain.layout(self.game), chain.p, (0.0,))

    def settle(
        self,
        layout: Layout,
        sigma: Floats,
        cuts: Sequence[float] = CUTS,
        budget: Budget | None = None,
    ) -> Scored:
        """Cut small probabilities where that gives the least exact loss, and keep the best class.

        Of equally good cuts the first wins. Once the budget has passed, the others are skipped.
        """
        share = sigma / np.maximum(layout.row_maxima(sigma), np.finfo(float).tiny)[layout.tail]
        best, seen = None, set()
        for cut in cuts:
            used = share > cut
            if (count := int(used.sum())) in seen:
                continue
            seen.add(count)
            p, watch = layout.normalised(sigma * used), Stopwatch()
            states, worst = self.best_class(layout, p)
            loss = self.loss_of(worst)
            if best is None or loss + ROUNDING * abs(loss) < best.loss:
                chain = Chain.of_layout(layout, p).within(states)
                best = Scored((Beat(chain, worst, seconds=watch.seconds),), worst.loss, loss)
            if budget and budget.passed():
                break
        assert best is not None
        return best

    def fix_support(self, descent: Descent, cuts: Sequence[float], budget: Budget) -> Scored:
        """`settle` for where a descent stands."""
        return self.settle(descent.layouts[0], descent.sigmas[0], cuts, budget)


def nearest_power_of_two(number: float) -> float:
    return float(2 ** np.round(np.log2(number)))
