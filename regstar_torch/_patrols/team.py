"""Several defenders' patrols, with the value that they guarantee together."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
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
from .._evaluator import Beat, JointMisses, Lap, Scored, Worst
from .._graphs import (
    Attributes,
    Game,
    PatrolGraph,
    aligned_game,
    are_alike,
    data_of,
    game_of,
    order_of_targets,
)
from .._objectives import Attack, checked_survive, judged_by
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
        patrols: The patrols, all with the same attacker and lateness. Their graphs have the same
            targets, costs, attack times and clock, and may differ in all else.
        offsets: For each patrol, None or a list of steps. A patrol with several must be a fixed
            cycle, and has a defender for each, who walks it that many steps behind.
        survive: How many defenders the attacker may remove. The value is then that after the worst
            such loss, with the others walking on as planned.
        metadata: Anything fit for JSON. It is saved with the team, and is the attribute `metadata`.

    Raises:
        InputError: The patrols do not go together, a shared one is no cycle, all the defenders may
            be lost, or there are more than 50.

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
        survive: int = 0,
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
        self._survive = checked_survive(survive, self.defenders)
        self._is_unlike = not all(are_alike(p.graph, self.graph) for p in self._patrols)
        self._orders = [
            order_of_targets(p.graph, self.graph) for p in self._patrols * self._is_unlike
        ]
        if any(patrol.attacker != self.attacker for patrol in self._patrols):
            raise InputError("a team's patrols must face the same attacker")
        if any(patrol.late != self.late for patrol in self._patrols):
            raise InputError("a team's patrols must allow for the same lateness")
        if self.defenders > 1:
            game_of(self.graph).with_attack_times()
        self.metadata: Attributes = dict(metadata or {})
        self._scored = self._scored_at(self.late, list(map(beat_of, self._patrols)))

    def _games_at(self, late: float) -> list[Game]:
        """For each patrol, with the targets in the team's order."""
        if self._is_unlike:
            return [aligned_game(patrol.graph, self.graph, late) for patrol in self._patrols]
        return [game_of(self.graph, late)] * len(self._patrols)

    def _scored_at(self, late: float, alone: Sequence[Beat]) -> Scored:
        """From each patrol as one defender would walk it."""
        games, beats = self._games_at(late), list(alone)
        for k, (beat, offsets) in enumerate(zip(alone, self._offsets, strict=True)):
            if len(offsets) > 1:
                beats[k] = Beat.of(games[k], beat.chain, self.attacker, offsets, k)
            elif self._is_unlike:
                worst = Worst(beat.worst.moment[self._orders[k]], beat.worst.loss[self._orders[k]])
                beats[k] = replace(beat, worst=worst, kind=k, by_step={})
        return Scored.of(games, beats, self.attacker, self._survive)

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
        """The graph that they walk, or the first one's if they are unlike."""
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

    @property
    def survive(self) -> int:
        """How many defenders may be lost, for the value still to hold."""
        return self._survive

    @cached_property
    def value_with_all(self) -> float:
        """The value while no defender is lost."""
        if not self._survive:
            return self.value
        games = self._games_at(self.late)
        return games[0].highest_cost - Scored.of(games, self._scored.beats, self.attacker).loss

    @cached_property
    def worst_loss(self) -> tuple[int, ...]:
        """The defenders whose loss leaves the least value, counted from 1."""
        return lost_for(self, self.attacks[0].target) if self._survive else ()

    def value_if_late(self, late: float | str) -> float:
        """Return the value at `late`, as a patrol does. Those on one cycle are late alike."""
        return values_if_late(self, [lateness(late)])[0]

    @cached_property
    def attacks(self) -> tuple[Attack, ...]:
        """The best attack on each target, the most damaging first.

        An attack's states are those of the defender who does most for its target, of those left.
        """
        game, objective = game_of(self.graph).with_attack_times(), judged_by(self.graph)
        beats, losses = self._scored.beats, self._scored.losses.clip(0, game.cost).tolist()
        pairs = zip(self._patrols, beats, strict=True)
        alone = [attacks_on(patrol, beat, objective) for patrol, beat in pairs]
        order = np.argsort([beat.miss(game) for beat in beats], axis=0, kind="stable")
        is_left = np.array(list(map(len, self._offsets)))[order].cumsum(axis=0) > self._survive
        leaders = np.take_along_axis(order, is_left.argmax(axis=0)[None], 0)[0].tolist()
        return worst_first(
            alone[leader][target]._replace(
                target=self.graph.targets[target], loss=loss, caught=objective.caught(target, loss)
            )
            for target, (leader, loss) in enumerate(zip(leaders, losses, strict=True))
        )

    @cached_property
    def longest_gaps(self) -> dict[Hashable, float]:
        """As a patrol's: the least that one defender, or those on one cycle, can guarantee."""
        gaps: dict[Hashable, float] = {}
        for part in parts_of(self):
            own = gaps_by_name(part.graph, part._scored.beats, self.late)
            gaps |= {vertex: min(gap, gaps.get(vertex, gap)) for vertex, gap in own.items()}
        return gaps

    @cached_property
    def broken_rules(self) -> tuple[Hashable, ...]:
        """The vertices whose `visit_every` no one defender keeps, nor those on one cycle.

        Among unlike defenders, each must keep the rules of its own graph.
        """
        broken = (
            rules_broken(part.graph, part._scored.beats, self.late) for part in parts_of(self)
        )
        return tuple(dict.fromkeys(vertex for own in broken for vertex in own))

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
            patrol_file.Entry(
                p.transitions,
                p.start,
                offsets if len(offsets) > 1 else None,
                p.graph if self._is_unlike else None,
            )
            for p, offsets in zip(self._patrols, self.offsets, strict=True)
        ]
        parts = self.graph, entries, self.attacker, self.value, self.metadata
        return patrol_file.Contents(*parts, is_team=True, late=self.late, survive=self._survive)

    def __repr__(self) -> str:
        size = f"{self.defenders} defenders" + f", survive={self._survive}" * bool(self._survive)
        return f"Team(value={self.value:.6g}, {self.attacker} attacker, {size})"

    def __getstate__(self) -> Attributes:
        return {name: getattr(self, name) for name in ("patrols", "offsets", "survive", "metadata")}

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


