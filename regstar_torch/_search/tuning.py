"""Every tuned number of the search. `scripts/sweep.py` measures what each move earns."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np


class Span(NamedTuple):
    """A setting that each run draws afresh, evenly in its logarithm.

    No single value suits every graph, and the variety is what finds new kinds of patrol.
    """

    low: float
    high: float

    def draw(self, rng: np.random.Generator) -> float:
        return float(self.low * (self.high / self.low) ** rng.random())


class Course(NamedTuple):
    """Steps whose temperature and rate each move geometrically from one value to another."""

    steps: int
    temperature: tuple[float, float]  # as shares of the objective's scale
    rate: tuple[float, float]
    share: float  # of the time that is left
    pauses: int = 1  # at which unused moves are shed


class PoolTuning(NamedTuple):
    """One line's part of the pool. Progress runs from 0 to 1 over the search."""

    size: int  # at first
    share: float = 1.0  # of the work, beside a line that is as good and earns as little
    fading: float = 1.0  # what is left of that after each restart that sets no record
    patience: float = math.inf  # tries without progress, after which a member leaves
    haste: float = 1.0  # at 1 it has narrowed to one member by the end, and at 0 it never does
    opening: float = 0.2  # the progress until which it makes fresh starts only
    closing: float = 0.9  # and from which it makes none
    fresh: tuple[float, float] = (0.0, 0.0)  # their share between: after a record, and long after
    record_grace: int = 20  # restarts for which a record counts as new
    warm_fresh: float = 0.5  # the share of fresh starts in the opening, beside a warm start
    stuck_fresh: float = 0.6  # and while every member leaves some attack certain
    leader: float = 0.0  # the leader's own share of the children, at the end
    state_price: float = 2e-5  # what a state must gain, as a share of the scale
    priced_states: int = 50  # the most new states that count against a team's gain
    notable_gain: float = 3e-4  # as a share of the scale, what counts as progress
    distinct: float = 3e-5  # likewise, what tells two results apart


class Pools(NamedTuple):
    """Of each line. A team has one for where all can climb at once, and one for larger games."""

    whole: PoolTuning = PoolTuning(12, patience=30, fresh=(0.05, 0.65), leader=0.4)
    stretches: PoolTuning = PoolTuning(
        3, share=0.7, haste=2.7, opening=0.12, closing=0.45, fresh=(0.15, 0.15), state_price=0
    )
    adoption: PoolTuning = PoolTuning(1, share=0.7, fading=0.15)
    growth: PoolTuning = PoolTuning(1, share=0.2, state_price=0)
    classes: PoolTuning = PoolTuning(1, share=0.05)
    rules: PoolTuning = PoolTuning(
        4, patience=6, haste=2, opening=0.3, closing=0.6, fresh=(0.2, 0.2), state_price=0
    )
    teams: tuple[PoolTuning, PoolTuning] = (
        PoolTuning(8, patience=40, closing=0.85, fresh=(0.1, 0.1), leader=0.2),
        PoolTuning(8, haste=10, closing=0.85),
    )


class ShareTuning(NamedTuple):
    """How the work is shared out. A line's lag behind the best is a share of what is at stake."""

    record: float = 0.002  # of the scale: a gain after which a line may go on at once
    by_progress: tuple[float, ...] = (0.0, 0.3, 1.0)
    tolerance: tuple[float, ...] = (0.2, 0.05, 0.01)  # the lag that leaves a line 1/e of its share
    first: float = 0.4  # the least share for a first turn, which alone tells what a line is worth
    first_from: int = 4  # restarts, so that a handful of them all go to the likeliest lines
    least: float = 0.03  # of its share, however far it lags
    doubt: float = 5.0  # gains that every move is granted, so that a few results decide nothing
    favour: tuple[float, float] = (0.5, 2.0)  # the range of the factor on a move's weight
    patience: float = 0.7  # the progress at which a search that is still worth 0 turns to salvage
    longest_salvage: float = 20.0  # seconds
    salvage_restarts: int = 6  # for each stage, with a count of restarts


