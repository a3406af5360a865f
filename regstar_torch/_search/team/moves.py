"""A team's moves: draft whole teams at first, then replace the weakest beats of the best ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ..._budget import Budget
from ..._evaluator import Beat, Scored, Worst, lesser
from ..._objectives import Objective
from ..direct.climb import polished
from ..move import Plan, Response, Search, Turn
from ..pool import Member
from ..recipe import Attempt, Find, Outcome, Recipe
from ..task import Reduction, Task
from ..tuning import PoolTuning
from .assignment import Assignment
from .drafts import Squad
from .game import TeamGame, subgame


def price(search: Search, progress: float) -> float:
    """No other line makes teams, so any price will do."""
    return 1.0 if search.task.defenders > 1 else math.inf


def pool_tuning(task: Task[Objective]) -> PoolTuning:
    return task.tuning.pools.teams[_is_large(task)]


def plan_draft(turn: Turn) -> Plan:
    team, search = _team_of(turn), turn.search
    aim = team.tuning.team.aim.draw(turn.loss_of("teams"), team.game.highest_cost, turn.rng)
    squad = Squad(team, team.defenders, np.flatnonzero(team.guardable), team.game.cost, aim)
    squad = replace(squad, rules=team.rules, is_plain=search.planned == 0)

    def complete(outcome: Outcome) -> None:
        _fit_in(team, None, (), outcome)
        # Tours of one length are not worth the same: far-flung sites are harder to guard.
        if outcome.best and _is_large(team):
            excess = Assignment(team, outcome.best).excess()
            search.burden = search.burden * np.exp(team.tuning.team.burden_rate * excess)

    return Plan(replace(squad, burden=search.burden).draft, complete)


def climb_weight(turn: Turn) -> float:
    return turn.task.tuning.team.climb[_is_large(turn.task)] * _spot(turn).squad.can_climb


def borders_weight(turn: Turn) -> float:
    return _redrawing(turn) - moved_weight(turn)


def moved_weight(turn: Turn) -> float:
    """It keeps most of two good districts, which a new draft seldom matches."""
    team, spot = _team_of(turn), _spot(turn)
    is_plain = spot.squad.defenders == len(spot.squad.beats) > 1 and team.depth == 1
    if not (is_plain and len(spot.squad.targets) > team.tuning.team.most_targets):
        return 0.0
    fewest = min(len(spot.assignment.targets([beat])) for beat in spot.squad.beats[:2])
    return team.tuning.team.moved * _redrawing(turn) * (fewest > 2)


def _redrawing(turn: Turn) -> float:
    """Later on, a quick search of new districts wins only where the old are far from even."""
    spot, tuning, rest = _spot(turn), turn.task.tuning.team, 1 - climb_weight(turn)
    assignment, beats = spot.assignment, spot.squad.beats
    if _team_of(turn).members:  # whose borders only a draft of them all can move
        return 0.0
    if len(beats[0].offsets) > 1:
        return rest
    if len(spot.squad.targets) <= tuning.most_targets:
        return tuning.redraft * (spot.squad.defenders < turn.task.defenders)
    if len(beats) == 1 or turn.progress < tuning.borders_fixed:
        return tuning.new_borders * (len(beats) > 1)
    gap = assignment.worst_of(beats[:1]) - assignment.worst_of(beats[1:2])
    uneven = tuning.uneven * turn.task.game.highest_cost
    return float(np.interp(gap, (0, uneven), tuning.late_borders))


def response_weight(turn: Turn) -> float:
    return max(0.0, 1 - climb_weight(turn) - _redrawing(turn))


def plan_climb(turn: Turn) -> Plan:
    spot, team = _spot(turn), _team_of(turn)
    most = 0 if _is_large(team) else team.tuning.team.most_targets
    squad = replace(spot.squad, targets=spot.assignment.targets(spot.squad.beats, most))
    return Plan(squad.climb, partial(_fit_in, team, turn.parent, squad.beats))


def plan_borders(turn: Turn) -> Plan:
    squad = replace(_spot(turn).squad, burden=turn.search.burden)
    return Plan(squad.draft, partial(_fit_in, squad.team, turn.parent, squad.beats))


def plan_moved(turn: Turn) -> Plan:
    spot, team = _spot(turn), _team_of(turn)
    weak, strong = pair = spot.squad.beats[:2]
    squad = Squad.of(team, spot.assignment, pair, spot.squad.loss)
    work = partial(squad.redraw, spot.assignment.across_border(weak, strong, turn.rng))
    return Plan(work, partial(_fit_in, team, turn.parent, pair))


def plan_response(turn: Turn) -> Plan:
    """A restart of the weak defender's own search, against what the others leave."""
    spot, team, search, parent = _spot(turn), _team_of(turn), turn.search, turn.parent
    beat, tuning = spot.squad.beats[0], team.tuning.team
    twins = spot.assignment.twins(beat)
    members = [*search.pool.members, *search.pool.leaders.values()]
    for gone in search.responses.keys() - {b for each in members for b in each.find.best.beats}:
        del search.responses[gone]
    if beat not in search.responses:
        most = tuning.most_targets * (turn.rng.random() < tuning.wide[_is_large(team)])
        small, start = _left_for(team, spot.assignment, beat, most)
        share = tuning.large_part if _is_large(small.task) else 1
        seconds = share * search.seconds / team.defenders
        own = search.for_part(small.task, int(turn.rng.integers(2**62)), seconds, start)
        search.responses.update(dict.fromkeys(twins, Response(small, own, turn.progress)))
    response = search.responses[beat]
    recipe = response.search.plan(np.interp(turn.progress, (response.began, 1), (0, 1)))

    def complete(outcome: Outcome) -> None:
        response.search.learn(recipe.number, replace(outcome))
        walkers = [b for b in parent.find.best.beats if search.responses.get(b) is response]
        old = walkers[: len(twins)] or twins
        outcome.beats = [replace(new, kind=beat.kind) for new in outcome.beats for _ in old]
        _fit_in(team, parent, old, outcome)
        search.responses.update(dict.fromkeys(outcome.beats, response))

    return Plan(partial(_respond, team.member(beat.kind), response.small, recipe), complete)


