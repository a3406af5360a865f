"""What is of most use when some attack is certain whatever is done, and the words that say why."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from .._base import Flags, Floats, Ints, limits, listing, show
from .._evaluator import Beat, Scored
from .._graphs import Game, PatrolGraph, duration, least_times
from .._objectives import Objective, Protection
from .task import Task
from .team.game import TeamGame
from .tours import nearest_first

_STAGES = 4
# The attack time of a stand-in, over the least that gives a chance.
_FIRST_ROOM, _MORE_ROOM = 1.25, 1.6
_NO_CHANCE = 1e-12


def salvaged(
    task: Task[Protection], best: Scored, search: Callable[[Task[Protection], float], Scored | None]
) -> Scored:
    """Search games in which every target counts alike, and has time enough for a chance.

    Too little time gives no protection, and too much gives a fixed round, so each stage corrects
    the last. `search` takes a game and its share of the time that is left.
    """
    game, reached = task.game, _reached(task)
    if not reached.any():
        return best
    layers = task.defenders // (task.depth if isinstance(task, TeamGame) else 1)
    needed, own = _waits(task)[0][reached] / layers, game.usual_attack_time[reached]
    is_lost, tour = needed > game.longest_attack_time[reached], _tour_time(task) / layers
    low, room, high = 0.0, _FIRST_ROOM, np.inf
    for stage in range(_STAGES):
        times = np.maximum(own, room * needed)
        if not is_lost.all():  # so that those who can be protected get most of the care
            times[is_lost] = np.maximum(times[is_lost], room * tour)
        steps = times.clip(1, limits.TIME).astype(np.int64)
        found = search(task.changed(partial(_eased, reached, steps)), 1 / (_STAGES - stage))
        if found is None:
            break
        result = rescored(task.objective, found)
        best = min(best, result, key=lambda each: _rank(task, each))
        if found.loss < 1 and not _draws_lots(found):
            high = room
        elif found.loss < 1 and _rank(task, result)[2]:  # some target that could has no chance yet
            high, low = room, max(low, 1.0)
        else:
            low = room
        room = (low + high) / 2 if high < np.inf else room * _MORE_ROOM
    return best


def _eased(reached: Flags, attack_times: Ints, game: Game) -> Game:
    game = game.with_targets(reached).with_fixed_times(attack_times)
    return replace(game, cost=np.ones(len(attack_times)))


def rescored(objective: Protection, result: Scored) -> Scored:
    """The same beats, in a game with other stakes."""
    games = [objective.of(beat.kind).game for beat in result.beats]
    pairs = zip(games, result.beats, strict=True)
    return objective.together(
        [Beat.of(g, b.chain, objective.attacker, b.offsets, b.kind) for g, b in pairs]
    )


def seen_by(task: Task[Objective], result: Scored) -> Flags:
    seen = (task.objective.of(b.kind).game.guarded_from(b.chain.vertex) for b in result.beats)
    return np.logical_or.reduce(list(seen))


def unprotected_in_words(
    task: Task[Protection], graph: PatrolGraph, best: Scored, late: float
) -> str:
    """Which targets have no chance against the best attack, and why."""
    game, (waits, stops) = task.game, _waits(task)
    is_lost = best.losses >= (1 - _NO_CHANCE) * game.cost
    is_cut_off = ~_reached(task)
    is_far = ~is_cut_off & (waits > game.longest_attack_time) & (task.defenders == 1)

    def names(targets: Ints) -> str:
        return listing(show(graph.targets[target]) for target in targets)

    causes = []
    if len(cut_off := np.flatnonzero(is_lost & is_cut_off)):
        causes.append(f"{names(cut_off)}, since no closed walk passes there and the other targets")
    if len(far := np.flatnonzero(is_lost & is_far)):
        target = far[(waits - game.longest_attack_time)[far].argmin()]
        stop, wait = show(graph.vertices[stops[target]]), round(waits[target] * (1 + late))
        cause = (
            f"a visit to {stop} keeps the defender from {names(np.array([target]))} for at least"
        )
        cause += f" {duration(graph, wait)}, which is longer than its attack"
        if stops[target] in task.rules.vertex:
            cause += "; two defenders who take turns can mend that"
        causes.append(f"{names(far)}, since {cause}")
    if len(others := np.flatnonzero(is_lost & ~is_far & ~is_cut_off)):
        causes.append(f"{names(others)}, for which the search found no time beside the others")
    return "It is the most useful such patrol that was found, and cannot protect " + "; nor ".join(
        causes
    )


def _rank(task: Task[Protection], result: Scored) -> tuple[float, int, int, bool, float]:
    """The least is best: by its loss, the targets that it never sees, then those with no chance."""
    game = task.game
    seen = seen_by(task, result)
    caught = (1 - result.losses / game.cost).clip(min=0)
    is_hopeless = (_waits(task)[0] > game.longest_attack_time) & (task.defenders == 1)
    lost = int(((caught <= _NO_CHANCE) & seen & ~is_hopeless).sum())
    return (
        result.loss,
        int((~seen).sum()),
        lost,
        not _draws_lots(result),
        -game.cost @ np.sqrt(caught),
    )


def _draws_lots(result: Scored) -> bool:
    return any(chain.is_fork.any() for chain in result.chains)


def _reached(task: Task[Protection]) -> Flags:
    game = task.game
    if isinstance(task, TeamGame):
        return task.guardable
    if not task.rules:
        return game.home_targets
    return game.guarded_from(np.flatnonzero(game.component == game.component[task.rules.vertex[0]]))


def _tour_time(task: Task[Protection]) -> float:
    routes = task.lookouts.usual
    every = np.arange(len(routes.vertex))
    return routes.length(nearest_first(routes.time, every, np.random.default_rng(0)))


@lru_cache(maxsize=1)
def _waits(task: Task[Protection]) -> tuple[Floats, Ints]:
    """Each target's least wait while the defender sees to any other, or to a rule."""
    game, stops = task.game, np.union1d(task.lookouts.usual.vertex, task.rules.vertex)
    waits, worst = least_times(game, stops)
    if task.rules:  # which no sample may leave out
        by_rules, ruled = least_times(game, task.rules.vertex)
        waits, worst = np.maximum(waits, by_rules), np.where(by_rules >= waits, ruled, worst)
    return np.where(waits < np.inf, waits, game.longest_attack_time + 1), worst
