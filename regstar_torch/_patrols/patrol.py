"""A finished strategy with its exact value."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from .._base import (
    ATTACKERS,
    Flags,
    InputError,
    PathLike,
    as_float,
    as_percent,
    lateness,
    one_of,
    public,
    show,
)
from .._evaluator import Chain, Move, State, checked_state, numbered
from .._graphs import PatrolGraph, adjacency, require_graph
from .._objectives import DetectionTime, Objective, Protection, Worst, worst_loss
from . import patrol_file

_TOLERANCE = 1e-9  # on row sums


@public
class Attack(NamedTuple):
    """The best moment to attack a target. `next_state` is None for the vertex attacker."""

    target: Hashable
    state: State
    next_state: State | None
    loss: float  # the attacker's expected gain
    caught: float  # the probability of detection


@public
class Patrol:
    """A strategy given as a table from moves to probabilities, evaluated exactly in float64.

    A move is `((vertex, memory), (vertex, memory))`. Only what can be reached from `start` is
    kept. Without a `start`, the patrol is the closed class of the table that protects best.
    `metadata` is saved with it, and must be fit for JSON. With `late`, such as 0.1 or "10%", the
    value is for trips and stops that all take that much longer.
    """

    def __init__(
        self,
        graph: PatrolGraph,
        transitions: Mapping[Move, float],
        *,
        start: State | None = None,
        attacker: str = "edge",
        metadata: Mapping[str, Any] | None = None,
        late: float | str = 0.0,
    ) -> None:
        self._take(graph, transitions, start, attacker, lateness(late))
        self.metadata = dict(metadata or {})
        self._worst = Protection(self._game, attacker).worst(self._chain, threaded=True)

    def _take(
        self,
        graph: PatrolGraph,
        transitions: Mapping[Move, float],
        start: Any,
        attacker: str,
        late: float,
    ) -> None:
        self._graph, self._late = require_graph(graph), late
        self._game = graph._game.if_late(late)
        self._attacker = one_of(attacker, ATTACKERS, "attacker")
        states, chain = _chain_of(graph, transitions)
        if start is None:
            _check_rows(states, chain, np.ones(chain.states, bool))
            judge: Objective = Protection(self._game, attacker)
            if not graph._game.has_attack_times:
                judge = DetectionTime(graph, attacker)
            kept = judge.best_class(chain.layout(self._game), chain.p)[0]
            self._start = states[int(kept.argmax())]
        else:
            self._start = checked_state(graph, start)
            kept = _reachable(states, chain, self._start)
            _check_rows(states, chain, kept)
        self._states = tuple(states[state] for state in np.flatnonzero(kept))
        self._chain = chain.within(kept)

    @classmethod
    def _of_chain(
        cls,
        graph: PatrolGraph,
        chain: Chain,
        attacker: str,
        worst: Worst | None = None,
        late: float = 0,
    ) -> "Patrol":
        """The patrol of a closed class, with its memory elements numbered from 0."""
        pairs = zip(chain.vertex.tolist(), chain.memory_elements().tolist(), strict=True)
        states = [(graph.vertices[vertex], element) for vertex, element in pairs]
        table = _table(states, chain)
        if worst is None:
            return cls(graph, table, start=states[0], attacker=attacker, late=as_percent(late))
        patrol = cls.__new__(cls)
        patrol._take(graph, table, states[0], attacker, late)
        given, own = (table, patrol.transitions) if attacker == "edge" else (states, patrol.states)
        place = {moment: number for number, moment in enumerate(own)}
        renumbered = np.array([place[moment] for moment in given])[worst.moment]
        patrol.metadata, patrol._worst = {}, Worst(renumbered, worst.loss)
        return patrol

    @property
    def graph(self) -> PatrolGraph:
        return self._graph

    @property
    def attacker(self) -> str:
        return self._attacker

    @property
    def late(self) -> float:
        """By what share every trip may take longer, for the value still to hold."""
        return self._late

    @property
    def start(self) -> State:
        return self._start

    @property
    def states(self) -> tuple[State, ...]:
        return self._states

    @property
    def transitions(self) -> dict[Move, float]:
        """The positive probabilities."""
        return _table(self._states, self._chain)

    @property
    def memory(self) -> dict[Hashable, int]:
        """How many memory elements each visited vertex has."""
        return {vertex: element + 1 for vertex, element in self._states}

    @property
    def value(self) -> float:
        """The highest cost, less the most that the attacker can expect to gain.

        It is NaN if the attack times are unknown.
        """
        game = self._graph._game
        loss = worst_loss(game, self._worst.loss) if game.has_attack_times else math.nan
        return game.highest_cost - loss

    def value_if_late(self, late: float | str) -> float:
        """The exact value if every trip and stop takes longer by this share, as 0.1 or "10%"."""
        game = self._graph._game.with_attack_times()
        (worst,) = self._worst_if_late([lateness(late)])
        return game.highest_cost - worst_loss(game, worst.loss)

    def _worst_if_late(self, lates: Sequence[float]) -> list[Worst]:
        objective = Protection(self._graph._game, self._attacker)
        found = objective.worst_if_late(self._chain, lates, threaded=True)
        return [self._worst if k == self._late else w for k, w in zip(lates, found, strict=True)]

    @cached_property
    def attacks(self) -> tuple[Attack, ...]:
        """The best attack on each target, the most damaging first."""
        self._graph._game.with_attack_times()
        return tuple(map(self._attack_on, np.argsort(-self._worst.loss, kind="stable").tolist()))

    def _attack_on(self, target: int) -> Attack:
        moment, cost = self._worst.moment[target], float(self._graph._game.cost[target])
        sees_move = self._attacker == "edge"
        state = self._states[self._chain.tail[moment] if sees_move else moment]
        next_state = self._states[self._chain.head[moment]] if sees_move else None
        loss = min(max(float(self._worst.loss[target]), 0.0), cost)
        return Attack(self._graph.targets[target], state, next_state, loss, 1 - loss / cost)

    @cached_property
    def _damages(self) -> tuple[Attack, ...]:
        """As `attacks`, with each one's loss under the objective "detection-time"."""
        chain, worst = self._chain, DetectionTime(self._graph, self._attacker).worst(self._chain)
        tails, heads = chain.tail[worst.moment].tolist(), chain.head[worst.moment].tolist()
        onward = [self._states[head] if self._attacker == "edge" else None for head in heads]
        attacks = (
            Attack(target, self._states[tail], head, loss, float(loss < math.inf))
            for target, tail, head, loss in zip(
                self._graph.targets, tails, onward, worst.loss.tolist(), strict=True
            )
        )
        return tuple(sorted(attacks, key=lambda attack: -attack.loss))

    @property
    def deterministic_update(self) -> bool:
        """Whether the state and the next vertex always fix the next memory element."""
        chain = self._chain
        choices = chain.tail * len(self._graph.vertices) + chain.vertex[chain.head]
        return len(np.unique(choices)) == len(choices)

    @property
    def strongly_connected(self) -> bool:
        return not self._chain.classes.any()

    @property
    def tight(self) -> bool:
        """Whether `value` is exact, not just a lower bound, if the memory cannot be seen.

        This is the paper's Claim 1.
        """
        return self.deterministic_update and self.strongly_connected

    def save(self, path: PathLike) -> None:
        """Write the patrol with its graph as JSON, atomically."""
        entries = [patrol_file.Entry(self.transitions, self._start)]
        parts = self._graph, entries, self._attacker, self.value, self.metadata
        patrol_file.write(path, patrol_file.Contents(*parts, late=self._late))

    def __repr__(self) -> str:
        sizes = f"{self._chain.states} states, {len(self._chain.p)} moves"
        return f"Patrol(value={self.value:.6g}, {self._attacker} attacker, {sizes})"

    def __getstate__(self) -> dict[str, Any]:
        names = "graph", "transitions", "start", "attacker", "metadata"
        late = {"late": as_percent(self._late)} if self._late else {}
        return {name: getattr(self, name) for name in names} | late

    def __setstate__(self, state: dict[str, Any]) -> None:
        Patrol.__init__(self, **state)