def parts_of(team: Team) -> list[Team]:
    """Those who keep one graph's rules together: the whole team, or each of unlike patrols."""
    if not team._is_unlike:
        return [team]
    return [Team([p], [offsets]) for p, offsets in zip(team.patrols, team.offsets, strict=True)]


def games_of(team: Team, late: float = 0.0) -> list[Game]:
    return team._games_at(late)


def lost_for(team: Team, target: Hashable) -> tuple[int, ...]:
    """Those whom the best attack on a target removes, counted from 1."""
    if not team.survive:
        return ()
    joint = JointMisses(games_of(team, team.late), team._scored.beats, team.attacker, team.survive)
    _, lost = joint.at(team.graph.targets.index(target))
    idle = (k for k in range(team.defenders) if k not in lost)
    return tuple(sorted(k + 1 for k in [*lost, *idle][: team.survive]))


def left_for(team: Team, target: Hashable) -> tuple[Team, list[int], int]:
    """The team that the best attack on a target faces, their numbers, and that target's."""
    lost, numbers = lost_for(team, target), iter(range(1, team.defenders + 1))
    kept = [[offset for offset in own if next(numbers) not in lost] for own in team.offsets]
    patrols = [patrol for patrol, own in zip(team.patrols, kept, strict=True) if own]
    left = Team(patrols, [own for own in kept if own]) if lost else team
    place = team.graph.targets.index(target)
    place = int(order_of_targets(left.graph, team.graph)[place]) if team._is_unlike else place
    return left, [k for k in range(1, team.defenders + 1) if k not in lost], place


def lap_of(patrol: Patrol) -> Lap:
    first = patrol.states.index(patrol.start)
    return Lap(game_of(patrol.graph, patrol.late), beat_of(patrol).chain, first)


def scored_of(patrol: Patrol | Team) -> Scored:
    """The other layers' way into a team."""
    return as_team(patrol)._scored


def finished(
    graphs: Sequence[PatrolGraph],
    scored: Scored,
    attacker: str,
    late: float,
    survive: int,
    is_current: bool = False,
) -> Team:
    """The team of a result. If that `is_current`, its worst attacks are those on protection."""
    patrols, beats = [], sorted(scored.beats, key=lambda beat: beat.kind)
    for beat in beats:
        graph = graphs[beat.kind]
        worst = beat.worst if is_current and len(beat.offsets) == 1 and graph is graphs[0] else None
        patrols.append(patrol_of(graph, beat.chain, attacker, late, worst))
    return Team(patrols, [beat.offsets for beat in beats], survive=survive)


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
    patrols = [Patrol(p.graph, p.transitions, start=p.start, late=late) for p in team.patrols]
    return Team(patrols, team.offsets, survive=team.survive)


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


def checked_graphs(
    graph: PatrolGraph | Sequence[PatrolGraph], defenders: int | None
) -> tuple[list[PatrolGraph], int]:
    """One graph for all or one for each, and the number of defenders."""
    if not isinstance(graph, Sequence):
        data_of(graph)  # which refuses another type
        return [graph], checked_defenders(defenders)
    for each in graph:
        data_of(each)
    if defenders not in (None, checked_defenders(len(graph))):
        raise InputError(
            f"there is one defender on each graph, so {len(graph)} and not {defenders}"
        )
    for each in graph:
        aligned_game(each, graph[0])
    return list(graph), len(graph)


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
