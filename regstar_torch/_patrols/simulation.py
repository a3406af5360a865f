"""A check of a patrol's value by playing it, with nothing from the evaluator."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from .._base import TRIALS, Ints, public, whole
from .patrol import Attack, Patrol
from .team import Sighting, Team, as_team

CONFIDENCE = 0.99

_TRIALS_AT_ONCE = 100_000


@public
class Simulation(NamedTuple):
    """An estimate of the value, and its exact binomial (Clopper-Pearson) 99% interval."""

    estimate: float
    low: float
    high: float
    trials: int
    attack: Attack


@public
def simulate(patrol: Patrol | Team, trials: int = TRIALS, *, seed: int | None = None) -> Simulation:
    """Play the attacker's best move many times, drawing every move and every detection.

    The evaluator only says which attack is best. What it gains is counted here.
    """
    team = as_team(patrol)
    attack, game = team.attacks[0], team.graph._game
    trials = whole(trials, "the number of trials", most=10**10)
    rng = np.random.default_rng(None if seed is None else whole(seed, "the seed", 0))
    caught = 0
    for sighting in team._sightings(attack.target):  # each plays the trials that the others missed
        play, left = _Play(sighting, rng), trials - caught
        rounds = range(0, left, _TRIALS_AT_ONCE)
        caught += sum(play.count_caught(min(_TRIALS_AT_ONCE, left - done)) for done in rounds)

    tail, missed = (1 - CONFIDENCE) / 2, trials - caught
    low = betaincinv(caught, missed + 1, tail) if caught else 0.0
    high = betaincinv(caught + 1, missed, 1 - tail) if missed else 1.0
    cost = game.cost[team.graph.targets.index(attack.target)]
    values = (float(game.highest_cost - cost * (1 - p)) for p in (caught / trials, low, high))
    estimate, lowest, highest = values
    return Simulation(estimate, lowest, highest, trials, attack)


class _Play:
    def __init__(self, sighting: Sighting, rng: np.random.Generator) -> None:
        _, patrol, attack, self._elapsed = sighting
        self.target = patrol.graph.targets.index(attack.target)
        self._game, self._chain, self._rng = patrol.graph._game, patrol._chain, rng
        chain = self._chain
        # Nothing is drawn between one fork or visit and the next, so a trial goes there at once.
        stops = chain.is_fork | (chain.vertex == self._game.target_vertex[self.target])
        self._stop, self._time = chain.next_stops(self._game, stops)
        self._sums = np.cumsum(chain.p)
        self._last_move = np.searchsorted(chain.tail, np.arange(chain.states), "right") - 1
        self._state = patrol.states.index(attack.state)
        self._move = None
        if attack.next_state is not None:
            head = patrol.states.index(attack.next_state)
            self._move = np.flatnonzero((chain.tail == self._state) & (chain.head == head))[0]

    def count_caught(self, trials: int) -> int:
        game, chain, caught = self._game, self._chain, 0
        seen_move = self._move is not None
        moves = (
            np.full(trials, self._move) if seen_move else self._draw(np.full(trials, self._state))
        )
        clock = np.full(trials, -self._elapsed)
        while len(moves):
            clock, states = clock + self._time[moves], self._stop[moves]
            in_time = clock <= game.attack_time[self.target]
            there = in_time & (chain.vertex[states] == game.target_vertex[self.target])
            noticed = there & (self._rng.random(len(moves)) < game.detection[self.target])
            caught += int(noticed.sum())
            going_on = in_time & ~noticed
            clock, moves = clock[going_on], self._draw(states[going_on])
        return caught

    def _draw(self, states: Ints) -> Ints:
        """Rows sum to 1, so state s owns the stretch of the running sum that ends at its last."""
        last = self._last_move[states]
        moves = np.searchsorted(self._sums, self._sums[last] - self._rng.random(len(states)))
        return moves.clip(np.where(states > 0, self._last_move[states - 1] + 1, 0), last)
