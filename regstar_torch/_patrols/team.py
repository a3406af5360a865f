"""Several defenders' patrols, with the value that they guarantee together."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base import (
    InputError,
    PathLike,
    as_percent,
    lateness,
    limits,
    public,
    show,
    whole,
    write_text,
)
from .._evaluator import Beat, Lap, Scored
from .._graphs import Attributes, PatrolGraph, data_of, game_of, written_ids
from .._objectives import Attack, judged_by
from . import patrol_file
from .patrol import (
    Patrol,
    attacks_on,
    beat_of,
    beats_if_late,
    gaps_by_name,
    patrol_of,
    require_patrol,
    rules_broken,
    worst_first,
)
from .walk import Walker


@public
class Team:
    """Several defenders who draw their moves independently, with their exact value in float64.

    Against the vertex attacker, that value assumes that every defender is at a vertex as the attack
    begins. Where trips differ in length some will be on their way, and it can then be far too high.

    Args:
        patrols: The patrols, all with the same graph, attacker and lateness.
        offsets: For each patrol, None or a list of steps. A patrol with several must be a fixed
            cycle, and has a defender for each, who walks it that many steps behind.
        metadata: Anything fit for JSON. It is saved with the team, and is the attribute `metadata`.

    Raises:
        InputError: The patrols do not go together, a shared one is no cycle, or there are more
            than 50 defenders.

    Examples:
        >>> patrol = rs.solve(rs.load_graph("example:office-1"), 2, restarts=2).patrol
        >>> team = rs.Team([patrol, patrol])
        >>> team.defenders, team.value > patrol.value
        (2, True)
    """

    def __init__(
        self,
        patrols: Sequence[Patrol],
        offsets: Sequence[Sequence[int] | None] | None = None,
        *,
        metadata: Mapping[str, object] | None = None,
    ) -> None:
        self._patrols = tuple(map(require_patrol, patrols))
        given = [None] * len(self._patrols) if offsets is None else list(offsets)
        if len(given) != len(self._patrols):
            raise InputError(
                f"there are {len(self._patrols)} patrols, but offsets for {len(given)}"
            )
        self._offsets = tuple(map(_checked_offsets, self._patrols, given))
        checked_defenders(self.defenders)
        if not all(p.graph is self.graph or are_alike(p.graph, self.graph) for p in self._patrols):
            raise InputError("a team's patrols must be on the same graph")
        if any(patrol.attacker != self.attacker for patrol in self._patrols):
            raise InputError("a team's patrols must face the same attacker")
        if any(patrol.late != self.late for patrol in self._patrols):
            raise InputError("a team's patrols must allow for the same lateness")
        if self.defenders > 1:
            game_of(self.graph).with_attack_times()
        self.metadata: Attributes = dict(metadata or {})
        self._scored = self._scored_at(self.late, list(map(beat_of, self._patrols)))

    def _scored_at(self, late: float, alone: Sequence[Beat]) -> Scored:
        """From each patrol as one defender would walk it."""
        game = game_of(self.graph, late)
        beats = [
            Beat.of(game, beat.chain, self.attacker, offsets) if len(offsets) > 1 else beat
            for beat, offsets in zip(alone, self._offsets, strict=True)
        ]
        return Scored.of(game, beats, self.attacker)

    @property
    def patrols(self) -> tuple[Patrol, ...]:
        """The patrols. Each has the value that it would have alone."""
        return self._patrols

    @property
    def offsets(self) -> tuple[tuple[int, ...], ...]:
        """For each patrol, by how many steps each of its defenders is behind."""
        return self._offsets

    @property
    def defenders(self) -> int:
        """How many defenders there are."""
        return sum(map(len, self._offsets))

    @property
    def graph(self) -> PatrolGraph:
        """The graph that they walk."""
        return self._patrols[0].graph

    @property
    def attacker(self) -> str:
        """The attacker that the value is for: "edge" or "vertex"."""
        return self._patrols[0].attacker

    @property
    def late(self) -> float:
        """By what share every trip may take longer, for the value still to hold."""
        return self._patrols[0].late

    @property
    def value(self) -> float:
        """The highest cost, less the most that the attacker gains with each defender at worst."""
        game = game_of(self.graph)
        return game.highest_cost - self._scored.loss if game.has_attack_times else math.nan

    def value_if_late(self, late: float | str) -> float:
        """Return the value at `late`, as a patrol does. Those on one cycle are late alike."""
        return values_if_late(self, [lateness(late)])[0]

    @cached_property
    def attacks(self) -> tuple[Attack, ...]:
        """The best attack on each target, the most damaging first.

        An attack's states are those of the defender who does most for its target.
        """
        game, objective = game_of(self.graph).with_attack_times(), judged_by(self.graph)
        beats, losses = self._scored.beats, self._scored.losses.clip(0, game.cost).tolist()
        pairs = zip(self._patrols, beats, strict=True)
        alone = [attacks_on(patrol, beat, objective) for patrol, beat in pairs]
        leaders = np.argmin([beat.miss(game) for beat in beats], axis=0).tolist()
        return worst_first(
            alone[leader][target]._replace(loss=loss, caught=objective.caught(target, loss))
            for target, (leader, loss) in enumerate(zip(leaders, losses, strict=True))
        )

    @cached_property
    def longest_gaps(self) -> dict[Hashable, float]:
        """As a patrol's: the least that one defender, or those on one cycle, can guarantee."""
        return gaps_by_name(self.graph, self._scored.beats, self.late)

    @cached_property
    def broken_rules(self) -> tuple[Hashable, ...]:
        """The vertices whose `visit_every` no one defender keeps, nor those on one cycle."""
        return rules_broken(self.graph, self._scored.beats, self.late)

    def walkers(self, *, seed: int | None = None, start: Hashable | None = None) -> list[Walker]:
        """Make a `Walker` for each defender, with draws of its own and on one clock.

        Args:
            seed: Makes the draws repeat, and so predictable.
            start: A vertex at which all begin. Those who share a cycle leave it in turn; without
                it, they begin spread along the cycle.

        Returns:
            The walkers, in the order of `patrols` and `offsets`.

        Raises:
            InputError: No way leads from `start` to a patrol.
        """
        walkers: list[Walker] = []
        for patrol, offset, lap in defenders_of(self):
            own_seed = None if seed is None else whole(seed, "the seed", 0) + (len(walkers) << 64)
            walker = Walker(patrol, seed=own_seed, start=start)
            if lap and start is None:
                times = (lap.times + offset % lap.length) % lap.length
                walker._begin_at(int(lap.states[times.argmin()]), int(times.min()))
            elif lap:
                walker._delay(offset % lap.length)
            walkers.append(walker)
        return walkers

    def save(self, path: PathLike) -> None:
        """Write the team with its graph to `path` as JSON, atomically."""
        write_text(path, patrol_file.text_of(self._contents()))

    def _contents(self) -> patrol_file.Contents:
        entries = [
            patrol_file.Entry(p.transitions, p.start, offsets if len(offsets) > 1 else None)
            for p, offsets in zip(self._patrols, self.offsets, strict=True)
        ]
        parts = self.graph, entries, self.attacker, self.value, self.metadata
        return patrol_file.Contents(*parts, is_team=True, late=self.late)

    def __repr__(self) -> str:
        return f"Team(value={self.value:.6g}, {self.attacker} attacker, {self.defenders} defenders)"

    def __getstate__(self) -> Attributes:
        return {"patrols": self._patrols, "offsets": self.offsets, "metadata": self.metadata}

    def __setstate__(self, state: Attributes) -> None:
        Team.__init__(self, **state)


