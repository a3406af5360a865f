"""A trainable team."""

import warnings
from collections.abc import Iterable

import torch
from torch import Tensor, nn

from .._base import PatrolWarning, as_percent, public, warn
from .._evaluator import Memory, Move, StateSpace
from .._graphs import PatrolGraph
from .._objectives import TeamProtection, sigmas_of, soft_misses, soft_team_value
from .patrol import Patrol
from .strategy import Strategy, room_for
from .team import Team, as_team, checked_defenders


@public
class TeamStrategy(nn.Module):
    """Independent defenders, for any torch optimiser to train together.

    `members` is a `Strategy` whose batch holds one strategy for each defender.
    """

    def __init__(
        self,
        graph: PatrolGraph,
        defenders: int,
        memory: Memory = 1,
        *,
        attacker: str = "edge",
        moves: Iterable[Move] | None = None,
        late: float | str = 0.0,
    ) -> None:
        super().__init__()
        with warnings.catch_warnings():  # what is out of reach for one may not be for several
            warnings.simplefilter("ignore", PatrolWarning)
            self.members = Strategy(
                graph,
                memory,
                attacker=attacker,
                batch=checked_defenders(defenders),
                moves=moves,
                late=late,
            )

    @classmethod
    def from_patrol(
        cls, team: Team | Patrol, memory: Memory | None = None, *, only_used: bool = False
    ) -> "TeamStrategy":
        """Defenders who follow a team's patrols. The keywords are `Strategy.from_patrol`'s."""
        team = as_team(team)
        patrols = [
            p for p, offsets in zip(team.patrols, team.offsets, strict=True) for _ in offsets
        ]
        if len(patrols) > len(team.patrols):
            warn(
                "a TeamStrategy's defenders are independent, so those who share a cycle no longer "
                "keep their distances, and the team may be worth much less"
            )
        sizes, moves = room_for(patrols, memory, only_used)
        model = cls(
            team.graph,
            len(patrols),
            sizes,
            attacker=team.attacker,
            moves=moves,
            late=as_percent(team.late),
        )
        model.members._follow(patrols)
        return model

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
        objective = TeamProtection(space._layout.game, attacker)
        lineup = objective.settle_team([space._layout] * len(sigmas), list(sigmas), misses)
        return Team._of_lineup(space.graph, lineup, space.late)
