"""Tightens a bound for as long as it is given, with the cheap arguments first."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from .._budget import Budget, Stopwatch
from .._graphs import Game, Reach, counted_loss
from .observer import ObserverProof
from .paths import PathProof
from .relaxations import relaxations, simplified, without_sight
from .rooted import Rooted
from .visits import VisitBound

_TURN_SECONDS, _LONGEST_TURN = 0.25, 5.0
_ROUNDING = 1e-9  # as a share of the highest cost: a million times the error of a sum


@dataclass(eq=False)
class _Attempt:
    reason: str
    start: Callable[[], PathProof | ObserverProof]
    most: float  # the loss that it could prove at best
    proof: PathProof | ObserverProof | None = None
    history: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    is_running: bool = False

    @property
    def seconds(self) -> float:
        return self.history[-1][0]

    @property
    def proven(self) -> float:
        return self.proof.proven if self.proof else 0.0

    @property
    def outlook(self) -> float:
        """What it would prove in twice its time, if it gained as it did in the latest half."""
        earlier = next(loss for at, loss in self.history if at >= self.seconds / 2)
        return 2 * self.history[-1][1] - earlier


class Prover:
    """After `prepare`, several threads may take turns at once."""

    def __init__(self, game: Game, attacker: str) -> None:
        self._game, self._attacker = game, attacker
        self._cheap = {"the highest cost": game.highest_cost}
        self._attempts: list[_Attempt] = []
        self._lock = threading.Lock()

    @property
    def best(self) -> tuple[float, str]:
        """The bound, and what it rests on."""
        bounds = dict(self._cheap)
        if leader := max(self._attempts, key=lambda attempt: attempt.proven, default=None):
            bounds[leader.reason] = self._game.highest_cost * (1 - leader.proven + _ROUNDING)
        reason = min(bounds, key=bounds.__getitem__)
        return float(bounds[reason]), reason

    def prepare(self, budget: Budget) -> None:
        game, highest = self._game.at_longest(), self._game.highest_cost
        self._cheap["reachability"] = reach = Reach(game, self._attacker).value_bound()
        if reach == 0:
            return
        self._cheap["counting"] = highest - counted_loss(game, self._attacker) + _ROUNDING * highest
        if blind := without_sight(game, budget.share(0.3)):
            loss = VisitBound(blind, self._attacker).least_loss(highest - reach, budget.share(0.7))
            self._cheap["visits"] = highest - loss + _ROUNDING * highest
        small = simplified(self._game, "edge") if self._attacker == "edge" else None
        if small and ObserverProof.suits(small):
            observe = partial(ObserverProof, small, highest)
            self._attempts.append(_Attempt("observer", observe, highest))
        for small, sees, root in relaxations(game, self._attacker, budget):
            start = partial(_path_proof, small, sees, root, highest)
            self._attempts.append(_Attempt("paths", start, small.cost[root]))

    def take_turn(self, budget: Budget, attained: float = 0.0) -> bool:
        """A short spell on one attempt, if any is free. `attained` is a known patrol's value."""
        with self._lock:
            # Each gets one turn. After that, time goes by rank, and most of it to the leader.
            ranked = sorted(self._open(), key=lambda attempt: -attempt.outlook)
            weighted = ((each.seconds * rank**1.8, each) for rank, each in enumerate(ranked, 1))
            free = [pair for pair in weighted if not pair[1].is_running]
            if not free:
                return False
            attempt = min(free, key=lambda pair: pair[0])[1]
            attempt.is_running = True
        watch, highest = Stopwatch(), self._game.highest_cost
        longest = min(2 * _TURN_SECONDS + attempt.seconds / 3, _LONGEST_TURN, budget.seconds_left)
        turn = Budget(min(_TURN_SECONDS, longest), cutoff=longest)
        with turn.enforced():
            attempt.proof = proof = attempt.proof or attempt.start()
            progress = attempt.seconds / (attempt.seconds + budget.seconds_left + 1e-9)
            while not (turn.passed() or proof.is_exhausted):
                proof.advance(turn, 1 - attained / highest, progress)
        expected = attempt.proof.expected if attempt.proof else 0.0  # its start may be cut off
        attempt.history.append((attempt.seconds + watch.seconds, expected))
        attempt.is_running = False
        return True

    def _open(self) -> Iterator[_Attempt]:
        """Those that may still prove more: a root proves no more than its own cost."""
        loss = self._game.highest_cost - self.best[0]
        for attempt in self._attempts:
            if attempt.most > loss and not (attempt.proof and attempt.proof.is_exhausted):
                yield attempt


def _path_proof(game: Game, attacker: str, root: int, highest: float) -> PathProof:
    return PathProof(Rooted(game, attacker, root, highest))
