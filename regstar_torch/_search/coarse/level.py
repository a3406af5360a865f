"""The small game whose vertices are the ends of a division's stretches.

A move hops to a stretch and walks it. Of targets that are alike, a stretch's last is visited
latest, so one target stands for them all and only the clock is rounded.
"""

import numpy as np

from ..._evaluator import Chain
from ..._graphs import AttackTimes, EdgeList, Game
from ..._objectives import Protection
from ..lookouts import stand_in
from ..task import Reduction, Task
from ..tuning import LevelTuning
from .division import Division


def level_of(task: Task[Protection], division: Division, loss: float, kept: Chain) -> Reduction:
    """The level on a coarse clock, with the edges of `kept`. `loss` is about what is at stake."""
    tuning = task.tuning.level
    game = game_between(division, loss, kept, tuning)
    unit = max(
        game.usual_attack_time.min() / tuning.steps_per_attack,
        game.longest_attack_time.max() / tuning.most_steps,
    )
    # On a stretch of several stops, even the vertex attacker sees which way the defender went.
    is_hidden = len(division.order) < tuning.hidden_stops * len(division.stretches)
    attacker = task.objective.attacker if is_hidden else "edge"
    objective = Protection(game.coarsened(unit) if unit > 1 else game, attacker)
    return Reduction(Task(objective, division.caps(task.caps), task.tuning), division)


def game_between(division: Division, loss: float, kept: Chain | None, tuning: LevelTuning) -> Game:
    """On the exact clock. Without a chain to keep, any stretch can follow any other."""
    count, hops = len(division.stretches), division.hops
    stakes = [stand_in(division.routes.stakes_along(each), loss) for each in division.stretches]
    cost, first, detection, last = map(np.array, zip(*stakes, strict=True))
    is_complete = not kept or count <= tuning.all_edges or np.ptp(division.chance) > 0
    joined = (division.sketch() > 0) | is_complete
    nearest = np.argsort(hops + np.diag(np.full(count, np.inf)), axis=1)[:, : tuning.nearest]
    np.put_along_axis(joined, nearest, True, axis=1)
    np.fill_diagonal(joined, False)
    if kept:
        joined[kept.vertex[kept.tail], kept.vertex[kept.head]] = True
    tail, head = np.nonzero(joined)
    time = (hops + division.lengths)[tail, head].round().astype(np.int64).clip(min=1)
    travel = EdgeList(count, tail, head, time)
    return Game(travel, np.arange(count), cost, detection, AttackTimes(first, last))
