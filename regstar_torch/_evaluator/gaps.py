"""The longest that a patrol can leave a vertex alone. It depends only on which moves exist."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch

from .._base import Floats, Ints
from .._bindings import operators
from .._graphs import Game, Rules
from .beat import Beat
from .chain import Chain
from .lap import Lap

_WAITS_AT_ONCE = 10_000_000  # vertices times states


def longest_waits(game: Game, chain: Chain, vertices: Ints, since: bool = False) -> Floats:
    """`[vertices, states]`: the most planned steps from leaving a state until the next arrival.

    With `since`, it is from the last arrival until coming to the state.
    """
    ends = (chain.head, chain.tail) if since else (chain.tail, chain.head)
    arrays = chain.vertex, np.stack([*ends, chain.times(game)]), vertices
    return operators.longest_waits(*(torch.from_numpy(array.copy()) for array in arrays)).numpy()


def gaps_of(game: Game, chain: Chain, offsets: Sequence[int], vertices: Ints) -> Floats:
    """For one defender, or for those who share a cycle. It is infinite where there is no limit."""
    gaps, visited = np.full(len(vertices), np.inf), np.flatnonzero(np.isin(vertices, chain.vertex))
    if len(offsets) > 1:
        gaps[visited] = Lap(game, chain).longest_gaps(offsets)[vertices[visited]]
        return gaps
    for some in np.array_split(visited, 1 + len(visited) * chain.states // _WAITS_AT_ONCE):
        gaps[some] = longest_waits(game, chain, vertices[some]).max(axis=1)
    return gaps


def longest_gaps(game: Game, beats: Iterable[Beat], vertices: Ints) -> Floats:
    """In planned steps. Independent defenders may all be away at once, so only the best counts."""
    gaps = (gaps_of(game, beat.chain, beat.offsets, vertices) for beat in beats)
    return np.min([np.full(len(vertices), np.inf), *gaps], axis=0)


def mean_waits(game: Game, chain: Chain, vertices: Ints) -> Floats:
    """The planned steps since each vertex's last arrival, as a mean over time in the long run.

    Within each gap that is the same as the mean time until the next, which takes one solve.
    """
    layout, times = chain.layout(game), chain.times(game)
    busy, waits = chain.flow(game) * times, np.full(len(vertices), np.inf)
    classes = np.unique(chain.classes[chain.classes >= 0])
    for k, vertex in enumerate(vertices):
        if np.isin(classes, chain.classes[chain.vertex == vertex]).all():
            going_on = chain.p * (chain.vertex[chain.tail] != vertex)
            until = layout.resolve(going_on, layout.row_sums(going_on * times), 1.0, False)
            waits[k] = busy @ (times / 2 + until[chain.head]) / busy.sum()
    return waits


def broken_by(game: Game, beats: Iterable[Beat], rules: Rules) -> Rules:
    return rules[longest_gaps(game, beats, rules.vertex) > rules.limit] if rules else rules
