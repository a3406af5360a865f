"""Decides what each restart tries, from what the earlier ones cost and earned."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base import Floats
from .._evaluator import Beat, Scored
from .._objectives import Objective
from .direct.scope import Scope, is_listable
from .move import Line, Move, Plan, Response, Turn
from .pool import Member, Pool
from .recipe import Find, Outcome, Recipe
from .task import Task


@dataclass
class Account:
    """What a move, or a line of moves, has cost and earned."""

    turns: int = 0
    ended: int = 0
    seconds: float = 0.0
    earned: float = 0.0  # by how much it has lowered the least loss
    gains: int = 0  # results that were notable within their line
    cost: float = 0.0
    idle: float = 0.0  # the cost since it last set a notable record
    records: int = 0
    last_gain: int = 0  # the turn at which its line's leader last gained
    credit: float = 0.0  # what the last adoption gained on this line's result


class _Running(NamedTuple):
    line: Line
    move: Move
    plan: Plan
    parent: Member | None
    price: float


@dataclass
class Planner:
    """One pool of patrols, and a table of the moves that make and change them.

    A restart costs its seconds if the search is `timed`, and otherwise its line's price, so that a
    seed and a number of restarts fix the result.
    """

    task: Task[Objective]
    lines: Sequence[Line]
    seed: int
    seconds: float
    timed: bool
    start: Scored | None = None
    pool: Pool = field(default_factory=Pool)
    planned: int = 0
    responses: dict[Beat, Response] = field(default_factory=dict)
    burden: Floats | float = 1.0
    accounts: dict[str, Account] = field(default_factory=lambda: defaultdict(Account))  # by move

    def __post_init__(self) -> None:
        self._tuning, self._by_name = self.task.tuning.shares, {x.name: x for x in self.lines}
        self._of_line: dict[str, Account] = defaultdict(Account)
        self._running: dict[int, _Running] = {}

    @cached_property
    def scope(self) -> Scope | None:
        if not is_listable(self.task, self.seconds):
            return None
        scope = Scope.of(self.task)
        fits = self.start and not scope.is_too_large(self.start.chain)
        return scope.with_room_for(self.start.chain) if self.start and fits else scope

    def admit(self, result: Scored) -> None:
        """Put a result that no move has made into the pool."""
        line = "teams" if self.task.defenders > 1 else "rules" if self.task.rules else "whole"
        if line == "whole" and not (self.scope and not self.scope.is_too_large(result.chain)):
            line = "growth"
        if line in self._by_name:
            self.pool.admit(Find(line, result), self._by_name[line].pool(self.task), self._scale)

    def for_part(
        self, task: Task[Objective], seed: int, seconds: float, start: Scored
    ) -> "Planner":
        planner = Planner(task, self.lines, seed, seconds, self.timed, start)
        planner.admit(start)
        return planner

    def plan(self, progress: float) -> Recipe:
        rng = np.random.default_rng([self.seed, self.planned, 0])
        for line, price in self._in_turn(progress):  # noqa: B007
            turn = self._turn(line, progress, rng)
            if move := self._chosen(line, turn):
                break
        else:  # every move that applies is switched off
            line, move, price = self.lines[0], _NO_MOVE, 0.0
            turn = Turn(self, rng, progress, 0, 1.0)
        plan, account = move.plan(turn), self._of_line[line.name]
        if turn.drawn:
            turn.drawn.tried.add(move.name)
        self._running[self.planned] = _Running(line, move, plan, turn.drawn, price)
        account.turns, account.idle = account.turns + 1, account.idle + price
        self.planned += 1
        return Recipe(self.planned - 1, self.seed, plan.work)

    def learn(self, number: int, outcome: Outcome) -> None:
        """A restart that was lost comes back as an empty `Outcome`."""
        line, move, plan, parent, price = self._running.pop(number)
        if plan.complete:
            plan.complete(outcome)
        find, scale, best = outcome.find, self._scale, self.pool.best
        tuning, leader = line.pool(self.task), self.pool.leaders.get(line.name)
        least = best.find.best.loss if best else self.task.objective.greatest_loss
        to_beat = leader.find.best.loss - tuning.notable_gain * scale if leader else math.inf
        if parent and parent.find.line == line.name:
            has_gained = self.pool.offer(parent, find, tuning, scale)
        else:
            has_gained = bool(find and self.pool.admit(find, tuning, scale))
            if parent and find and find.line != line.name:
                gain = parent.find.best.loss - find.best.loss
                self._of_line[parent.find.line].credit = max(0.0, gain)
        cost, loss = outcome.seconds if self.timed else price, find.best.loss if find else math.inf
        earned = least - loss if loss < least < math.inf else 0.0
        for account in (self.accounts[move.name], of_line := self._of_line[line.name]):
            account.ended += 1
            account.gains += has_gained
            account.seconds += outcome.seconds
            account.cost += cost
            account.earned += earned
        is_record = earned > self._tuning.record * scale
        of_line.records += is_record
        of_line.idle = 0.0 if is_record else max(0.0, of_line.idle + cost - price)
        of_line.last_gain = of_line.turns if loss < to_beat else of_line.last_gain

    @property
    def _scale(self) -> float:
        return self.task.objective.scale(best.find.best if (best := self.pool.best) else self.start)

    def _in_turn(self, progress: float) -> list[tuple[Line, float]]:
        """The lines that can be afforded, with their prices. First is the one that has spent least
        since its last record, for how near it is to the best. So a line goes on while it earns."""
        offers = []
        for line in self.lines:
            account, price = self._of_line[line.name], line.price(self, progress)
            if price < math.inf:
                price = account.cost / account.ended if self.timed and account.ended else price
                offers.append(((account.idle + price) / self._share(line, progress), line, price))
        return [(line, price) for _, line, price in sorted(offers, key=lambda offer: offer[0])]

    def _share(self, line: Line, progress: float) -> float:
        tuning, leader, best = self._tuning, self.pool.leaders.get(line.name), self.pool.best
        pool, account = line.pool(self.task), self._of_line[line.name]
        share = pool.share * max(tuning.least, pool.fading ** (account.turns - account.records))
        if not (line.draw or account.turns) and self.planned >= tuning.first_from:
            return max(share, tuning.first)
        if line.draw or not (best and account.ended):
            return share
        loss, greatest = best.find.best.loss, self.task.objective.greatest_loss
        if not (at_stake := min(abs(loss), greatest - loss)) > 0:
            return share
        # Without the credit, one dear climb from a line's early result would starve that line.
        own = leader.find.best.loss - account.credit if leader else math.inf
        lag = max(0.0, own - loss) / at_stake
        tolerance = np.interp(progress, tuning.by_progress, tuning.tolerance)
        return share * max(tuning.least, math.exp(-lag / tolerance))

    def _turn(self, line: Line, progress: float, rng: np.random.Generator) -> Turn:
        tuning, account, pool = line.pool(self.task), self._of_line[line.name], self.pool
        turn = Turn(self, rng, progress, account.turns, self._scale)
        is_full = pool.narrow(line.name, tuning, progress, turn.scale)
        if line.draw:
            turn.drawn = line.draw(self)
            return turn
        # The longer a record stands, the likelier that a better one lies somewhere new.
        standing = 1 - (account.last_gain + tuning.record_grace) / (account.turns + 1)
        fresh = np.interp(standing, (0, 1), tuning.fresh) if progress < tuning.closing else 0.0
        members = pool.of(line.name)
        if all(member.find.is_stuck for member in members):
            fresh = tuning.stuck_fresh
        if progress < tuning.opening:
            fresh = tuning.warm_fresh * (account.turns > 0) if self.start else 1.0
        if members and rng.random() >= fresh:
            turn.drawn = pool.draw(line.name, tuning.leader * progress, rng)
        turn.last = members[-1] if is_full else None
        return turn

    def _chosen(self, line: Line, turn: Turn) -> Move | None:
        """A move by its weight, times how often it has gained for its cost beside the others."""
        moves = [move for move in line.moves if move.is_fresh == (turn.drawn is None)]
        moves = [move for move in moves if move.name not in self.task.tuning.switched_off]
        weights = np.array([move.weight(turn) for move in moves], float)
        if not weights.any():
            had_parent, turn.drawn = turn.drawn, None
            return self._chosen(line, turn) if had_parent else None
        accounts, tuning = [self.accounts[move.name] for move in moves], self._tuning
        gains, costs = np.array([(each.gains, each.cost) for each in accounts]).T
        expected = costs * gains.sum() / (costs.sum() or 1)
        weights *= ((gains + tuning.doubt) / (expected + tuning.doubt)).clip(*tuning.favour)
        return moves[turn.rng.choice(len(moves), p=weights / weights.sum())]


def _nothing(_: object) -> None:
    pass


_NO_MOVE = Move("none", True, lambda turn: 1, lambda turn: Plan(_nothing))