class PriceTuning(NamedTuple):
    """A restart's seconds on one core, roughly. Work is moves times targets times steps."""

    climb: float = 0.02
    climb_rate: float = 2e7  # work in a second
    most_steps: int = 2000  # past which a heap search skips most of them
    solves: int = 2000  # as steps, for an objective that goes through autograd
    least_size: int = 2  # of the memory, with which a climb is priced
    fewest_moves: int = 8  # for each target, at that size
    most_edges: int = 200_000  # that are worth listing and pruning
    overrun: float = 1.0  # times the whole search; a climb can hurry, but not by more
    capped_favour: float = 10.0  # stretches pass some vertices many times, so a cap undoes them
    quick: float = 0.5  # a climb that is quicker makes a random walk the first result
    stretches: float = 0.3
    stop: float = 0.002  # more for each target


class Aim(NamedTuple):
    """The loss that a restart lays out its patrol for. Targets that cost no more are given up."""

    below: Span  # how far below the best loss so far, as a share of it
    blind: tuple[float, float]  # the range as shares of the highest cost, while that is hopeless
    hopeless: float = 0.98  # of the highest cost: a loss that tells nothing of what can be had

    def draw(self, loss: float, highest: float, rng: np.random.Generator) -> float:
        if loss > self.hopeless * highest:
            return highest * rng.uniform(*self.blind)
        return loss * (1 - self.below.draw(rng))


class ClassTuning(NamedTuple):
    """Cycles of classes."""

    price: float = 0.03  # in seconds, which doubles at the usual number of stops
    usual_stops: int = 30
    most_stops: int = 1500
    tour_share: float = 0.1  # of the time
    tries: int = 2  # lengths of a hop, besides the longest
    most_phases: int = 120
    largest_table: float = 2e7  # moves times targets
    most_links: float = 5e6  # moves times steps, which may take 300 MB
    most_paths: int = 20_000  # moves that are led along shortest paths, one by one
    longest_step: float = 0.05  # seconds, as estimated, for a polish to be worth it
    # The least share of the best value so far: by a count of visits, for a cycle to be led along
    # paths; and exactly, for it to be polished.
    promise: tuple[float, float] = (0.4, 0.75)


class CoverTuning(NamedTuple):
    """Choosing lookouts, where targets are seen from afar."""

    least_shares: tuple[float, ...] = (1, 0.7, 0.45, 0.45, 0)  # of the best chance, for a look
    usual_share: float = 0.45
    rounds_per_target: int = 150  # of the annealing
    fewest_rounds: int = 3  # for each target, as in a first result
    most_rounds: int = 200_000
    heat: Span = Span(0.1, 0.4)  # as a share of the mean trip
    share: float = 0.3  # of a restart's time
    small_effort: float = 0.1  # for a tour that a climb on the whole game will change anyway
    inherited: float = 0.6  # the chance that a fresh level starts from the best one's lookouts


class TourTuning(NamedTuple):
    """Deterministic rounds."""

    kicks_per_stop: int = 5  # after which a tour seldom gets shorter
    nearness: tuple[float, ...] = (0.0, 1.0, 4.0)  # the weight of near targets beside urgent ones
    jitter: float = 1.05  # of those priorities, so that runs differ
    longest_period: int = 3  # as a power of 2: laps between visits to the least pressing targets
    round_share: float = 0.5  # of the time, to shorten a large round; the rest is for scoring


