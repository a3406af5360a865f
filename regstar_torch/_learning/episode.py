"""The rules that both environments play by: who may go where, and what the attacks gain."""

import math
from collections.abc import Sequence

import numpy as np
from torch import Tensor

from .._base import Flags, Floats, InputError, Ints, one_of, positive, show, whole
from .._graphs import Attributes, PatrolGraph, aligned_game
from .._stored import pickles
from .adversary import Adversary

Info = dict[str, object]


class Episode:
    """Defenders on one clock. A step lasts until the next of them arrives."""

    def __init__(
        self,
        graphs: Sequence[PatrolGraph],
        history: int,
        max_steps: int,
        reward: str,
        temperature: float,
        render_mode: str | None,
    ) -> None:
        self._graphs, self._walks = graphs, list[Ints]()
        self._take_games()
        self.history, self.max_steps = whole(history, "history"), whole(max_steps, "max_steps")
        self.render_mode = render_mode and one_of(render_mode, ("ansi",), "the render_mode")
        self._adversary = None
        if one_of(reward, ("average", "worst"), "the reward") == "worst":
            cost = self._games[0].cost
            self._adversary = Adversary(cost, positive(temperature, "the temperature"))

    def _take_games(self) -> None:
        first = self._graphs[0]
        self._games = [aligned_game(graph, first).with_attack_times() for graph in self._graphs]

    def _begin(self, rng: np.random.Generator, forget: bool) -> None:
        """After a random walk each, in the part of its graph where a patrol can stay."""
        self._walks, self._steps = [], 0
        for k, game in enumerate(self._games):
            walk = [rng.choice(np.flatnonzero(game.is_home))]
            while len(walk) < self.history:
                walk.append(rng.choice(np.flatnonzero(self._onward(k, walk[-1]))))
            self._walks.append(np.array(walk))
        self._trips: dict[int, tuple[int, int]] = {}  # of those on their way: where, and how soon
        # For each attack that is still going on: its age, and its chance of not being detected yet.
        self._ages: Ints = np.zeros(0, np.int64)
        self._undetected: Floats = np.zeros((0, len(self._games[0].cost)))
        if self._adversary:
            self._adversary.call_off(forget)

    def _allowed(self, k: int) -> Flags:
        if not self._walks:
            raise InputError("call reset() before the first step")
        if k in self._trips:
            return np.arange(self._games[k].vertices) == self._trips[k][0]
        return self._onward(k, self._walks[k][-1])

    def _onward(self, k: int, vertex: int) -> Flags:
        game = self._games[k]
        joined = game.travel.between(np.array([vertex]), np.arange(game.vertices)) > 0
        return joined & (game.component == game.component[vertex])

    def _play(
        self, actions: Sequence[object], rng: np.random.Generator
    ) -> tuple[float, list[Info]]:
        """Returns the reward, and what each defender is told."""
        masks = list(map(self._allowed, range(len(actions))))
        chosen = [_position(action, len(mask)) for action, mask in zip(actions, masks, strict=True)]
        moment = np.concatenate(self._walks).tolist()
        for k, (vertex, mask) in enumerate(zip(chosen, masks, strict=True)):
            if k not in self._trips:
                vertex = vertex if mask[vertex] else int(rng.choice(np.flatnonzero(mask)))
                times = self._games[k].travel.between(self._walks[k][-1:], np.array([vertex]))
                self._trips[k] = vertex, int(times[0])
            moment += self._trips[k][: 1 + (len(actions) > 1)]
        time, missed = min(left for _, left in self._trips.values()), np.ones(1)
        for k, (vertex, left) in list(self._trips.items()):
            self._trips[k] = vertex, left - time
            if left == time:
                del self._trips[k]
                self._walks[k] = np.append(self._walks[k][1:], vertex)
                missed = missed * (1 - self._games[k].chances(np.array([vertex]))[0])
        self._steps, by_attack = self._steps + 1, self._gains_within(time, missed)
        gains = by_attack.sum(axis=0)
        loss = float(gains.mean())
        if self._adversary:
            loss = self._adversary.loss(tuple(moment), by_attack, len(self._ages))
        legal = (bool(mask[vertex]) for vertex, mask in zip(chosen, masks, strict=True))
        told = ({"gains": gains, "time": time, "was_legal": each} for each in legal)
        return -loss, [info | self._mask_info(k) for k, info in enumerate(told)]

    def _mask_info(self, k: int) -> Info:
        return {"action_mask": self._allowed(k).astype(np.int8)}

    def _gains_within(self, time: int, missed: Floats) -> Floats:
        """By attack and target, of those that end during a step. An arrival just in time counts."""
        cost, (first, last) = self._games[0].cost, self._games[0].windows
        ages = np.append(self._ages, 0)
        undetected = np.vstack([self._undetected, np.ones(len(cost))])
        ending = np.minimum(ages[:, None] + time, last + 1) - np.maximum(ages[:, None], first)
        gains = cost * undetected * ending.clip(min=0) / (last - first + 1)
        going_on = ages + time <= last.max()
        self._ages, self._undetected = ages[going_on] + time, (undetected * missed)[going_on]
        return gains

    def _text(self) -> str | None:
        if self.render_mode is None:
            return None
        self._allowed(0)  # which refuses before a reset
        pairs = zip(self._graphs, self._walks, strict=True)
        return "\n".join(" > ".join(str(graph.vertices[v]) for v in walk) for graph, walk in pairs)

    def __getstate__(self) -> Attributes:
        return {name: value for name, value in vars(self).items() if name != "_games"}

    def __setstate__(self, state: Attributes) -> None:
        vars(self).update(pickles.of_environment(state))
        self._take_games()


def _position(action: object, vertices: int) -> int:
    if isinstance(action, Tensor | np.ndarray) and math.prod(action.shape) == 1:
        action = action.item()
    if not (isinstance(action, int | np.integer) and 0 <= action < vertices):
        raise InputError(f"an action is a vertex's position in the graph, not {show(action)}")
    return int(action)
