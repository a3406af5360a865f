"""A team's patrol as a PettingZoo environment."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, TypeVar

import numpy as np

from .._base import InputError, Ints, needing, public
from .._evaluator import StateSpace
from .._graphs import PatrolGraph
from .._patrols import checked_graphs
from .episode import Episode, Info

try:
    from gymnasium import spaces
    from pettingzoo import ParallelEnv
except ImportError:  # `from regstar_torch import *` must work without the extra
    if not TYPE_CHECKING:
        ParallelEnv, spaces = object, None

_Flags = dict[str, bool]
_Value = TypeVar("_Value")


@public
class TeamEnv(Episode, ParallelEnv):  # type: ignore[misc]
    """A PettingZoo environment in which each defender sees its own last visits and picks a vertex.

    The agents are "defender_0", "defender_1" and so on. Observations, actions and infos are those
    of `PatrolEnv`, and all get the same reward. A step lasts until the next defender arrives. One
    who is still on the way keeps its observation, and its mask allows only where it is going.

    Args:
        graph: The graph, or a list with one for each of unlike defenders.
        defenders: How many there are. A list of graphs says that itself.
        history: How many visits an observation holds.
        max_steps: An episode is truncated after this many steps, and never terminates.
        reward: "average" or "worst", as for `PatrolEnv`.
        temperature: For "worst".
        render_mode: None, or "ansi" for a line of text for each defender from `render()`.

    Raises:
        InputError: The graphs do not go together, attack times are unknown, or the extra `rl` is
            not installed.

    Examples:
        >>> env = rs.TeamEnv(rs.load_graph("example:office-1"), 2)
        >>> visits, infos = env.reset(seed=0)
        >>> actions = {agent: info["action_mask"].argmax() for agent, info in infos.items()}
        >>> visits, rewards, terminated, truncated, infos = env.step(actions)
        >>> logits = [torch.zeros(len(space.moves)) for space in env.state_spaces]
        >>> rs.to_team(env.state_spaces, logits).defenders
        2
    """

    metadata: ClassVar[dict[str, object]] = {"name": "regstar_team_v0", "render_modes": ["ansi"]}

    def __init__(
        self,
        graph: PatrolGraph | Sequence[PatrolGraph],
        defenders: int | None = None,
        history: int = 1,
        *,
        max_steps: int = 1000,
        reward: str = "average",
        temperature: float = 0.1,
        render_mode: str | None = None,
    ) -> None:
        if spaces is None:
            raise needing("rl", "TeamEnv")
        graphs, count = checked_graphs(graph, defenders)
        graphs *= count // len(graphs)
        Episode.__init__(self, graphs, history, max_steps, reward, temperature, render_mode)
        self.possible_agents = [f"defender_{k}" for k in range(count)]
        self.agents, self._rng = list[str](), np.random.default_rng()
        sizes = self._by_agent([game.vertices for game in self._games]).items()
        self.action_spaces = {agent: spaces.Discrete(size) for agent, size in sizes}
        self.observation_spaces = {
            a: spaces.MultiDiscrete([size] * self.history) for a, size in sizes
        }

    @cached_property
    def state_spaces(self) -> list[StateSpace]:
        """For each defender, the space on which `to_team` scores a policy of its own history."""
        made = {graph: StateSpace.from_histories(graph, self.history) for graph in {*self._graphs}}
        return [made[graph] for graph in self._graphs]

    def observation_space(self, agent: str) -> "spaces.MultiDiscrete":
        """Return that of `agent`: its last visits, as positions in its graph's vertices."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        """Return that of `agent`: the position of its next vertex."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[dict[str, Ints], dict[str, Info]]:
        """Return the first observations and infos. A `seed` makes the draws repeat, and `options`
        are ignored."""
        self._rng = self._rng if seed is None else np.random.default_rng(seed)
        self._begin(self._rng, forget=seed is not None)
        self.agents = list(self.possible_agents)
        return self._observations(), self._by_agent(
            list(map(self._mask_info, range(len(self.agents))))
        )

    def step(
        self, actions: Mapping[str, object]
    ) -> tuple[dict[str, Ints], dict[str, float], _Flags, _Flags, dict[str, Info]]:
        """Take `actions`, one for each agent. Return observations, rewards, terminations,
        truncations and infos. An action that a mask rules out is replaced by one that it allows."""
        if not self.agents:
            raise InputError("call reset() before the first step of an episode")
        for agent in {*self.agents} - actions.keys():
            raise InputError(f"there is no action for {agent}")
        reward, infos = self._play([actions[agent] for agent in self.agents], self._rng)
        agents, is_over = self.possible_agents, self._steps >= self.max_steps
        self.agents = [] if is_over else self.agents
        ends = dict.fromkeys(agents, False), dict.fromkeys(agents, is_over)
        return self._observations(), dict.fromkeys(agents, reward), *ends, self._by_agent(infos)

    def render(self) -> str | None:
        """In the mode "ansi", each defender's last visits as a line of text."""
        return self._text()

    def _observations(self) -> dict[str, Ints]:
        return self._by_agent([walk.copy() for walk in self._walks])

    def _by_agent(self, values: list[_Value]) -> dict[str, _Value]:
        return dict(zip(self.possible_agents, values, strict=True))
