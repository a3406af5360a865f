"""The coarse search's tuned numbers. docs/internals/algorithms.md says what they earn."""

from typing import NamedTuple

from ..tuning import Course, Span


class PlanTuning(NamedTuple):
    """Which level each restart tries. Shares are of the whole search."""

    opening: float = 0.12  # until which it makes fresh levels only
    settled: float = 0.45  # after which the best level gets memory, and the others no more time
    growing: float = 0.55  # from this share on, the best level's memory is grown
    first_growth: int = 16  # restarts; a growth takes as long as many
    fresh: float = 0.15  # the chance of a fresh level in between
    recut: float = 0.4  # the chance, likewise, to cut a good level's tour anew
    kept: int = 3  # of the best levels
    stretches_per_root: float = 2.2  # of the number of targets
    usual_stretches: tuple[int, int] = (28, 56)  # the range of that number
    stretches: tuple[int, int] = (4, 110)  # the range of any number
    first_count: float = 0.5  # of the usual number, so that a first result comes soon
    opening_count: float = 0.7  # likewise, for a team's district that gets one restart
    fresh_count: Span = Span(0.6, 1.5)
    recut_count: Span = Span(0.75, 1.6)  # of the level's own number
    widest: tuple[int, int] = (3, 120)  # states for each stretch, and in all, to split further
    aim: Span = Span(0.01, 0.25)  # how far below the best loss to aim, as a share of it
    hopeless: float = 0.98  # of the highest cost: a loss that tells nothing of what can be had
    blind_aim: tuple[float, float] = (0.4, 0.95)  # of the highest cost, until then
    highest_aim: float = 0.999  # so that the costliest targets are never given up
    first_tours: int = 5  # that a first result tries, to find which targets to give up
    first_kicks: int = 200


class DivisionTuning(NamedTuple):
    """From tours to stretches. Shares are of the time that a restart has left."""

    tier_spreads: tuple[int, ...] = (2, 3, 6, 30)  # how much the needs within a tier may differ
    most_tiers: int = 4
    tour_share: float = 0.15
    lap: float = 0.8  # of the attack time, which leaves room for hops and for chance
    chance_noise: tuple[float, float] = (0.9, 1.2)
    chances: tuple[float, float] = (0.03, 0.85)  # the range of the chance to walk a stretch
    top_chance: float = 0.25  # the least for the most demanding tier
    fewest_stretches: int = 3  # of a tier
    skips: int = 7  # the most stretches ahead that a sketch moves to
    ring_kicks: int = 20  # for each stretch, when tiers are woven into one ring
    evenness: float = 0.3  # the price of uneven stretches, which spread the time of a lap
    rounds_per_stop: int = 600  # of the annealing that moves stops between stretches
    most_rounds: int = 800_000
    first_haste: int = 4  # the first restart makes this many times fewer
    rounds_for_heat: int = 300  # for each stop; with fewer, heat would undo a good tour
    fresh_heat: Span = Span(1, 6)
    refit_heat: Span = Span(0.2, 3)
    anneal_share: float = 0.33
    sketch_weights: tuple[float, ...] = (0.05, 0.5)  # beside a patrol's real hops, in a refit
    least_flow: float = 0.01


class LevelTuning(NamedTuple):
    """The small game between stretches, and the one between a patrol's forks."""

    nearest: int = 3  # stretches that can be moved to besides those ahead
    all_edges: int = 16  # with no more stretches than this, any can follow any
    steps_per_attack: int = 800  # of its clock
    most_steps: int = 4000
    hidden_stops: float = 1.3  # for each stretch; with more, the vertex attacker sees each move
    climb_share: float = 0.85
    misleading: float = 0.01  # a level whose loss is off by this share of the highest cost


class ForkTuning(NamedTuple):
    """Tuning a large patrol's forks on its weakest real targets."""

    rounds: int
    fineness: float  # of its clock, beside a level's
    course: Course = Course(200, (3e-3, 5e-5), (0.05, 1e-3), share=1.0)
    share: float = 0.8  # of the time; the rest is for exact scores
    new_targets: int = 160  # that each round adds
    most_work: float = 3e9  # moves times targets times steps of the clock
    hidden_states: float = 0.7  # if fewer than this share are kept, the attacker sees each move
    cut: float = 1e-3


PLAN, DIVISION, LEVEL = PlanTuning(), DivisionTuning(), LevelTuning()
OF_A_LEVEL, OF_A_START, OF_THE_BEST = ForkTuning(2, 0.4), ForkTuning(3, 1), ForkTuning(1, 3)
