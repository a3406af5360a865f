"""Laps that may skip stops but keep to a pace, for where no full lap is short enough.

A rule must hold on the slowest walk. If every lap could take every stop, each would have to be
forced so often that attacks on the others are certain. So a state also knows how far the guard is
behind a timetable, and a stop that is not due is offered only while there is time for it.
"""

import numpy as np

from ..._base import Flags, Floats, Ints, ranges
from ..._evaluator import Chain
from ..._objectives import Protection
from ..task import Task
from ..tuning import PaceTuning


def paced_laps(task: Task[Protection], rng: np.random.Generator) -> Chain | None:
    """The best of a few that keep the rules, on a complete game whose vertices lie in a ring."""
    tuning = task.tuning.pace
    unit = task.game.usual_attack_time.min() / tuning.steps_per_attack
    rough = task.objective.coarsened(max(unit, 1))

    def loss(chain: Chain) -> float:
        """Untrained, the worst attack says little. But a certain one has no slope to mend it by."""
        shares = rough.score(chain).losses / task.game.cost
        return float(shares.mean() + tuning.certain_price * (shares > 1 - 1e-4).mean())

    drawn = (_drawn(task, rng) for _ in range(tuning.tries))
    return min((chain for chain in drawn if chain and task.allows(chain)), key=loss, default=None)


def _drawn(task: Task[Protection], rng: np.random.Generator) -> Chain | None:
    game, tuning, ring = task.game, task.tuning.pace, np.arange(task.game.vertices)
    time, limits = game.travel.between(ring[:, None], ring), task.rules.at(ring)
    slack = tuning.slack.draw(rng) * time[ring, np.roll(ring, -1)].mean()
    attack, is_ruled = game.usual_attack_time.min(), np.isfinite(limits)
    periods = np.floor((limits - slack) / (tuning.lap.draw(rng) * attack)).clip(
        max=tuning.most_laps
    )
    if periods.min() < 1:
        return None
    is_due = _timetable(periods, is_ruled, int(rng.choice(tuning.blocks)))
    is_listed = is_due | np.isin(ring, game.target_vertex)
    vertex, is_forced = np.broadcast_to(ring, is_due.shape)[is_listed], is_due[is_listed]
    forced = vertex[is_forced]
    lap = min(((limits - slack) / periods).min(), tuning.lap.high * attack)
    spare = lap * len(is_due) - time[forced, np.roll(forced, -1)].sum()
    if spare <= 0 or is_forced.all():
        return None
    return _within_slack(time / slack, vertex, is_forced, spare / slack, tuning, rng)


def _timetable(periods: Floats, is_ruled: Flags, block: int) -> Flags:
    """`[laps, stops]`: when each is due. Neighbours take turns, in blocks, so laps are alike."""
    laps = int(periods[is_ruled].max())
    phase = (is_ruled.cumsum() // block % laps + 0.5) / laps
    visits = np.floor(np.arange(laps + 1)[:, None] * np.ceil(laps / periods) / laps + phase)
    return (np.diff(visits, axis=0) > 0) & is_ruled


def _within_slack(
    time: Floats,
    vertex: Ints,
    is_forced: Flags,
    spare: float,
    tuning: PaceTuning,
    rng: np.random.Generator,
) -> Chain | None:
    """A state is a place in the laps and a delay, which is rounded up to a few levels.

    A detour adds to the delay, and each free stop that is passed earns its share of the spare time.
    Times are in units of the most delay.
    """
    count, top = len(vertex), int(rng.choice(tuning.levels))
    places, forced = np.arange(count), np.flatnonzero(np.tile(is_forced, 2))
    goal = forced[np.searchsorted(forced, places, side="right")]
    tail, head = places.repeat(goal - places), ranges(places + 1, goal - places)
    here, there, bound_for = vertex[tail], vertex[head % count], vertex[goal[tail] % count]
    detour = time[here, there] + time[there, bound_for] - time[here, bound_for]
    earned = int(top * spare) * np.tile(~is_forced, 2).cumsum() // (~is_forced).sum()
    rise = np.ceil(top * detour).astype(np.int64) - earned[head] + earned[tail]
    before = np.arange(top + 1)[:, None]
    after = (before + rise).clip(min=0)
    level, move = np.nonzero((after <= top) & (here != there))
    tails = tail[move] * (top + 1) + level
    heads = head[move] % count * (top + 1) + after[level, move]
    weight = tuning.skip_odds.draw(rng) ** (head - tail)[move]
    chain = Chain.of(vertex.repeat(top + 1), tails, heads, weight)
    classes = chain.classes
    return chain.within(classes == classes.max()) if classes.max() >= 0 else None
