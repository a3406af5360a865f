"""A trainable team."""

import warnings

import torch
from torch import Tensor, nn

from .._base import PatrolWarning, public
from .._evaluator import Memory, StateSpace
from .._graphs import PatrolGraph
from .._objectives import soft_misses, soft_team_value
from .lineup import settle_team
from .strategy import Strategy, sigmas_of
from .team import Team, checked_defenders


@public
class TeamStrategy(nn.Module):
    """Independent defenders, for any torch optimiser to train together.

    `members` is a `Strategy` whose batch holds one strategy for each defender.
    """

    def __init__(
        self, graph: PatrolGraph, defenders: int, memory: Memory = 1, *, attacker: str = "edge"
    ) -> None:
        super().__init__()
        with warnings.catch_warnings():  # what is out of reach for one may not be for several
            warnings.simplefilter("ignore", PatrolWarning)
            self.members = Strategy(
                graph, memory, attacker=attacker, batch=checked_defenders(defenders)
            )

    @property
    def space(self) -> StateSpace:
        return self.members.space

    @property
    def logits(self) -> Tensor:
        """Of shape `[defenders, moves]`."""
        return self.members.logits

    def soft_value(self, temperature: float | Tensor = 0.02) -> Tensor:
        """The team's value with every maximum made soft, in cost units. It guarantees nothing."""
        return soft_team_value(self.space, self.logits, temperature, self.members.attacker)

    def forward(self, temperature: float | Tensor = 0.02) -> Tensor:
        return self.soft_value(temperature)

    def to_patrol(self) -> Team:
        """The exactly evaluated team, with each defender's small probabilities cut."""
        space, attacker = self.space, self.members.attacker
        sigmas = sigmas_of(space, self.logits)
        with torch.no_grad():
            misses = soft_misses(space, self.logits.cpu().double(), 0.02, attacker).numpy()
        lineup = settle_team([space._layout] * len(sigmas), list(sigmas), misses, attacker)
        return Team._of_lineup(space.graph, lineup, attacker)
