"""A patrol's states and moves, as SVG. Points are complex numbers."""

import cmath
from collections import defaultdict
from collections.abc import Hashable

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._base import InputError, show
from ..._evaluator import Move, State
from ..._patrols import Patrol
from ..rendering import render

_MOST_STATES, _MOST_MOVES = 40, 80  # beyond which arrows and figures hide each other
_RADIUS, _APART, _GAP = 13, 90, 130  # pixels: of a state, between two, and between two vertices
_BEND = 0.12  # of an arrow's length, so that the way back is another line
_LONGEST_NAME = 16
_COLOURS = "#2156a0 #c2540a #0a7f50 #8e44ad #c2185b #6b4226".split()  # by memory element


def diagram_of(patrol: Patrol, around: Hashable | None) -> str:
    every = patrol.transitions
    moves = {m: p for m, p in every.items() if around is None or around in (m[0][0], m[1][0])}
    if not moves:
        raise InputError(f"the patrol never visits {show(around)}")
    states = (
        [state for state in patrol.states if any(state in move for move in moves)]
        if len(moves) <= _MOST_MOVES
        else []
    )
    if not 0 < len(states) <= _MOST_STATES:
        advice = "name a vertex with --around" if around is None else "solve with less --memory"
        raise InputError(
            f"that is too much to draw: {len(moves):,} moves, where {_MOST_MOVES} between "
            f"{_MOST_STATES} states fit; {advice}"
        )
    groups, before = defaultdict(list), defaultdict(set)
    for state in states:
        groups[state[0]].append(state)
    for tail, head in every:
        before[head].add(tail[0])
    rings = {v: _APART / 2 / np.sin(np.pi / len(g)) if g[1:] else 0 for v, g in groups.items()}
    rooms = {vertex: ring + _RADIUS + (26 if ring else 9) for vertex, ring in rings.items()}
    centres = _centres(moves, rooms)
    at = {s: z for v, g in groups.items() for s, z in _on_ring(g, rings[v], centres, moves).items()}
    # What an element remembers shows in the vertices from which it is reached.
    after = {s: ", ".join(sorted(map(str, before[s]))) for s in states if patrol.memory[s[0]] > 1}
    captions = (at[state] + shift + 23j for state in after for shift in (-28, 0, 28))
    taken = [*at.values(), *captions, *(centres[v] - 1j * (rooms[v] + 10) for v in groups)]
    return render(
        "states.svg",
        width=round(max(760, *(centres[v].real + rooms[v] + 60 for v in groups))),
        height=round(max(centres[v].imag + rooms[v] + 30 for v in groups)),
        vertices=[(str(vertex), centres[vertex], rooms[vertex]) for vertex in groups],
        states=[(state[1], z, after.get(state, "")) for state, z in at.items()],
        arrows=[(a[1], _arrow(at[a], at[b], p, taken)) for (a, b), p in moves.items()],
        colours=_COLOURS,
        radius=_RADIUS,
        longest=_LONGEST_NAME,
        around=around,
    )


def _centres(moves: dict[Move, float], rooms: dict[Hashable, float]) -> dict[Hashable, complex]:
    """As near as their discs allow, with the long axis across the page."""
    used = nx.Graph(
        (tail[0], head[0], {"weight": rooms[tail[0]] + rooms[head[0]] + _GAP})
        for tail, head in moves
    )
    places = nx.kamada_kawai_layout(used)
    points, room = np.array([complex(*places[v]) for v in rooms]), np.array(list(rooms.values()))
    points = (points - points.mean()) * cmath.exp(
        -0.5j * cmath.phase(((points - points.mean()) ** 2).sum())
    )
    apart, needed = abs(points - points[:, None]) + np.eye(len(room)), room + room[:, None] + _GAP
    points *= np.median((needed / apart.clip(1e-3) * ~np.eye(len(room), dtype=bool)).max(axis=1))
    for _ in range(200):  # push apart those that are still too near
        between = points[:, None] - points + 1e-3j * np.subtract.outer(*[range(len(room))] * 2)
        points += (
            np.exp(1j * np.angle(between)) * (needed - abs(between)).clip(0) * (between != 0)
        ).sum(1) / 4
    points -= (points.real - room).min() - 60 + 1j * ((points.imag - room).min() - 40)
    return dict(zip(rooms, points.tolist(), strict=True))


def _on_ring(
    states: list[State], ring: float, centres: dict[Hashable, complex], moves: dict[Move, float]
) -> dict[State, complex]:
    """Each state takes the place that is nearest to where its moves lead and come from."""
    places = centres[states[0][0]] + ring * np.exp(
        2j * np.pi * (np.arange(len(states)) + 0.5) / len(states)
    )
    ends = [[centres[end[0]] for move in moves if s in move for end in move] for s in states]
    lengths = [abs(places[:, None] - np.array(own)).sum(axis=1) for own in ends]
    return dict(zip(states, places[linear_sum_assignment(lengths)[1]].tolist(), strict=True))


def _arrow(tail: complex, head: complex, p: float, taken: list[complex]) -> dict[str, object]:
    """A cubic curve. Its figure goes furthest from all that is `taken`, and joins that."""
    span = head - tail
    first, second = (tail + span * (along + 1j * _BEND) for along in (1 / 3, 2 / 3))
    if not span:  # a wait
        first, second = tail - 30 - 50j, tail + 30 - 50j
    ends = [
        end + _RADIUS * (near - end) / abs(near - end)
        for end, near in ((tail, first), (head, second))
    ]
    t = np.linspace(0.25, 0.65, 9)
    along = (1 - t) ** 3 * tail + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * head
    spot = along[abs(along[:, None] - np.array(taken)).min(axis=1).clip(max=45).argmax()]
    taken += [spot] * (p < 1)
    figure = "" if p == 1 else "<1%" if p < 0.005 else ">99%" if p >= 0.995 else f"{p:.0%}"
    return {"points": [ends[0], first, second, ends[1]], "p": p, "figure": figure, "spot": spot}
