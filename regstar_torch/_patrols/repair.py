"""Fits a patrol to a graph whose sites or edges have changed."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from .._base import InputError, Ints, listing, show
from .._evaluator import Chain
from .._graphs import PatrolGraph, SiteChanges, data_of, game_of
from .patrol import Patrol, beat_of


class Repair:
    """A patrol's moves on a new graph. `changes` says in words what had to be done."""

    def __init__(self, patrol: Patrol, graph: PatrolGraph, sites: SiteChanges) -> None:
        self._graph, self._game = graph, game_of(graph)
        self.changes: list[str] = []
        number = {old: data_of(graph).stops.get(new, -1) for old, new in sites.name_now.items()}
        self._vertex = [number.get(name, -1) for name, _ in patrol.states]
        self._rows: dict[int, dict[int, float]] = defaultdict(dict)
        for tail, head, p in beat_of(patrol).chain.moves:
            self._rows[tail][head] = p
        gone = {state for state, vertex in enumerate(self._vertex) if vertex < 0}
        names = dict.fromkeys(patrol.states[state][0] for state in sorted(gone))
        self._note("it passes over the sites that are gone", list(names))
        for state in gone:
            self._skip(state, list(self._rows))
            del self._rows[state]
        self._drop_waits()
        closed = [self._route(tail, head) for tail, head in self._illegal()]
        known, before = patrol.graph.edges, {new: old for old, new in sites.name_now.items()}
        edges = dict.fromkeys((u, v) for u, v in closed if (before.get(u), before.get(v)) in known)
        self._note("it avoids the edges that are closed", list(edges))

    def add_targets(self, names: list[Hashable]) -> None:
        """Visit each one's best lookout from the vertex where the detour is shortest."""
        game, graph, added = self._game, self._graph, []
        number = {target: k for k, target in enumerate(graph.targets)}
        for name in names:
            site = game.best_lookout[number[name]]
            visited = np.array(self._vertex)[list(self._rows)]
            if site < 0 or game.guarded_from(visited)[number[name]]:
                continue
            moves = self._moves()
            tail, head = (np.array(self._vertex)[moves[end]] for end in (0, 1))
            inward = game.travel.paths(site, inward=True).time
            outward = game.travel.paths(site).time
            detour = inward[tail] + outward[head] - game.travel.between(tail, head)
            worst = np.full(game.vertices, -np.inf)
            np.maximum.at(worst, tail, detour)
            if worst[host := tail[worst[tail].argmin()]] == np.inf:
                continue
            for state in [state for state in self._rows if self._vertex[state] == host]:
                self._rows[state] = {self._new_state(site, self._rows[state]): 1.0}
            for move in self._illegal():
                self._route(*move)
            added.append(name)
        self._note("it visits the new targets", added)

    @property
    def chain(self) -> Chain:
        """The states from which it can go on for ever."""
        while stuck := {state for state, row in self._rows.items() if not row}:
            rows = ((state, row) for state, row in self._rows.items() if state not in stuck)
            self._rows = {s: {h: p for h, p in row.items() if h not in stuck} for s, row in rows}
        if not self._rows:
            raise InputError("the start has no cycle that this graph allows, even with detours")
        states, (tail, head) = np.array(sorted(self._rows)), self._moves()
        p = np.array([p for row in self._rows.values() for p in row.values()])
        tail, head = np.searchsorted(states, (tail, head))
        return Chain.of(np.array(self._vertex)[states], tail, head, p)

    @property
    def origins(self) -> list[int]:
        """The place of each of the chain's states among the patrol's. New ones come after those."""
        return sorted(self._rows)

    def _moves(self) -> Ints:
        moves = [(tail, head) for tail, row in self._rows.items() for head in row]
        return np.array(moves, np.int64).reshape(-1, 2).T

    def _illegal(self) -> list[list[int]]:
        moves = self._moves()
        return moves.T[self._game.travel.between(*np.array(self._vertex)[moves]) == 0].tolist()

    def _skip(self, state: int, tails: list[int]) -> None:
        """Moves from these tails into a state go straight to where it leads."""
        onward = {head: p for head, p in self._rows[state].items() if head != state}
        total = sum(onward.values())
        for row in (self._rows[tail] for tail in tails if state in self._rows[tail]):
            into = row.pop(state)
            for head, p in onward.items():
                row[head] = row.get(head, 0) + into * p / total

    def _drop_waits(self) -> None:
        """A way into a dead end that is gone leaves two visits to one vertex in a row."""
        crowd = defaultdict(list)
        for state in self._rows:
            crowd[self._vertex[state]].append(state)
        waits = {self._vertex[a] for a, b in self._illegal() if self._vertex[a] == self._vertex[b]}
        for vertex in waits:
            for state in crowd[vertex]:
                self._skip(state, crowd[vertex])

    def _route(self, tail: int, head: int) -> tuple[Hashable, Hashable]:
        """Replace a move by the fastest way between its ends, or drop it if there is none."""
        first, last, p = self._vertex[tail], self._vertex[head], self._rows[tail].pop(head)
        if first != last and (paths := self._game.travel.paths(first)).time[last] < np.inf:
            for passed in paths.to_root(last)[1:-1]:
                head = self._new_state(passed, {head: 1.0})
            self._rows[tail][head] = p
        return self._graph.vertices[first], self._graph.vertices[last]

    def _new_state(self, vertex: int, row: dict[int, float]) -> int:
        self._rows[len(self._vertex)] = row
        self._vertex.append(vertex)
        return len(self._vertex) - 1

    def _note(self, change: str, names: list[Hashable]) -> None:
        if names:
            self.changes.append(f"{change} ({listing(map(show, names), 5)})")
