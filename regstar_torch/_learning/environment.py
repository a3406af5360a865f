"""A patrol as a Gymnasium environment."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from torch import Tensor

from .._base import Flags, Floats, InputError, Ints, needing, one_of, positive, public, show, whole
from .._evaluator import StateSpace
from .._graphs import Attributes, PatrolGraph, game_of
from .adversary import Adversary

try:
    from gymnasium import Env, spaces
except ImportError:  # `from regstar_torch import *` must work without the extra
    if not TYPE_CHECKING:
        Env, spaces = object, None


@public
class PatrolEnv(Env):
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
        self.graph, self._game = graph, game_of(graph).with_attack_times()
        self.history, self.max_steps = whole(history, "history"), whole(max_steps, "max_steps")
        self.render_mode = render_mode and one_of(render_mode, ("ansi",), "the render_mode")
        self._adversary = None
        if one_of(reward, ("average", "worst"), "the reward") == "worst":
            self._adversary = Adversary(self._game.cost, positive(temperature, "the temperature"))
        self._vertices = np.arange(self._game.vertices)
        self.action_space = spaces.Discrete(self._game.vertices)
        self.observation_space = spaces.MultiDiscrete(np.full(self.history, self._game.vertices))
        self._walk: Ints | None = None

    @cached_property
    def state_space(self) -> StateSpace:
        """The space on which a policy for this environment has an exact value."""
        return StateSpace.from_histories(self.graph, self.history)

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[Ints, dict[str, object]]:
        """Begin after a random walk, in the part of the graph where a patrol can stay.

        Args:
            seed: Makes the episode's draws repeat.
            options: Ignored.

        Returns:
            The observation, and a dict with the `action_mask`.
        """
        super().reset(seed=seed)
        game = self._game
        walk = [self.np_random.choice(np.flatnonzero(game.is_home))]
        while len(walk) < self.history:
            walk.append(self.np_random.choice(np.flatnonzero(self._allowed(walk[-1]))))
        self._walk, self._steps = np.array(walk), 0
        # For each attack that is still going on: its age, and its chance of not being detected yet.
        self._ages: Ints = np.zeros(0, np.int64)
        self._undetected: Floats = np.zeros((0, len(game.cost)))
        if self._adversary:
            self._adversary.call_off(forget=seed is not None)
        return self._walk.copy(), {"action_mask": self.action_masks().astype(np.int8)}

    def render(self) -> Any:
        """In the mode "ansi", the last visits as a line of text."""
        if self.render_mode is None:
            return None
        return " > ".join(str(self.graph.vertices[vertex]) for vertex in self._last_visits())

    def action_masks(self) -> Flags:
        """For each vertex, whether an edge leads there from which the patrol can come back."""
        return self._allowed(self._last_visits()[-1])

    def step(self, action: Any) -> tuple[Ints, float, bool, bool, dict[str, object]]:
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
        walk, allowed, game = self._last_visits(), self.action_masks(), self._game
        if isinstance(action, Tensor | np.ndarray) and math.prod(action.shape) == 1:
            action = action.item()
        if not self.action_space.contains(action):
            raise InputError(f"an action is a vertex's position in the graph, not {show(action)}")
        is_legal = bool(allowed[action])
        vertex = int(action if is_legal else self.np_random.choice(np.flatnonzero(allowed)))
        time = int(game.travel.between(walk[-1:], np.array([vertex]))[0])
        self._walk, self._steps = np.append(walk[1:], vertex), self._steps + 1
        by_attack = self._gains_until(vertex, time)
        gains = by_attack.sum(axis=0)
        loss = float(gains.mean())
        if self._adversary:
            loss = self._adversary.loss((*walk.tolist(), vertex), by_attack, len(self._ages))
        info = {"gains": gains, "time": time, "was_legal": is_legal}
        info["action_mask"] = self.action_masks().astype(np.int8)
        return self._walk.copy(), -loss, False, self._steps >= self.max_steps, info

    def __getstate__(self) -> Attributes:
        return {name: value for name, value in vars(self).items() if name != "_game"}

    def __setstate__(self, state: Attributes) -> None:
        vars(self).update({"_adversary": None} | state)  # which release 0.3 did not have
        self._game = game_of(self.graph)

    def _gains_until(self, vertex: int, time: int) -> Floats:
        """By attack and target, of those that end during a move. An arrival just in time counts."""
        game, (first, last) = self._game, self._game.windows
        ages = np.append(self._ages, 0)
        undetected = np.vstack([self._undetected, np.ones(len(game.cost))])
        ending = np.minimum(ages[:, None] + time, last + 1) - np.maximum(ages[:, None], first)
        gains = game.cost * undetected * ending.clip(min=0) / (last - first + 1)
        undetected *= 1 - game.chances(np.array([vertex]))
        going_on = ages + time <= last.max()
        self._ages, self._undetected = ages[going_on] + time, undetected[going_on]
        return gains

    def _allowed(self, vertex: int) -> Flags:
        joined = self._game.travel.between(np.array([vertex]), self._vertices) > 0
        return joined & (self._game.component == self._game.component[vertex])

    def _last_visits(self) -> Ints:
        if self._walk is None:
            raise InputError("call reset() before the first step")
        return self._walk
