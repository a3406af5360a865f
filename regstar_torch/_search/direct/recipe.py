"""What one direct restart tries."""

from dataclasses import dataclass
from typing import Literal

from ..._patrols import Chain
from ..recipe import Recipe

Kind = Literal["random", "tour", "shake", "turn", "grow", "rebuild", "widen", "settle"]


@dataclass(frozen=True)
class DirectRecipe(Recipe):
    kind: Kind = "random"
    size: int = 1  # of a random start's memory, or the effort spent on a tour
    edge_set: int = 0
    parent: Chain | None = None
    heat: float = 1.0  # scales every temperature
    pace: tuple[float, ...] = ()  # the soft values to keep up with, or be dropped
