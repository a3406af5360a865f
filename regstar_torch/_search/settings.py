"""From the arguments of `solve` to a task, and the moves that may serve it."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from .._base import METHODS, NORMALISATIONS, InputError, Ints, limits, one_of, show, whole
from .._evaluator import Memory, check_space, memory_for, memory_sizes
from .._graphs import NO_RULES, PatrolGraph, aligned_game, data_of, game_of
from .._objectives import Objective, Protection, TeamProtection, as_protection, checked_survive
from .._patrols import Strategy, Team, TeamStrategy, as_team, checked_graphs, load_patrol
from .move import Line
from .paper import paper_line
from .table import LINES
from .task import Task
from .team.game import TeamGame
from .tuning import Tuning

_MOST_THREADS = 4096
_MOST_VERTICES = 300  # for an objective that can only be climbed whole, through autograd


def checked_start(start: object) -> Team | None:
    if isinstance(start, Strategy | TeamStrategy):
        start = start.to_patrol()
    elif isinstance(start, str | os.PathLike):
        start = load_patrol(start)
    return None if start is None else as_team(start)


def checked_team(
    graph: PatrolGraph | Sequence[PatrolGraph],
    defenders: int | None,
    survive: int | None,
    start: Team | None,
) -> tuple[list[PatrolGraph], int, int]:
    """One graph for all or one for each, how many they are, and how many of them may be lost."""
    fewest = start.defenders if start else 1
    if defenders is None and not isinstance(graph, Sequence):
        defenders = fewest
    graphs, count = checked_graphs(graph, defenders)
    if count < fewest:
        raise InputError(f"the start has {fewest} defenders, more than the {count} asked for")
    return (
        graphs,
        count,
        checked_survive((start.survive if start else 0) if survive is None else survive, count),
    )


def task_of(
    graphs: list[PatrolGraph],
    goal: Objective,
    memory: Memory | str,
    late: float,
    defenders: int,
    survive: int,
    tuning: Tuning,
) -> Task[Objective]:
    each = [memory] * len(graphs) if isinstance(memory, str) else memory_for(graphs, memory)
    sizes = map(checked_sizes, graphs, each)
    caps = [None if own is None else own.clip(max=limits.STATES) for own in sizes]
    rules = [data_of(graph).rules.if_late(late) for graph in graphs]
    if defenders == 1:
        return Task(goal, caps[0], tuning, rules[0])
    attacker = as_protection(goal, "a team can be searched").attacker
    if len(graphs) == 1:
        return TeamGame(
            TeamProtection(goal.game, attacker, survive), caps[0], tuning, rules[0], defenders
        )
    games = tuple(aligned_game(graph, graphs[0], late) for graph in graphs)
    members = (
        TeamGame(TeamProtection(game, attacker), caps[k], tuning, rules[k])
        for k, game in enumerate(games)
    )
    goals = (Protection(game_of(graph, late), attacker) for graph in graphs)
    alone = map(Task, goals, caps, [tuning] * defenders, rules)
    objective = TeamProtection(goal.game, attacker, survive, games)
    return TeamGame(objective, caps[0], tuning, NO_RULES, defenders, tuple(members), tuple(alone))


def checked_sizes(graph: PatrolGraph, memory: Memory | str) -> Ints | None:
    if not isinstance(memory, str):
        return memory_sizes(graph, memory)
    if memory != "auto":
        raise InputError(f"memory must be a whole number, a mapping or 'auto', not {show(memory)}")
    return None


def as_setting(caps: Ints | None, memory: Memory | str) -> str | int | list[int]:
    if caps is None:
        return "auto"
    return caps.tolist() if isinstance(memory, Mapping) else int(np.max(caps))


def lines_for(task: Task[Objective], method: str, normalisation: str | None) -> Sequence[Line]:
    game, sizes = task.game, task.caps
    if one_of(method, METHODS, "the method") == "default":
        if normalisation is not None:
            raise InputError("a normalisation applies only to the methods 'paper' and 'baseline'")
        if task.objective.on_large_games is None and not task.rules:
            _check_climbable(task)
        return LINES
    objective = as_protection(task.objective, f"the method '{method}' can be searched")
    if task.rules:
        raise InputError(f"the method '{method}' cannot keep a visit_every; use the default one")
    if task.defenders > 1:
        raise InputError(f"the method '{method}' is for one defender")
    if sizes is None:
        raise InputError(f"the method '{method}' needs a fixed memory size, such as --memory 2")
    baseline = method == "baseline"
    if baseline and objective.attacker == "vertex":
        raise InputError("the baseline splits edges, so it is defined for the edge attacker only")
    if normalisation is None:
        normalisation = "pivot" if baseline else "crop"
    pivoted = one_of(normalisation, NORMALISATIONS, "the normalisation") == "pivot"
    check_space(game, sizes)
    return [paper_line(task.protecting, pivoted, unit_edges=baseline)]


def _check_climbable(task: Task[Objective]) -> None:
    game = task.game
    if game.home_targets.any() and (game.travel.is_dense or game.vertices > _MOST_VERTICES):
        raise InputError(
            f"an objective of your own can be searched on up to {_MOST_VERTICES} vertices, "
            f"or 100 sites of a list, and this graph has {game.vertices:,}; solve it for "
            "protection, then fine-tune Strategy.from_patrol(patrol, only_used=True) on your "
            "objective"
        )
    if task.caps is not None:
        check_space(game, task.caps)


def checked_threads(threads: int | None, executor: Executor | None) -> int | None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"expected a concurrent.futures.Executor, not {type(executor).__name__}; "
            "a Dask client gives one with get_executor()"
        )
    return None if threads is None else whole(threads, "the number of threads", most=_MOST_THREADS)
