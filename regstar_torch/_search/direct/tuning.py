"""The direct search's tuned numbers. docs/internals/algorithms.md says what they earn."""

from typing import NamedTuple

from ..tuning import Course, PoolTuning, Span


class StageTuning(NamedTuple):
    """The stages of a climb. Temperatures and margins are shares of the objective's scale."""

    shape: Course = Course(0, (1.0, 0.4), (0.2, 0.2), share=0.25)  # times the next two
    shape_steps: Span = Span(50, 200)
    shape_heat: Span = Span(0.03, 1.0)
    warm: Course = Course(200, (0.0, 0.01), (0.2, 0.2), share=0.5, pauses=5)  # from a drawn heat
    cool: Course = Course(200, (0.01, 0.004), (0.2, 0.1), share=0.5, pauses=4)
    margins: tuple[float, float] = (0.02, 0.004)  # how far a run may lag after those two
    recool: Course = Course(66, (0.01, 0.004), (0.2, 0.1), share=0.4, pauses=2)  # the exact clock
    polish: Course = Course(200, (0.004, 1e-4), (0.1, 0.003), share=0.9)
    finish: Course = Course(3000, (1e-3, 2e-6), (0.05, 5e-5), share=0.9)  # of the winner alone
    # Cuts to try, as shares of a row's largest probability. The first of equals wins.
    annealed_cuts: tuple[float, ...] = (0.01, 0.04, 2e-3)
    polished_cuts: tuple[float, ...] = (0.0, 1e-3, 0.02)
    traced_cuts: tuple[float, ...] = (0.1, 0.01, 0.0)
    hurried_cuts: tuple[float, ...] = (0.05, 0.15, 0.4)  # until an exact value fits into the time
    fewest_exact_steps: int = 5  # with time for fewer, a run stays on its coarse clock
    clock: Span = Span(0.7, 1.3)  # each run rounds differently, so that no one rounding is fitted
    call_seconds: float = 0.05  # how long steps may run before the clock is read again


class Loosening(NamedTuple):
    """How a chain becomes the start of an annealing."""

    noise: Span  # the share of each state's probability that is spread over all its moves
    heat: Span  # the first temperature


class StartTuning(NamedTuple):
    """Where runs begin."""

    shaped: Loosening = Loosening(Span(0.02, 0.3), Span(0.012, 0.05))
    sketch: Loosening = Loosening(Span(0.01, 0.1), Span(0.015, 0.04))
    changed: Loosening = Loosening(Span(0.003, 0.3), Span(0.008, 0.06))  # around the change
    bystander_noise: Span = Span(1e-3, 0.03)  # for a defender who only adapts to the others
    also_changed: float = 0.4  # the chance that each further defender is changed too
    far: float = 1e-3  # the noise away from a change, and the weight of a state there
    noise_spread: float = 0.7  # of the logarithm of the noise on each move
    logit_spread: Span = Span(0.5, 4)  # of a random start
    tour_noise: Span = Span(0.01, 0.3)
    tour_share: float = 0.3  # of the time, to find the tour
    tour_kicks: int = 30  # for each unit of effort
    tour_nodes: int = 2000  # likewise, of the depth-first search for a round that meets deadlines
    tour_blurs: tuple[float, ...] = (0.0, 0.2, 0.4, 0.6)  # the best patrols follow longer tours
    tour_aim: Span = Span(0.005, 1)  # how far from the best loss to the least a tour aims
    tour_splits: Span = Span(0.2, 1.5)  # for each state, in half of the runs
    region: Span = Span(0.08, 2)  # the share of the vertices that a change is near
    changes: Span = Span(0.03, 0.6)  # merges or splits, for each state in that region
    merge_spread: float = 1.5  # of the logarithm of the noise on each merge's harm
    split_floor: float = 0.1  # the weight of a state that is reached in only one way
    least_turned: float = 0.05  # of the mean flow, for a move that a turn adds


class MixTuning(NamedTuple):
    """How often the planner makes each kind of restart."""

    tours: float = 0.3  # of the fresh starts
    thorough_every: int = 8  # one tour in so many gets more effort
    thorough_effort: int = 4
    auto_size: int = 6  # of a random start; larger ones are slow, and are reached by growing
    capped_size: int = 8
    plain_restarts: int = 4  # the first ones take the most promising set of edges
    first_edge_set: float = 0.55  # the chance of each later draw to stop at a set
    same_edge_set: float = 0.7  # the chance that a child keeps its parent's
    leader: float = 0.4  # the leader's own share of the children, at the end
    fresh: tuple[float, float] = (0.05, 0.65)  # after a new record, and as it stands ever longer
    record_grace: int = 20  # restarts for which a record counts as new
    blind_scales: tuple[float, ...] = (1, 1 / 4, 1 / 16, 1 / 64)  # while nothing does any good


class ScopeTuning(NamedTuple):
    """What a climb may use."""

    auto_memory: int = 32  # for a vertex, when memory grows by itself; a round may need more
    nearest: int = 16  # a detour is looked for through this many of a vertex's neighbours
    edges_per_vertex: int = 12
    detours: tuple[float, ...] = (1.0, 1.15, 0.0, 1.4)  # each set lacks edges with no worse ones
    lean: float = 0.7  # shortest paths between targets come first if they are this share or less
    steps_per_edge: int = 5  # the least resolution of a coarse clock


class MemoryTuning(NamedTuple):
    """Splitting states, and merging them to fit a cap."""

    split_shape: float = 0.3  # of the beta distribution: most arrivals go mostly one way
    least_share: float = 0.02  # of an arrival that either copy gets
    landmarks: int = 15  # states whose distances describe a state's future
    steps_per_surprise: int = 5  # how much longer an unlikely move counts
    merge_spread: float = 0.05  # of the logarithm of the noise on each state's weight


class GrowthTuning(NamedTuple):
    """Growing memory by the hundred. A triple is for a run's start, the end of its growth, and its
    end. Shares are of its rounds."""

    rounds: int = 300
    steps: int = 30  # between two changes of the support
    growing: float = 0.6  # the share that adds states and moves
    weighted: float = 0.84  # after this share the support is fixed, and all its moves count alike
    full_at: float = 0.4  # the share at which all the new states are there
    rate: tuple[float, float, float] = (0.03, 0.015, 0.001)
    stiffness: tuple[float, float, float] = (20, 60, 600)  # over the scale
    following: float = 0.01  # how fast the multipliers follow the pressures
    cut: tuple[float, float] = (0.002, 0.02)  # for weak moves; and as the support is fixed
    failing: float = 0.003  # a move this far above the level is weak, as a share of the scale
    growth: float = 2.0  # of the number of states, in one run
    fewest_states: int = 150  # to aim for
    most_work: float = 4e6  # states times the objective's work for each move
    most_memory: int = 1000  # for a vertex, when memory grows by itself
    share: float = 0.92  # of the time; the rest is for the exact score
    first_restart: int = 60  # growth needs a good patrol to start from
    opening: float = 0.12  # and it leaves this share of the search to the others
    pause: int = 60  # other restarts between two runs, doubled after each unless growth leads
    lead: float = 0.002  # of the scale


STAGES, STARTS, MIX = StageTuning(), StartTuning(), MixTuning()
SCOPE, MEMORY, GROWTH = ScopeTuning(), MemoryTuning(), GrowthTuning()
POOL = PoolTuning(size=12, patience=30)
