"""Which targets a patrol can reach in time, and the bound on the value that follows."""

import bisect
import math

import numpy as np

from .._base import Flags, Floats, Ints, limits, listing, show, warn
from .game import Game
from .graph import PatrolGraph, duration, game_of
from .travel import Complete

# On a large graph only the most pressed targets are checked. That can only weaken a bound.
_EDGES_TIMES_TARGETS = 10_000_000
_FEWEST_CHECKED = 4
_MOST_STOPS, _MOST_WORK = 300, 300_000_000  # the second is of targets times edges
_MOST_FOR_ALL_PAIRS = 32  # vertices
_MOST_EDGES = 1_500_000  # past which a dense graph is judged by pairs of targets alone


class Reach:
    """A target has some chance as long as its longest attack can be met."""

    def __init__(self, game: Game, attacker: str = "edge") -> None:
        self._game, self._attacker = game.at_longest(), attacker
        lookout = game.best_lookout
        hub = int(lookout.max(initial=0))
        outward, inward = game.travel.paths(hub).time, game.travel.paths(hub, inward=True).time
        # By way of the hub: at least the longest of the fastest trips to each target.
        self._furthest = inward.max() + np.where(lookout < 0, np.inf, outward[lookout])
        self._longest = inward.max() + outward.max()

    def _pressed(self, game: Game, targets: Ints) -> Ints:
        slack = game.attack_time[targets] - self._furthest[targets]
        work = game.travel.count * max(1, len(game.looks) // len(game.cost))
        most = max(_FEWEST_CHECKED, _EDGES_TIMES_TARGETS // work)
        return targets[np.argsort(slack, kind="stable")[:most]]

    def _is_easy(self, game: Game, targets: Ints) -> bool:
        """Whether there is time to finish any fastest trip and then make another."""
        return game.vertices > 1 and game.attack_time[targets].min() >= 2 * self._longest

    def late_targets(self) -> Ints:
        """Those that are too far from another target, or cannot be left and seen again in time."""
        game, targets = self._game, np.arange(len(self._game.cost))
        if self._is_easy(game, targets):
            return targets[:0]
        targets = np.sort(self._pressed(game, targets))
        back = game.time_to_sight(targets, for_proof=True)
        # Waiting is no answer, unless that one vertex sees all the targets.
        may_wait = game.has_sight or len(game.cost) == 1
        longest = np.maximum(
            round_trips(game, targets, back, may_wait), _apart(game, back).max(axis=1)
        )
        return targets[longest > game.attack_time[targets]]

    def usable_edges(self, targets: Ints, game: Game | None = None) -> Flags:
        """The edges that a patrol may use if it is to give each of these targets a chance.

        After any of them, every target must still be within reach along the others.
        """
        game = game or self._game
        looks, usable = game.looks.at(targets), game.on_cycle
        checked = self._pressed(game, targets)
        while True:
            part = game.with_edges(usable)
            seen = np.unique(part.component[looks.vertex] * len(targets) + looks.target)
            sees_all = np.bincount(seen // len(targets), minlength=game.vertices) == len(targets)
            is_inside = part.component[game.tail] == part.component[game.head]
            kept = usable & is_inside & sees_all[part.component[game.tail]]
            if not kept.any():
                return kept
            back = part.time_to_sight(checked)
            slack = game.attack_time[checked, None] - back
            if self._attacker == "edge":
                kept &= game.time <= slack.min(axis=0)[game.head]
            for row in slack if self._attacker == "vertex" else ():
                in_time = kept & (game.time <= row[game.head])
                kept &= np.bincount(game.tail[in_time], minlength=game.vertices)[game.tail] > 0
            if (kept == usable).all():
                return kept
            usable = kept

    def can_protect(self, targets: Ints, game: Game | None = None) -> bool:
        """False only if every patrol leaves some attack on these targets certain to succeed."""
        game = game or self._game
        if len(targets) == 0 or self._is_easy(game, targets):
            return True
        if game.travel.count <= _MOST_EDGES or not game.travel.is_dense:
            return bool(self.usable_edges(targets, game).any())
        checked = self._pressed(game, targets)
        apart = _apart(game, game.time_to_sight(checked, for_proof=True))[:, targets]
        return bool((apart <= game.attack_time[checked, None]).all())

    def value_bound(self) -> float:
        """No patrol beats this: it must give a chance to all that cost more than it loses."""
        cost = self._game.cost
        losses = [0.0, *np.unique(cost).tolist()]

        def is_possible(loss: float) -> bool:
            return self.can_protect(np.flatnonzero(cost > loss))

        place = 0 if is_possible(0) else bisect.bisect_left(losses, True, lo=1, key=is_possible)
        return self._game.highest_cost - losses[place]

    @property
    def costliest(self) -> Ints:
        return np.flatnonzero(self._game.cost == self._game.highest_cost)

    def attack_time_for_a_chance(self) -> float:
        """An attack time at which the costliest targets all have a chance, or infinity."""
        game = self._game

        def is_enough(time: int) -> bool:
            longer = game.with_fixed_times(game.attack_time.clip(min=time))
            return self.can_protect(self.costliest, longer)

        if game.travel.is_dense:
            return 2.0 * game.travel.time_range[1]
        plenty = 2 * int(game.time.astype(np.float64).sum().clip(max=limits.TIME))
        if not is_enough(plenty):
            return math.inf
        return bisect.bisect_left(range(plenty), True, lo=1, key=is_enough)


def _apart(game: Game, back: Floats) -> Floats:
    """From times by vertex, in each row, to the least from a look at each target."""
    return np.minimum.reduceat(back[:, game.looks.vertex], game.looks.first, axis=1)


def round_trips(game: Game, targets: Ints, back: Floats, may_wait: bool = True) -> Floats:
    """The least time from one look at each target to the next. `back` is its `time_to_sight`."""
    looks = game.looks.at(targets)
    out = game.travel.between(looks.vertex[:, None], np.arange(game.vertices))
    if not may_wait:
        out[np.arange(len(looks)), looks.vertex] = 0
    by_look = np.where(out > 0, out + back[looks.target], np.inf).min(axis=1)
    return np.minimum.reduceat(by_look, looks.first)


def least_times(game: Game, stops: Ints) -> tuple[Floats, Ints]:
    """For each target: how long it must wait at least, once the defender sets out for the worst of
    these stops, and that stop. On a large graph it takes samples, which only shortens times."""
    stops = stops[:: 1 + len(stops) // _MOST_STOPS]
    inward = game.travel.between(np.arange(game.vertices), stops[:, None])
    inward[np.arange(len(stops)), stops] = 0  # a wait does not bring the defender there
    trip = np.where(inward > 0, inward, np.inf).min(axis=1)
    targets = np.unique(game.looks.target)
    targets = targets[:: 1 + len(targets) * game.travel.count // _MOST_WORK]
    waits = np.zeros((len(stops), len(game.cost)))
    waits[:, targets] = game.time_to_sight(targets, for_proof=True)[:, stops].T
    waits += np.where(trip < np.inf, trip, 0)[:, None]
    return waits.max(axis=0), stops[waits.argmax(axis=0)]


def _are_all_near(game: Game) -> bool:
    """A quick yes for a small graph, where SciPy's searches would cost more than making a space."""
    if game.has_sight or game.vertices > _MOST_FOR_ALL_PAIRS:
        return False
    places, longest = game.target_vertex, game.longest_attack_time
    if isinstance(game.travel, Complete) and 2 * game.time.max() <= longest.min():
        return game.vertices > 1
    time = np.full((game.vertices, game.vertices), np.inf)
    # Without waits, the diagonal comes to hold the round trips.
    time[game.tail, game.head] = np.where(game.tail == game.head, np.inf, game.time)
    for _ in range(game.vertices.bit_length()):
        time = np.minimum(time, (time.T[:, :, None] + time[:, None]).min(axis=0))
        if (time[places].max(axis=0)[places] <= longest).all():
            return True
    return False


def warn_of_unreachable_targets(graph: PatrolGraph) -> None:
    game = game_of(graph)
    if (
        game.has_attack_times
        and not _are_all_near(game)
        and len(late := Reach(game).late_targets())
    ):
        names = listing(show(graph.targets[target]) for target in late)
        warn(
            f"these targets cannot be reached in time: {names}. The way back after leaving them, "
            "or the way from another target, takes longer than the attack, so no one defender can "
            "protect every target"
        )


def why_worth_nothing(
    graph: PatrolGraph, attacker: str, defenders: int = 1, late: float = 0
) -> str:
    """What to tell someone whose patrol has the value 0."""
    if defenders > 1:
        return (
            "at some moment no defender can reach one of the costliest targets in time; more "
            "defenders, a longer attack time or a longer search can give some protection"
        )
    reach = Reach(game_of(graph, late), attacker)
    needed = reach.attack_time_for_a_chance() * (1 + late)
    if needed == math.inf:
        return "no closed walk passes all of the costliest targets, so no attack time would help"
    shortest = game_of(graph).longest_attack_time[reach.costliest].min()
    advice = f"an attack time of {duration(graph, math.ceil(needed))} would give some protection"
    if not reach.can_protect(reach.costliest):
        return (
            "any patrol of the costliest targets must make a trip after which one of them is out "
            f"of reach for its whole attack time; {advice}"
        )
    return "this patrol leaves one of the costliest targets out of reach at some moment; " + (
        advice if needed > shortest else "a longer search, or more memory, can give some protection"
    )
