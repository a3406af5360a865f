"""A check of a patrol's value by playing it, with nothing from the evaluator."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from .._base import TRIALS, Ints, public, whole
from .._evaluator import Lap
from .._graphs import Game, game_of
from .._objectives import Attack
from .patrol import Patrol, beat_of
from .team import Team, as_team, games_of, left_for, scored_of

CONFIDENCE = 0.99

_TRIALS_AT_ONCE = 100_000


@public
class Simulation(NamedTuple):
    """What `simulate` counted.

    Attributes:
        estimate: The value as the trials estimate it, in units of cost.
        low: The lower end of its exact binomial (Clopper-Pearson) 99% interval.
        high: The upper end.
        trials: How many times the attack was played.
        attack: The attack.
    """

    estimate: float
    low: float
    high: float
    trials: int
    attack: Attack


@public
def simulate(patrol: Patrol | Team, trials: int = TRIALS, *, seed: int | None = None) -> Simulation:
    """Check a value by playing the best attack many times.

    It draws the attack's length, every move and every detection. The evaluator only says which
    attack is best, and has no part in the estimate. A team plays after its worst loss.

    Args:
        patrol: A patrol or a team.
        trials: How many times to play the attack; by default 200,000.
        seed: Makes the estimate repeat.

    Returns:
        The estimate, with its 99% interval.

    Raises:
        InputError: Attack times are unknown, or `trials` is not a positive whole number.

    Examples:
        >>> patrol = rs.solve(rs.load_graph("example:office-1"), 2, restarts=2).patrol
        >>> abs(rs.simulate(patrol).estimate - patrol.value) < 1
        True
    """
    team = as_team(patrol)
    attack = team.attacks[0]
    team, _, target = left_for(team, attack.target)
    game = game_of(team.graph, team.late)
    trials = whole(trials, "the number of trials", most=10**10)
    rng = np.random.default_rng(None if seed is None else whole(seed, "the seed", 0))
    plays, attacks, caught = _plays(team, target, rng), game.attack_times, 0
    first, last = attacks.shortest[target], attacks.longest[target]
    for done in range(0, trials, _TRIALS_AT_ONCE):
        lasts = np.full(min(_TRIALS_AT_ONCE, trials - done), first)
        if first < last:
            lasts = rng.integers(first, last + 1, len(lasts))
        lasts = attacks.covered_in(lasts)
        caught += len(lasts)
        for play in plays:  # each plays the attacks that the others missed
            lasts = play.missed(lasts)
        caught -= len(lasts)

    tail, missed = (1 - CONFIDENCE) / 2, trials - caught
    low = betaincinv(caught, missed + 1, tail) if caught else 0.0
    high = betaincinv(caught + 1, missed, 1 - tail) if missed else 1.0
    cost = game.cost[target]
    values = (float(game.highest_cost - cost * (1 - p)) for p in (caught / trials, low, high))
    estimate, lowest, highest = values
    return Simulation(estimate, lowest, highest, trials, attack)


def _plays(team: Team, target: int, rng: np.random.Generator) -> list["_Play"]:
    """One for each defender who visits the target.

    Where several patrols do, the value has each at its worst for every length of the attack.
    """
    games, plays = games_of(team, team.late), []
    beats = zip(team.patrols, games, scored_of(team).beats, strict=True)
    guards = [(p, game, b) for p, game, b in beats if game.guarded_from(b.chain.vertex)[target]]
    by_step, one = len(guards) > 1 and np.ptp(games[0].windows[:, target]) > 0, np.array([target])
    for patrol, game, beat in guards:
        if by_step:
            moments = beat.worst_at_each_step(game, team.attacker, one)[0].moment
        if len(beat.offsets) == 1:
            moments = moments if by_step else beat.worst.moment[one]
            plays.append(_Play(patrol, game, target, moments, np.zeros_like(moments), rng))
            continue
        # On a cycle, the moments are times, and each state's one move has the state's number.
        lap = Lap(game, beat.chain)
        begins = moments if by_step else lap.gaps(beat.offsets).begins[one]
        for offset in beat.offsets:
            plays.append(
                _Play(patrol, game, target, *lap.place_at(begins - offset % lap.length), rng)
            )
    return plays


class _Play:
    """`moments` are moves or states, and the attack begins `elapsed` steps into them. There is one
    of each, or one for each attack time."""

    def __init__(
        self,
        patrol: Patrol,
        game: Game,
        target: int,
        moments: Ints,
        elapsed: Ints,
        rng: np.random.Generator,
    ) -> None:
        self.target, self._moments, self._elapsed = target, moments, elapsed
        self._game, self._chain = game, beat_of(patrol).chain
        self._rng = rng
        self._sees_move = patrol.attacker == "edge"
        chain = self._chain
        # Nothing is drawn between one fork or look and the next, so a trial goes there at once.
        self._chance = self._game.with_targets(np.array([target])).chances(chain.vertex)[:, 0]
        stops = chain.is_fork | (self._chance > 0)
        self._stop, self._time = chain.next_stops(self._game, stops)
        self._sums = np.cumsum(chain.p)
        self._last_move = np.searchsorted(chain.tail, np.arange(chain.states), "right") - 1

    def missed(self, lasts: Ints) -> Ints:
        """Of attacks that last this long, those that go undetected."""
        which = (lasts - self._game.attack_time[self.target]).clip(max=len(self._moments) - 1)
        moves = self._moments[which] if self._sees_move else self._draw(self._moments[which])
        left, missed = lasts + self._elapsed[which], [lasts[:0]]
        while len(moves):
            left, states = left - self._time[moves], self._stop[moves]
            missed.append(lasts[left < 0])
            noticed = self._rng.random(len(moves)) < self._chance[states]
            going_on = (left >= 0) & ~noticed
            left, lasts, moves = left[going_on], lasts[going_on], self._draw(states[going_on])
        return np.concatenate(missed)

    def _draw(self, states: Ints) -> Ints:
        """Rows sum to 1, so state s owns the stretch of the running sum that ends at its last."""
        last = self._last_move[states]
        moves = np.searchsorted(self._sums, self._sums[last] - self._rng.random(len(states)))
        return moves.clip(np.where(states > 0, self._last_move[states - 1] + 1, 0), last)