class StageTuning(NamedTuple):
    """The stages of a climb. Temperatures and margins are shares of the objective's scale."""

    shape: Course = Course(0, (1.0, 0.4), (0.2, 0.2), share=0.25)  # times the next two
    shape_steps: Span = Span(50, 200)
    shape_heat: Span = Span(0.03, 1.0)
    warm: Course = Course(200, (0.0, 0.01), (0.2, 0.2), share=0.5, pauses=5)  # from a drawn heat
    cool: Course = Course(200, (0.01, 0.004), (0.2, 0.1), share=0.5, pauses=4)
    gentle: tuple[Course, Course] = (  # for an even start, which Adam's noise would undo
        Course(250, (0.0, 0.01), (0.15, 0.06), share=0.5, pauses=5),
        Course(250, (0.01, 0.003), (0.06, 0.02), share=0.6, pauses=4),
    )
    margins: tuple[float, float] = (0.02, 0.004)  # how far a run may lag after those two
    recool: Course = Course(66, (0.01, 0.004), (0.2, 0.1), share=0.4, pauses=2)  # the exact clock
    polish: Course = Course(200, (0.004, 1e-4), (0.1, 0.003), share=0.9)
    finish: Course = Course(3000, (1e-3, 2e-6), (0.05, 5e-5), share=0.9)  # of the winner alone
    # Cuts to try, as shares of a row's largest probability. The first of equals wins.
    annealed_cuts: tuple[float, ...] = (0.01, 0.04, 2e-3)
    polished_cuts: tuple[float, ...] = (0.0, 1e-3, 0.02)
    traced_cuts: tuple[float, ...] = (0.1, 0.01, 0.0)
    hurried_cuts: tuple[float, ...] = (0.05, 0.15, 0.4)  # until an exact value fits into the time
    # With time for fewer, a run stays on its coarse clock. The second is for a very fine clock,
    # where a few hurried steps only undo what the coarse one found.
    fewest_exact_steps: tuple[int, int] = (5, 100)
    # A way that only rounding brings within an attack is worth nothing, so on a coarse clock
    # attacks take this share of their time. Without it a patrol loses up to a tenth.
    hurry: float = 0.985
    fine_finish: Course = Course(3000, (2e-3, 1e-4), (0.03, 0.002), share=0.9)  # gets few steps
    longest: float = 30.0  # seconds of a last polish, as estimated
    rival: float = 0.005  # how far behind the best a run may be, to go on to a very fine clock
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
    even: Loosening = Loosening(Span(0.1, 0.6), Span(0.02, 0.1))  # its noise is that of the logits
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


class MixTuning(NamedTuple):
    """How often the planner makes each kind of restart."""

    tours: float = 0.3  # of the fresh starts
    even: tuple[float, float] = (0.03, 0.4)  # beside a random start: usually, and at a low value
    low_value: float = 0.7  # a loss, as a share of the highest cost
    doubling: float = 1.0  # beside a rebuild, until it has been tried
    doubled_size: float = 3.5  # the most states for each vertex that are worth doubling
    fresh_share: float = 0.1  # of the search: the most that a fresh start's memory may cost
    child_share: float = 0.5  # likewise for a child, whose unused moves are soon shed
    thorough: float = 0.125  # the chance that a tour gets more effort
    thorough_effort: int = 4
    auto_size: int = 6  # of a random start; larger ones are slow, and are reached by growing
    capped_size: int = 8
    plain_restarts: int = 4  # the first ones take the most promising set of edges
    first_edge_set: float = 0.55  # the chance of each later draw to stop at a set
    same_edge_set: float = 0.7  # the chance that a child keeps its parent's
    blind_scales: tuple[float, ...] = (1, 1 / 4, 1 / 16, 1 / 64)  # while nothing does any good


class ScopeTuning(NamedTuple):
    """What a climb may use."""

    auto_memory: int = 32  # for a vertex, when memory grows by itself; a round may need more
    nearest: int = 16  # a detour is looked for through this many of a vertex's neighbours
    edges_per_vertex: int = 12
    detours: tuple[float, ...] = (1.0, 1.15, 0.0, 1.4)  # each set lacks edges with no worse ones
    lean: float = 0.7  # shortest paths between targets come first if they are this share or less
    steps_per_edge: int = 5  # the least resolution of a coarse clock
    fine_unit: float = 10.0  # from which a clock counts as very fine
    finish_share: float = 0.12  # the share of the search that then polishes the winner on it
    least_unit: float = 2.0  # merging fewer steps into one does not pay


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
    sharp_at: float = 0.4  # likewise, at which no blur is left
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
    rate_of_work: float = 3e5  # in a second
    # It begins at the first progress after so many restarts, or at the second after fewer.
    opening: float = 0.12
    first_restart: int = 60
    latest: float = 0.4
    fewest_restarts: int = 4
    due: float = 0.6  # from which it goes first, if it has not had a turn
    level_opening: float = 0.55  # on a level, which gains more from new stretches until then