def require_patrol(patrol: Any) -> Patrol:
    if not isinstance(patrol, Patrol):
        hint = "; a team has .patrols and .walkers()" * hasattr(patrol, "walkers")
        raise TypeError(f"expected a Patrol, not {type(patrol).__name__}{hint}")
    return patrol


def _table(states: list[State] | tuple[State, ...], chain: Chain) -> dict[Move, float]:
    moves = zip(chain.tail.tolist(), chain.head.tolist(), chain.p.tolist(), strict=True)
    return {(states[tail], states[head]): p for tail, head, p in moves}


def _chain_of(graph: PatrolGraph, transitions: Mapping[Move, float]) -> tuple[list[State], Chain]:
    used = {}
    for move, p in transitions.items():
        if not 0 <= as_float(p) < math.inf:
            raise InputError(f"the move {show(move)} has the probability {show(p)}")
        if p > 0:
            used[move] = float(p)
    if not used:
        raise InputError("the patrol has no transitions")
    states, vertex, tail, head = numbered(graph, list(used))
    order = np.lexsort((head, tail))
    return states, Chain(vertex, tail[order], head[order], np.array(list(used.values()))[order])


def _reachable(states: list[State], chain: Chain, start: State) -> Flags:
    if start not in states:
        raise InputError(f"no transition leaves the start state {show(start)}")
    matrix = adjacency(chain.states, chain.tail, chain.head, chain.p)
    reached = np.zeros(chain.states, bool)
    reached[breadth_first_order(matrix, states.index(start), return_predecessors=False)] = True
    return reached


def _check_rows(states: list[State], chain: Chain, which: Flags) -> None:
    sums = np.bincount(chain.tail, chain.p, chain.states)
    for state in np.flatnonzero(which & (abs(sums - 1) > _TOLERANCE)):
        raise InputError(
            f"the probabilities out of {show(states[state])} sum to {sums[state]}, not 1"
        )
