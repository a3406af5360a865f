"""The team search's tuned numbers. docs/internals/algorithms.md says what they earn."""

from typing import NamedTuple

from ..tuning import PoolTuning, Span


class TeamTuning(NamedTuple):
    """How often each kind of restart is made. A pair is for a small game, then for a large one."""

    most_joint: int = 4  # defenders who climb at once
    haste: tuple[int, int] = (1, 10)  # with which the pool narrows
    fresh: tuple[float, float] = (0.1, 0.0)  # the share of fresh drafts after the opening
    weakest: tuple[float, float] = (0.5, 0.7)  # the chance to stop at each beat, weakest first
    climb: tuple[float, float] = (0.7, 0.3)  # the chance that few targets get a joint climb
    wide: tuple[float, float] = (0.6, 0.0)  # that one defender's own search may pass its borders
    neighbours: tuple[int, ...] = (1, 1, 2, 3)  # who are changed together with a weak beat
    redraft: float = 0.15  # the chance to draft a few defenders anew
    borders_fixed: float = 0.45  # after this share of the search, large districts deepen
    new_borders: float = 0.8  # the chance of new ones until then
    late_borders: tuple[float, float] = (0.02, 0.4)  # and later, from even districts to uneven
    uneven: float = 0.1  # of the highest cost: a gap between districts that counts in full
    shift: float = 0.75  # the share of new borders that are only moved
    aim: Span = Span(0.01, 0.5)  # how far below the present loss to aim, as a share of it
    hopeless: float = 0.98  # of the highest cost: a loss that tells nothing of what can be had
    blind_aim: tuple[float, float] = (0.1, 0.9)  # of the highest cost, until then
    priced_states: int = 50  # the most new states that count against a gain
    first_losses: int = 6  # that a first result tries, to find which targets to give up
    finish_share: float = 0.7  # of the time, for a large beat's last polish


class DraftTuning(NamedTuple):
    """New beats for some of the defenders. Shares are of the time that is left."""

    random: float = 0.25  # the chance of a joint climb from random logits
    size: int = 3  # the most memory for that
    solved_first: float = 0.4  # the chance to solve each district before a joint climb
    together: tuple[float, ...] = (0, 0.5, 1)  # chances to share a cycle that is short enough
    lone: tuple[float, ...] = (0, 0, 0, 0.5)  # chances to set one aside for the costliest target
    divide_share: float = 0.25
    tour_share: float = 0.3
    shorten_share: float = 0.1
    kicks_per_stop: int = 2  # for a tour that is a part of a good one
    least_rate: float = 1e-3  # visits for each attack time, so that every target has some load
    load_noise: float = 0.1  # the spread of its logarithm
    many_stops: int = 600  # above which fewer cuts are tried
    cuts: tuple[int, int] = (4, 1)  # that are tried below that number, and above it
    balancings: tuple[int, int] = (5, 2)  # likewise, of each cut's position
    halves: float = 0.6  # the chance that a cut halves the defenders
    along_tour: float = 0.25  # the chance to cut along the tour, which follows corridors
    shifted: tuple[float, float] = (0.3, 0.8)  # the share of targets to move, for each of the gap
    most_shifted: float = 0.3
    gate_noise: float = 0.5  # the spread of the logarithm of each distance across the border
    compactness: float = 0.7  # the most weight on a shifted target's distance from the gate
    sampled_stops: int = 100  # that stand for a beat when its neighbours are ranked
    least_stake: float = 1e-6  # of the highest cost, for a target that others guard perfectly
    highest_aim: float = 0.9  # of a subgame's highest cost


TEAM, DRAFT = TeamTuning(), DraftTuning()
POOL = PoolTuning(size=8, patience=40, closing=0.85, distinct=1e-4)  # its scale is the loss