class PlanTuning(NamedTuple):
    """Which level each restart tries."""

    recut: float = 0.67  # weights: to cut a good level's tour anew,
    refit: float = 0.8  # to fit its stretches to its patrol,
    variation: float = 0.2  # to vary that patrol,
    doubling: float = 100.0  # and, once, to double its states
    stretches_per_root: float = 2.2  # of the number of targets
    usual_stretches: tuple[int, int] = (28, 56)  # the range of that number
    stretches: tuple[int, int] = (4, 110)  # the range of any number
    first_count: float = 0.5  # of the usual number, so that a first result comes soon
    opening_count: float = 0.7  # likewise, for a team's district that gets one restart
    fresh_count: Span = Span(0.6, 1.5)
    recut_count: Span = Span(0.75, 1.6)  # of the level's own number
    widest: tuple[int, int] = (3, 120)  # states for each stretch, and in all, to split further
    aim: Aim = Aim(Span(0.01, 0.25), blind=(0.4, 0.95))
    highest_aim: float = 0.999  # so that the costliest targets are never given up
    first_share: float = 0.33  # of the time for a first result, to shorten its tour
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
    heat: Span = Span(1, 6)
    anneal_share: float = 0.33
    refit_heat: Span = Span(0.2, 3)
    sketch_weights: tuple[float, ...] = (0.05, 0.5)  # beside a patrol's real hops, in a refit
    least_flow: float = 0.01  # rarer hops only slow the annealing


class LevelTuning(NamedTuple):
    """The small game between stretches."""

    nearest: int = 3  # stretches that can be moved to besides those ahead
    all_edges: int = 16  # with no more stretches than this, any can follow any
    steps_per_attack: int = 800  # of its clock
    most_steps: int = 4000
    hidden_stops: float = 1.3  # for each stretch; with more, the vertex attacker sees each move
    climb_share: float = 0.85


class TeamTuning(NamedTuple):
    """How often each kind of restart is made. A pair is for a small game, then for a large one."""

    most_joint: int = 4  # defenders who climb at once
    most_entwined: int = 8  # likewise, where some may be lost or they are unlike
    everyone: float = 0.7  # the chance that such a team, if it can, climbs whole
    alone_shares: tuple[float, float] = (0.12, 0.2)  # of the time, for each alone and for the best
    most_targets: int = 45  # likewise
    climb_seconds: float = 10.0  # the highest price of such a climb, or of a district's
    # Of a defender's time, what a large district prices its moves by. It shares that time with
    # new borders and other lineups, and one dear climb would hold up the whole team.
    large_part: float = 0.125
    weakest: tuple[float, float] = (0.5, 0.7)  # the chance to stop at each beat, weakest first
    climb: tuple[float, float] = (0.7, 0.3)  # the chance that few targets get a joint climb
    wide: tuple[float, float] = (0.6, 0.0)  # that one defender's own search may pass its borders
    neighbours: tuple[int, ...] = (1, 1, 2, 3)  # who are changed together with a weak beat
    redraft: float = 0.15  # the chance to draft a few defenders anew
    moved: float = 0.75  # the share of new borders between large districts that are only moved
    borders_fixed: float = 0.45  # after this share of the search, large districts deepen
    new_borders: float = 0.8  # the chance of new ones until then
    late_borders: tuple[float, float] = (0.02, 0.4)  # and later, from even districts to uneven
    uneven: float = 0.1  # of the highest cost: a gap between districts that counts in full
    burden_rate: float = 0.6  # how fast a weak district's targets come to weigh more in drafts
    aim: Aim = Aim(Span(0.01, 0.5), blind=(0.1, 0.9))
    relay_laps: int = 6  # the most for each visit to a dock; more seldom raise the value
    first_losses: int = 6  # that a first result tries, to find which targets to give up
    finish_share: float = 0.7  # of the time, for a large beat's last polish


