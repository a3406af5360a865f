"""Where a search begins: on an earlier patrol or team, carried over to a graph that may differ."""

from collections.abc import Hashable

import numpy as np

from .._base import InputError, Ints, blaming, listing, show, warn
from .._budget import Timetable
from .._evaluator import Beat, Chain, Lap, Scored, broken_by, lesser, memory_sizes
from .._graphs import PatrolGraph, SiteChanges, changed_stakes, data_of, game_of
from .._objectives import Objective, Protection, as_protection
from .._patrols import Patrol, Repair, Team, as_team, defenders_of, lap_of
from .direct.scope import Scope
from .plain import first_result
from .ruled.refusal import first_that_keeps
from .task import Task
from .team.game import TeamGame


def beginnings(
    start: Team | None,
    graphs: list[PatrolGraph],
    task: Task[Objective],
    late: float,
    timetable: Timetable,
) -> tuple[Scored | None, Scored | None]:
    """The start as it is on these graphs, and a result that keeps the rules if one is needed."""
    if not (isinstance(task, TeamGame) and task.members):
        warm = carried_over(start, graphs[0], task) if start else None
        if not task.rules:
            return warm, None
        return warm, warm or first_that_keeps(
            task, graphs[0], task.defenders, late, timetable.for_rules()
        )
    patrols, beats = [each.patrol for each in defenders_of(start)] if start else [], []
    for kind, (graph, own) in enumerate(zip(graphs, task.alone, strict=True)):
        with blaming(f"defender {kind + 1}"):
            first = as_team(patrols[kind]) if kind < len(patrols) else None
            warm, kept = beginnings(first, [graph], own, late, timetable)
        found = (
            warm
            or kept
            or first_result(
                own,
                None if own.game.home_targets.any() else Scope.of(own),
                timetable.for_first_result().share(1 / len(graphs)),
            )
        )
        beats.append(task.objective.beat(found.chain, kind=kind))
    together = task.objective.together(beats)
    return together if start else None, together


def carried_over(start: Team, graph: PatrolGraph, task: Task[Objective]) -> Scored | None:
    """The start, led round what is gone, and through the new targets unless that loses more.

    None if it breaks a rule.
    """
    sites, rng = SiteChanges.between(data_of(start.graph).nodes, graph), np.random.default_rng(0)
    for patrol in start.patrols:
        _check_memory(patrol, graph, sites, task.caps)
    repairs = [Repair(patrol, graph, sites) for patrol in start.patrols]

    def scored() -> Scored:
        alone = [task.scored(repair.chain, rng) for repair in repairs]
        if start.defenders == 1:
            return alone[0]
        objective = as_protection(task.objective, "a team can be searched")
        return _together(start, objective, [each.chain for each in alone])

    best, changes = scored(), [change for repair in repairs for change in repair.changes]
    cause = "some of the start's moves follow no edge of this graph, so " if changes else ""
    known = {sites.name_now.get(target) for target in start.graph.targets}
    if new := [target for target in graph.targets if target not in known]:
        for repair, nearest in zip(repairs, _shared_out(new, graph, best.chains), strict=False):
            repair.add_targets(nearest)
        wider = scored()
        if (not task.is_kept_by(wider), wider.loss) <= (not task.is_kept_by(best), best.loss):
            best, changes = wider, [change for repair in repairs for change in repair.changes]
        else:
            changes.append("it leaves out the new targets, since visiting them would lose more")
    if broken := broken_by(task.game, best.beats, task.rules):
        names = listing(show(graph.vertices[vertex]) for vertex in broken.vertex)
        warn(f"the start breaks the visit_every of {names}, so the search begins afresh")
        return None
    notes = []
    if changes:
        notes.append(f"{cause}the start was changed: {'; '.join(dict.fromkeys(changes))}")
    if str(sites):
        notes.append(f"the sites differ from the start's; {sites}")
    if stakes := changed_stakes(start.graph, graph, sites):
        advice = "so check that no flag is missing"
        notes.append(f"the stakes differ from the start's, {advice}: {stakes}")
    if notes:
        warn(". Also, ".join(notes))
    return best


def _check_memory(
    patrol: Patrol, graph: PatrolGraph, sites: SiteChanges, caps: Ints | None
) -> None:
    now = sites.name_now
    sizes = memory_sizes(graph, {now[v]: n for v, n in patrol.memory.items() if v in now})
    for crowded in np.flatnonzero(sizes > (sizes if caps is None else caps)):
        raise InputError(
            f"the start uses {sizes[crowded]} memory elements at {show(graph.vertices[crowded])}, "
            "more than `memory` allows; allow more, or use auto"
        )


def _shared_out(
    new: list[Hashable], graph: PatrolGraph, chains: list[Chain]
) -> list[list[Hashable]]:
    """Each new target goes to the patrol that comes nearest."""
    times = game_of(graph).time_to_sight(np.flatnonzero([t in set(new) for t in graph.targets]))
    nearest = np.argmin([times[:, chain.vertex].min(axis=1) for chain in chains], axis=0)
    return [[new[k] for k in np.flatnonzero(nearest == patrol)] for patrol in range(len(chains))]


def _together(start: Team, objective: Protection, chains: list[Chain]) -> Scored:
    """Where a shared cycle's length has changed, its offsets are also tried in proportion."""
    game, same, scaled = objective.game, list[Beat](), list[Beat]()
    for patrol, offsets, chain in zip(start.patrols, start.offsets, chains, strict=True):
        if len(offsets) > 1 and chain.is_cycle:
            before, now = lap_of(patrol).length, Lap(game, chain).length
            same.append(objective.beat(chain, offsets))
            scaled.append(objective.beat(chain, [k % before * now // before for k in offsets]))
        else:  # a cycle that had to be merged to fit the memory can no longer be shared
            alone = [objective.beat(chain) for _ in offsets]
            same, scaled = same + alone, scaled + alone
    return lesser(objective.together(same), objective.together(scaled))