def finished(team: TeamGame, best: Scored, budget: Budget) -> Scored:
    """Polish the weakest beat with its neighbours, if they are small enough."""
    assignment, tuning = Assignment(team, best), team.tuning.team
    weak, attempt = assignment.weakest_first()[0], Attempt(budget)
    if len(weak.offsets) > 1 or not len(team.stops_of(weak)):
        return best
    near = assignment.neighbours(weak, attempt.rng)
    old = [weak, *(beat for beat in near if len(beat.offsets) == 1)][: team.most_joint]
    with budget.enforced():
        squad = Squad.of(team, assignment, old, assignment.worst_of(old), tuning.most_targets)
        if len(squad.targets) <= tuning.most_targets:
            squad.polish(attempt)
        else:
            old, (small, start) = assignment.twins(weak), _left_for(team, assignment, weak, 0)
            chain = polished(small.task, start, budget.share(tuning.finish_share), False).chain
            beat = team.objective.beat(small.outward(chain), kind=weak.kind)
            attempt.outcome.beats = [replace(beat) for _ in old]
    new = attempt.outcome.beats
    return lesser(team.replaced(best, old, new), best) if new else best


@dataclass
class _Spot:
    """A weak beat of a team, which comes first in its squad, and some neighbours."""

    assignment: Assignment
    squad: Squad


_SPOTS: WeakKeyDictionary[Turn, _Spot] = WeakKeyDictionary()  # all moves of a turn weigh the same


def _spot(turn: Turn) -> _Spot:
    if turn in _SPOTS:
        return _SPOTS[turn]
    team, rng, tuning = _team_of(turn), turn.rng, turn.task.tuning.team
    assignment = Assignment(team, turn.parent.find.best)
    ranked = [beat for beat in assignment.weakest_first() if len(team.stops_of(beat))]
    weak = ranked[min(int(rng.geometric(tuning.weakest[_is_large(team)])), len(ranked)) - 1]
    beats = [weak, *assignment.neighbours(weak, rng)[: int(rng.choice(tuning.neighbours))]]
    if team.is_entwined and team.defenders <= team.most_joint and rng.random() < tuning.everyone:
        beats = [weak, *assignment.neighbours(weak, rng)]
    while len(beats) > 2 and len(assignment.targets(beats)) > tuning.most_targets:
        beats.pop()
    aim = tuning.aim.draw(assignment.worst_of(beats), team.game.highest_cost, rng)
    if _is_large(team):
        beats = list(dict.fromkeys([weak, *(twin for b in beats for twin in assignment.twins(b))]))
    return _SPOTS.setdefault(turn, _Spot(assignment, Squad.of(team, assignment, beats, aim)))


def _respond(team: TeamGame, small: Reduction, recipe: Recipe, attempt: Attempt) -> None:
    """The outcome is that of the defender's own search, until `complete` has shown it there."""
    attempt.outcome = recipe.run(attempt.budget)
    if best := attempt.outcome.best:
        attempt.outcome.beats = [team.objective.beat(small.outward(best.chain))]


def _fit_in(team: TeamGame, parent: Member | None, old: Sequence[Beat], outcome: Outcome) -> None:
    """Give the outcome its result, since only the planner knows the whole team as it now is."""
    outcome.best = outcome.find = None
    # Another restart may have changed the parent since, but seldom the same beats.
    if not outcome.beats or (parent and any(beat not in parent.find.best.beats for beat in old)):
        return
    if parent:
        result = team.replaced(parent.find.best, old, outcome.beats)
    else:
        result = team.objective.together(outcome.beats)
    if team.is_kept_by(result):
        outcome.best, outcome.find = result, Find("teams", result)


def _left_for(
    team: TeamGame, assignment: Assignment, beat: Beat, most: int
) -> tuple[Reduction, Scored]:
    """The game that is left for one defender, and its present patrol there."""
    twins, own = assignment.twins(beat), team.member(beat.kind)
    targets = np.sort(assignment.targets(twins, most))
    stakes = assignment.stakes(twins, max(0, team.depth - len(twins)))
    small = subgame(own, stakes, targets, [beat.chain], assignment.rules(twins))
    loss = small.task.game.cost * beat.miss(team.game)[targets]
    worst = Worst(np.zeros(len(loss), np.int64), loss)
    inner = Beat(small.inward(beat.chain), worst, seconds=beat.seconds)
    return small, small.task.objective.together([inner])


def _is_large(task: Task[Objective]) -> bool:
    """Whether the whole team cannot afford to climb at once."""
    return len(task.game.cost) > task.tuning.team.most_targets


def _team_of(turn: Turn) -> TeamGame:
    assert isinstance(turn.task, TeamGame)
    return turn.task