class DraftTuning(NamedTuple):
    """New beats for some of the defenders. Shares are of the time that is left."""

    random: float = 0.25  # the chance of a joint climb from random logits
    entwined_random: float = 0.6  # likewise, where some may be lost or they are unlike
    size: int = 3  # the most memory for that
    solved_first: float = 0.4  # the chance to solve each district before a joint climb
    together: tuple[float, ...] = (0, 0.5, 1)  # chances to share a cycle that is short enough
    divide_share: float = 0.25
    tour_share: float = 0.3
    shorten_share: float = 0.1
    kicks_per_stop: int = 2  # for a tour that is a part of a good one
    least_rate: float = 1e-3  # visits for each attack time, so that every target has some load
    load_noise: float = 0.1  # the spread of its logarithm
    pace_noise: float = 0.3  # likewise, of the pace by which unlike defenders share a tour
    many_stops: int = 600  # above which fewer cuts are tried
    cuts: tuple[int, int] = (4, 1)  # that are tried below that number, and above it
    balancings: tuple[int, int] = (5, 2)  # likewise, of each cut's position
    halves: float = 0.6  # the chance that a cut halves the defenders
    along_tour: float = 0.25  # the chance to cut along the tour, which follows corridors
    handed: tuple[float, float] = (0.3, 0.8)  # the share of targets that cross a border, by its gap
    most_handed: float = 0.3
    gate_noise: float = 0.5  # the spread of the logarithm of each target's distance from the border
    compactness: float = 0.7  # the most weight on a target's distance from the first one to cross
    sampled_stops: int = 100  # that stand for a beat when its neighbours are ranked
    least_stake: float = 1e-6  # of the highest cost, for a target that others guard perfectly
    highest_aim: float = 0.9  # of a subgame's highest cost


class PaceTuning(NamedTuple):
    """Laps that keep to a timetable. Each try draws its own."""

    least_share: float = 0.6  # of the stops that are both at stake and ruled; else side trips win
    chance: float = 0.3  # that a fresh start is then of this kind
    stuck_chance: float = 0.85  # likewise, while every result leaves some attack certain
    stretches: Span = Span(22, 34)
    tries: int = 14
    lap: Span = Span(0.7, 1.15)  # at most, on average, as a share of the attack time
    slack: Span = Span(1.3, 3.5)  # the most delay, in trips to the next stop
    levels: tuple[int, ...] = (3, 4, 5, 6)  # of delay; more waste less time, but add states
    blocks: tuple[int, ...] = (1, 1, 2, 2, 3)  # neighbours that are due together
    most_laps: int = 7
    skip_odds: Span = Span(0.6, 1)  # for each stop that is skipped
    steps_per_attack: int = 100  # of the clock on which the tries are compared
    certain_price: float = 0.3  # beside the mean loss


