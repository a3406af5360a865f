"""What one restart of a team tries."""

from dataclasses import dataclass
from typing import Any, Literal

from ..._base import Floats, Ints
from ..._objectives import Beat
from ..recipe import Problem, Recipe
from .game import Subgame


@dataclass(frozen=True)
class TeamRecipe(Recipe):
    """New beats for some defenders: from scratch, on moved borders, or by a joint climb."""

    change: Literal["draft", "shift", "climb", "polish"]
    defenders: int
    targets: Ints  # that these defenders see to
    stakes: Floats  # each target's cost, times the misses of the other defenders
    loss: float  # to aim for
    beats: tuple[Beat, ...] = ()  # to replace
    districts: tuple[Ints, ...] = ()  # the targets of each, after a shift


@dataclass(frozen=True)
class Response(Recipe):
    """A restart of one defender's own search, against what the others leave."""

    subgame: Subgame
    problem: Problem
    inner: Any
