"""Opens a saved patrol or team."""

from collections.abc import Sequence
from contextlib import nullcontext

from .._base import (
    PathLike,
    as_float,
    as_percent,
    blaming,
    lateness,
    parse_json,
    public,
    read_text,
    show,
    warn,
)
from .._graphs import PatrolGraph, game_of
from . import patrol_file
from .patrol import Patrol, beat_of
from .team import Team, checked_defenders

_TOLERANCE = 1e-9  # as a share of the highest cost


@public
def load_patrol(
    path: PathLike,
    graph: PatrolGraph | Sequence[PatrolGraph] | None = None,
    *,
    late: float | str | None = None,
    survive: int | None = None,
) -> Patrol | Team:
    """Read a patrol or a team from its file, and compute its value afresh.

    Args:
        path: A file that `save` or the `regstar` command wrote.
        graph: Score it on this graph instead of its own, as when costs have changed. Unlike
            defenders take a list, with a graph for each patrol.
        late: Replaces the lateness that the file allows for, as 0.1 or "10%".
        survive: Replaces the number of defenders who may be lost.

    Returns:
        A `Patrol`, or a `Team` for a team's file. It warns if the file states another value.

    Raises:
        InputError: The file is damaged or from a newer release, or uses an edge that `graph` lacks.
        OSError: The file cannot be opened.

    Examples:
        >>> patrol = rs.solve(rs.load_graph("example:office-1"), 2, restarts=2).patrol
        >>> patrol.save("office.json")
        >>> rs.load_patrol("office.json").transitions.keys() == patrol.transitions.keys()
        True
    """
    asked = None if late is None else lateness(late)
    graphs = graph if isinstance(graph, Sequence) else [graph] if graph else []
    with blaming(path):
        stored = patrol_file.read(parse_json(read_text(path)), graphs)
        checked_defenders(len(stored.entries))
        patrols, late = [], as_percent(stored.late if asked is None else asked)
        is_as_saved = asked in (None, stored.late) and survive in (None, stored.survive)
        for number, (table, start, _, own) in enumerate(stored.entries, 1):
            with blaming(f"patrol {number}") if stored.is_team else nullcontext():
                patrols.append(
                    Patrol(
                        own or stored.graph, table, start=start, attacker=stored.attacker, late=late
                    )
                )
        offsets = [entry.offsets for entry in stored.entries]
        team = Team(patrols, offsets, survive=stored.survive if survive is None else survive)
        loaded = team if stored.is_team else patrols[0]
    loaded.metadata = stored.metadata
    search = loaded.metadata.get("search")
    if (graph is not None or not is_as_saved) and isinstance(search, dict):
        search.pop("bound", None)  # these hold only for the file's own problem
        search.pop("without_rules", None)
        if "objective" in loaded.metadata:
            loaded.metadata.pop("loss", None)
    listed = sum(p > 0 for entry in stored.entries for p in entry.transitions.values())
    if unused := listed - sum(len(beat_of(patrol).chain.p) for patrol in patrols):
        warn(f"{path}: {unused} transitions cannot be reached from the start, and are ignored")
    allowed = _TOLERANCE * game_of(stored.graph).highest_cost
    agrees = stored.value is None or abs(as_float(stored.value) - loaded.value) <= allowed
    if is_as_saved and not agrees:
        where = "" if graph is None else " on the given graph"
        warn(f"{path} states the value {show(stored.value)}, but it is worth {loaded.value}{where}")
    return loaded
