"""What one direct restart tries."""

from dataclasses import dataclass
from typing import Literal

from ..._evaluator import Chain
from ..recipe import Recipe

# "random" and "tour" start afresh. "turn", "grow" and "rebuild" change a parent around one place.
# "sketch" anneals a parent that is roughly right all over, and "widen" splits its states first.
Kind = Literal["random", "tour", "turn", "grow", "rebuild", "sketch", "widen"]


@dataclass(frozen=True)
class DirectRecipe(Recipe):
    """A climb on the game itself, for one defender or for several at once."""

    scale: float  # of every temperature
    kind: Kind = "random"
    size: int = 1  # of a random start's memory, or the effort spent on a tour
    edge_set: int = 0
    parents: tuple[Chain, ...] = ()  # one for each defender
    defenders: int = 1  # of a random start
    loss: float | None = None  # the least so far, for a tour to beat
    pace: tuple[float, ...] = ()  # the soft losses to keep up with, or be dropped