class Defender(NamedTuple):
    patrol: Patrol
    offset: int
    lap: Lap | None  # from the patrol's start, if others share it


def defenders_of(team: Team) -> list[Defender]:
    defenders = []
    for patrol, offsets in zip(team.patrols, team.offsets, strict=True):
        lap = lap_of(patrol) if len(offsets) > 1 else None
        defenders += [Defender(patrol, offset, lap) for offset in offsets]
    return defenders


def lap_of(patrol: Patrol) -> Lap:
    first = patrol.states.index(patrol.start)
    return Lap(game_of(patrol.graph, patrol.late), beat_of(patrol).chain, first)


def scored_of(patrol: Patrol | Team) -> Scored:
    """The other layers' way into a team."""
    return as_team(patrol)._scored


def finished(
    graph: PatrolGraph, scored: Scored, attacker: str, late: float, is_current: bool = False
) -> Team:
    """The team of a result. If that `is_current`, its worst attacks are those on protection."""
    patrols = []
    for beat in scored.beats:
        worst = beat.worst if is_current and len(beat.offsets) == 1 else None
        patrols.append(patrol_of(graph, beat.chain, attacker, late, worst))
    return Team(patrols, [beat.offsets for beat in scored.beats])


def values_if_late(team: Team, lates: Sequence[float]) -> list[float]:
    highest = game_of(team.graph).with_attack_times().highest_cost
    alone = zip(*(beats_if_late(patrol, lates) for patrol in team.patrols), strict=True)
    return [highest - scored.loss for scored in map(team._scored_at, lates, alone)]


def against_edge_attacker(team: Team) -> Team | None:
    """The same team against one who sees each trip begin, if its value assumes less of them.

    One defender is at a vertex whenever the vertex attacker strikes, but several need not be.
    """
    if team.attacker == "edge" or team.defenders == 1:
        return None
    late = as_percent(team.late)
    patrols = [Patrol(team.graph, p.transitions, start=p.start, late=late) for p in team.patrols]
    return Team(patrols, team.offsets)


def text_of_file(patrol: Patrol | Team) -> str:
    return patrol_file.text_of(patrol._contents())


def as_team(patrol: object) -> Team:
    """One defender is a team of one, so that what uses a patrol is written once."""
    if isinstance(patrol, Team):
        return patrol
    alone = require_patrol(patrol)
    return Team([alone], metadata=alone.metadata)


def checked_defenders(count: object) -> int:
    return whole(count, "the number of defenders", most=limits.DEFENDERS)


def _checked_offsets(patrol: Patrol, offsets: object) -> tuple[int, ...]:
    if offsets is None:
        return (0,)
    if not isinstance(offsets, list | tuple | range | np.ndarray) or len(offsets) == 0:
        raise InputError(f"offsets must be a list of whole numbers, not {show(offsets)}")
    checked = tuple(whole(offset, "an offset", 0) for offset in offsets)
    if checked != (0,) and not beat_of(patrol).chain.is_cycle:
        raise InputError(
            "only a cycle can have offsets, and this patrol makes random choices or leaves its "
            "start for good; list it once for each defender instead"
        )
    return checked


def are_alike(a: PatrolGraph, b: PatrolGraph) -> bool:
    """Whether two graphs set the same problem. A file may hold a vertex's id as its text."""
    has_same_names = a.vertices == b.vertices or _ids(a) == _ids(b)
    has_same_rules = np.array_equal(astuple(data_of(a).rules), astuple(data_of(b).rules))
    return has_same_names and game_of(a).is_like(game_of(b)) and has_same_rules


def _ids(graph: PatrolGraph) -> list[object]:
    return list(written_ids(graph.vertices).values())