class RuleTuning(NamedTuple):
    """Patrols that keep every `visit_every`. Shares are of the time that a restart has left."""

    room: tuple[float, float] = (0.58, 0.8)  # of each limit that a cycle uses, so that it can vary
    last_room: tuple[float, float] = (0.9, 1.2)  # what it rises to, up to 1, if laps are too long
    squarings: tuple[int, ...] = (1, 5, 5)  # see csrc/search/cycle.h; large lists need the 5
    long_lap: float = 1.05  # times the attack time
    fewest_states: Span = Span(40, 120)  # of a cycle, since its laps are the first memory
    most_stops: int = 8000
    rounds_per_stop: int = 1500  # of its annealing
    most_work: float = 2e8  # rounds times stops
    tour_share: float = 0.2
    cycle_share: float = 0.25
    skip_chance: float = 0.5  # that a first cycle may skip ahead; each way wins on some graphs
    longest_skip: int = 48  # in states
    skip_room: Span = Span(0.8, 1)  # of each limit that the needed visits use
    skip_odds: Span = Span(0.1, 0.4)  # against going on to the next stop
    most_proved: int = 1000  # of the tightest rules, that a refusal rests on
    most_targets: int = 48  # that growth can take; more are walked in stretches
    nearest: int = 10  # edges at each stop of a list
    stretches: Span = Span(14, 32)
    stretch_chance: float = 0.7
    side_chance: float = 0.75  # where many stops have only a rule; it loses on uneven limits
    side_trips: Span = Span(20, 36)
    most_side_laps: int = 10
    most_alone: int = 8  # with no more rules than this, each ruled stop is a stretch of its own
    haste: int = 2  # of the annealing of stretches
    steps_per_attack: tuple[int, int] = (110, 400)  # of a coarse clock, which is the first where
    drift: float = 0.003  # rounding changes the sum of the trips by less than this share
    refined_steps: tuple[int, int] = (180, 400)  # likewise, for growing an earlier result
    polish_steps: int = 800  # for each attack, in the polish that follows on a coarse clock
    heat: Span = Span(1, 3)  # times the soft course's temperatures
    most_growth_work: float = 1e8  # states times targets times steps
    growth_share: float = 0.75
    soft: GrowthTuning = GrowthTuning(  # finds the shape; see `is_soft` in csrc/search/lagrangian.h
        rounds=60,
        steps=12,
        growing=0.95,
        weighted=1,
        full_at=0.6,
        sharp_at=0.5,
        rate=(0.1, 0.07, 0.03),
        stiffness=(15, 50, 70),
        following=0,
        cut=(0.007, 0.02),
    )
    sharp: GrowthTuning = GrowthTuning(rounds=90, steps=18, cut=(0.007, 0.02))  # refines it
    sharp_chance: float = 0.5  # for an earlier result
    recool: Course = Course(150, (0.05, 0.004), (0.2, 0.1), share=0.6, pauses=5)
    first_blur: Span = Span(0.22, 0.45)  # by how much longer an attack may take, as a share
    soft_blur: Span = Span(0.03, 0.15)  # for an earlier result
    sharp_blur: Span = Span(0.003, 0.04)
    first_states: int = 300
    growth: Span = Span(1.25, 1.8)  # of the number of states
    most_states: int = 1100
    aim: Aim = Aim(Span(0.01, 0.2), blind=(0.25, 0.75))
    hopeless: tuple[float, float] = (0.6, 1)  # of the aim, since many first results are stuck
    free_share: float = 0.07  # of the search, to find what a patrol without the rules is worth
    free_restarts: int = 6  # likewise, with a count of restarts


class Tuning(NamedTuple):
    """All of them. `tuned` hands one to `solve`, so tests and benchmarks can vary any number."""

    pools: Pools = Pools()
    shares: ShareTuning = ShareTuning()
    prices: PriceTuning = PriceTuning()
    classes: ClassTuning = ClassTuning()
    cover: CoverTuning = CoverTuning()
    tours: TourTuning = TourTuning()
    stages: StageTuning = StageTuning()
    starts: StartTuning = StartTuning()
    mix: MixTuning = MixTuning()
    scope: ScopeTuning = ScopeTuning()
    memory: MemoryTuning = MemoryTuning()
    growth: GrowthTuning = GrowthTuning()
    plan: PlanTuning = PlanTuning()
    division: DivisionTuning = DivisionTuning()
    level: LevelTuning = LevelTuning()
    rules: RuleTuning = RuleTuning()
    pace: PaceTuning = PaceTuning()
    team: TeamTuning = TeamTuning()
    draft: DraftTuning = DraftTuning()
    switched_off: frozenset[str] = frozenset()  # the moves whose weight is 0

    def is_off(self, move: str) -> bool:
        return move in self.switched_off

    def changed(self, **parts: Mapping[str, object]) -> "Tuning":
        """With some fields replaced, as in `changed(growth={"rounds": 100})`."""
        new = {name: getattr(self, name)._replace(**fields) for name, fields in parts.items()}
        return self._replace(**new)


TUNING = Tuning()
