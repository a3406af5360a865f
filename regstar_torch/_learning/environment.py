"""A patrol as a Gymnasium environment."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._base import Flags, Ints, needing, public
from .._evaluator import StateSpace
from .._graphs import PatrolGraph
from .episode import Episode, Info

try:
    from gymnasium import Env, spaces
except ImportError:  # `from regstar_torch import *` must work without the extra
    if not TYPE_CHECKING:
        Env, spaces = object, None


@public
class PatrolEnv(Episode, Env):
    """A Gymnasium environment in which a defender sees its last visits and picks the next vertex.

    An observation is those visits, as positions in `graph.vertices` with the oldest first, like a
    row of `state_space.histories`. An action is the position of the next vertex.

    An attack on every target begins with every move. With `reward="average"`, the reward is minus
    what those that have just run out gained, as a mean over the targets. That trains towards a
    round that is good on average, and may be worth 0. With "worst", each attack counts by how well
    it has lately paid after the same observation and move. That trains towards `soft_value`, but
    the rewards are noisier, and change as the attacker learns. A seeded `reset` makes it forget.

    Every `info` has `action_mask`, which is `action_masks()` for the new observation, but in int8
    as `action_space.sample(mask=...)` takes it.

    Args:
        graph: The graph.
        history: How many visits an observation holds.
        max_steps: An episode is truncated after this many moves, and never terminates.
        reward: "average" or "worst".
        temperature: For "worst", as in `soft_value`. A lower one needs more moves to learn from.
        render_mode: None, or "ansi" for a line of text from `render()`.

    Raises:
        InputError: Attack times are unknown, or the extra `rl` is not installed.

    Examples:
        >>> env = rs.PatrolEnv(rs.load_graph("example:office-1"), history=3)
        >>> visits, info = env.reset(seed=0)
        >>> visits, reward, terminated, truncated, info = env.step(env.action_masks().argmax())
        >>> visits.shape, info["was_legal"]
        ((3,), True)
    """

    metadata: ClassVar[dict[str, object]] = {"render_modes": ["ansi"], "render_fps": 4}  # type: ignore[misc]

    def __init__(
        self,
        graph: PatrolGraph,
        history: int = 1,
        *,
        max_steps: int = 1000,
        reward: str = "average",
        temperature: float = 0.1,
        render_mode: str | None = None,
    ) -> None:
        if spaces is None:
            raise needing("rl", "PatrolEnv")
        Episode.__init__(self, [graph], history, max_steps, reward, temperature, render_mode)
        self.graph, vertices = graph, self._games[0].vertices
        self.action_space = spaces.Discrete(vertices)
        self.observation_space = spaces.MultiDiscrete(np.full(self.history, vertices))

    @cached_property
    def state_space(self) -> StateSpace:
        """The space on which a policy for this environment has an exact value."""
        return StateSpace.from_histories(self.graph, self.history)

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[Ints, Info]:
        """Begin after a random walk, in the part of the graph where a patrol can stay.

        Args:
            seed: Makes the episode's draws repeat.
            options: Ignored.

        Returns:
            The observation, and a dict with the `action_mask`.
        """
        super().reset(seed=seed)
        self._begin(self.np_random, forget=seed is not None)
        return self._walks[0].copy(), self._mask_info(0)

    def render(self) -> Any:
        """In the mode "ansi", the last visits as a line of text."""
        return self._text()

    def action_masks(self) -> Flags:
        """For each vertex, whether an edge leads there from which the patrol can come back."""
        return self._allowed(0)

    def step(self, action: object) -> tuple[Ints, float, bool, bool, Info]:
        """Move to the next vertex.

        Args:
            action: Its position in `graph.vertices`, as a number or a tensor. One that
                `action_masks()` rules out is replaced by a random one that it allows.

        Returns:
            The observation, the reward, False, whether the episode is truncated, and a dict with
            the `gains` by target, the move's `time` in steps, whether the action `was_legal`, and
            the `action_mask`.

        Raises:
            InputError: The action is no vertex's position, or `reset` has not been called.
        """
        reward, (info,) = self._play([action], self.np_random)
        return self._walks[0].copy(), reward, False, self._steps >= self.max_steps, info
