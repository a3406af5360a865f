"""A trainable team."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from .._base import ATTACKERS, PatrolWarning, as_percent, one_of, public, warn
from .._evaluator import (
    CUTS,
    Memory,
    Move,
    StateSpace,
    checked_moves,
    lesser,
    memory_for,
    require_one_space,
    sigmas_of,
)
from .._graphs import PatrolGraph, aligned_game
from .._objectives import (
    TeamProtection,
    checked_survive,
    checked_team,
    misses_of_each,
    team_value,
    value_of_alike,
)
from .patrol import Patrol
from .strategy import Strategy, room_for
from .team import Team, as_team, checked_graphs, defenders_of, finished, parts_of

_ROUGH = 0.02  # the temperature of the misses that tell what each defender is needed for


@public
def to_team(
    spaces: Sequence[StateSpace],
    logits: Sequence[Tensor] | Tensor,
    *,
    survive: int = 0,
    attacker: str = "edge",
    cut: bool = True,
) -> Team:
    """Turn each defender's logits into a team with an exact value.

    Small probabilities are cut where that is best for the team, which may not be so for one alone.

    Args:
        spaces: A `StateSpace` for each defender, as for `team_value`.
        logits: For each defender, `[..., moves]` of its space.
        survive: How many defenders the attacker may remove.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        cut: Whether small probabilities may be cut. Without, it is the team as it is.

    Returns:
        The team, or of several the best one.

    Raises:
        InputError: The spaces do not go together, the logits do not fit them or hold NaN, or all
            the defenders may be lost.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> team = rs.to_team([space] * 3, torch.zeros(3, len(space.moves)), survive=1)
        >>> team.value < team.value_with_all
        True
    """
    rows, first = checked_team(spaces, logits, survive), require_one_space(spaces[0])
    axes = torch.broadcast_shapes(*(row.shape[:-1] for row in rows))
    rows = [row.detach().cpu().double().expand(*axes, -1) for row in rows]
    sigmas = list(map(sigmas_of, map(require_one_space, spaces), rows))
    with torch.no_grad():
        rough = misses_of_each(spaces, rows, _ROUGH, one_of(attacker, ATTACKERS, "attacker"))
    games = tuple(aligned_game(space.graph, first.graph, first.late) for space in spaces)
    layouts = [space._layout.in_game(game) for space, game in zip(spaces, games, strict=True)]
    objective = TeamProtection(games[0], attacker, survive, games)
    misses = np.stack(rough, -2).reshape(-1, len(spaces), len(first.graph.targets))
    teams = (
        objective.settle_team(layouts, [sigma[k] for sigma in sigmas], own, CUTS if cut else [0])
        for k, own in enumerate(misses)
    )
    return finished(
        [space.graph for space in spaces], lesser(*teams), attacker, first.late, survive
    )


@public
class TeamStrategy(nn.Module):
    """Independent defenders, as a module that any torch optimiser can train.

    Args:
        graph: The graph, or a list with one for each of unlike defenders.
        defenders: How many there are, up to 50. A list of graphs says that itself.
        memory: How many memory elements each vertex has: one number, or a mapping from vertex to
            number that defaults to 1.
        survive: How many defenders the attacker may remove.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        moves: The moves to hold, as for `StateSpace`; by default all.
        late: Allow for trips and stops that take longer by this share, as 0.1 or "10%".

    Attributes:
        members: A `Strategy` whose batch holds one strategy for each defender. With a list of
            graphs, it is a `ModuleList` of one `Strategy` each.

    Raises:
        InputError: There are too many defenders, the graphs do not go together, a move follows no
            edge, or a space is too large.

    Examples:
        >>> model = rs.TeamStrategy(rs.load_graph("example:office-1"), defenders=2)
        >>> (-model.soft_value(temperature=0.02)).backward()
        >>> model.logits.grad.shape, model.to_patrol().defenders
        (torch.Size([2, 26]), 2)
    """

    members: Strategy | nn.ModuleList
    survive = 0

    def __init__(
        self,
        graph: PatrolGraph | Sequence[PatrolGraph],
        defenders: int | None = None,
        memory: Memory = 1,
        *,
        survive: int = 0,
        attacker: str = "edge",
        moves: Iterable[Move] | None = None,
        late: float | str = 0.0,
    ) -> None:
        super().__init__()
        graphs, count = checked_graphs(graph, defenders)
        self.survive = checked_survive(survive, count)
        listed = None if moves is None else list(moves)
        with warnings.catch_warnings():  # what is out of reach for one may not be for several
            warnings.simplefilter("ignore", PatrolWarning)
            batch = None if isinstance(graph, Sequence) else count
            members = [
                Strategy(each, own, attacker=attacker, batch=batch, moves=listed, late=late)
                for each, own in zip(graphs, memory_for(graphs, memory), strict=True)
            ]
        self.members = members[0] if batch else nn.ModuleList(members)

    @classmethod
    def from_patrol(
        cls, team: Team | Patrol, memory: Memory | None = None, *, only_used: bool = False
    ) -> "TeamStrategy":
        """Make defenders who follow a team's patrols, to train them further.

        Args:
            team: A team or a patrol. Defenders who share a cycle become independent, with a
                warning.
            memory: Memory sizes, which must be at least the team's own. Those are the default.
            only_used: Leave the moves that no defender makes out of the space.

        Returns:
            A module with the team's graphs, attacker, lateness and `survive`.

        Raises:
            InputError: The memory is smaller than the team's, or the space is too large.
        """
        team = as_team(team)
        patrols = [defender.patrol for defender in defenders_of(team)]
        if len(patrols) > len(team.patrols):
            warn(
                "a TeamStrategy's defenders are independent, so those who share a cycle no longer "
                "keep their distances, and the team may be worth much less"
            )
        model = cls.__new__(cls)
        nn.Module.__init__(model)
        model.survive = team.survive
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PatrolWarning)
            if len(parts_of(team)) > 1:
                each = (Strategy.from_patrol(p, memory, only_used=only_used) for p in patrols)
                model.members = nn.ModuleList(each)
                return model
            sizes, moves = room_for(patrols, memory, only_used)
            sees, late = team.attacker, as_percent(team.late)
            members = Strategy(
                team.graph, sizes, attacker=sees, batch=len(patrols), moves=moves, late=late
            )
        members._follow(patrols)
        model.members = members
        return model

    @property
    def _each(self) -> list[Strategy]:
        return [each for each in self.members.modules() if isinstance(each, Strategy)]

    @property
    def spaces(self) -> list[StateSpace]:
        """Each defender's `StateSpace`."""
        if isinstance(self.members, Strategy):
            return [self.members.space] * len(self.members.logits)
        return [each.space for each in self._each]

    @property
    def space(self) -> StateSpace:
        """The `StateSpace` that all the defenders share, or the first one's if they are unlike."""
        return self.spaces[0]

    @property
    def logits(self) -> Tensor:
        """The parameter, `[defenders, moves]`. Unlike defenders have theirs in `members`."""
        if not isinstance(self.members, Strategy):
            raise TypeError("unlike defenders have logits of their own: members[k].logits")
        return self.members.logits

    def soft_value(self, temperature: float | Tensor = 0.02) -> Tensor:
        """Return `team_value` at `temperature`, for training."""
        if isinstance(members := self.members, Strategy):
            logits = checked_moves(members.space, members.logits, "logits")
            return value_of_alike(
                members.space, logits, temperature, members.attacker, self.survive
            )
        logits_of, sees = [each.logits for each in self._each], self._each[0].attacker
        return team_value(self.spaces, logits_of, temperature, survive=self.survive, attacker=sees)

    def forward(self, temperature: float | Tensor = 0.02) -> Tensor:
        """Return `soft_value(temperature)`, for `torch.compile` and `torch.func`."""
        return self.soft_value(temperature)

    def to_patrol(self) -> Team:
        """Return the team with its exact value, as `to_team` does."""
        rows = [row for each in self._each for row in each.logits.view(-1, each.logits.shape[-1])]
        return to_team(self.spaces, rows, survive=self.survive, attacker=self._each[0].attacker)
