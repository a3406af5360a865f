"""Facts about a patrol in plain words, shared by the terminal and the report."""

from collections.abc import Mapping, Sequence

from .._base import amount, as_percent, listing
from .._evaluator import Lap, State
from .._graphs import game_of
from .._objectives import Attack, judged_by
from .._patrols import (
    Patrol,
    Team,
    attacks_on,
    games_of,
    left_for,
    lost_for,
    scored_of,
    values_if_late,
)

LATES = (0.0, 0.01, 0.05, 0.1, 0.2)  # that every summary gives the value for
_BEYOND = (0.02, 0.1, 0.4)  # the planned lateness
_LITTLE_LATENESS, _FRAGILE = (0.01, 0.05), 0.85  # and the share of the value that should be left


def moment(team: Team, attack: Attack) -> str:
    """When the attacker strikes, such as "the defender leaves hall for vault"."""
    if team.defenders == 1:
        return f"the defender {_doing(team.patrols[0], attack)}"
    lost, (team, numbers, target) = lost_for(team, attack.target), left_for(team, attack.target)
    games, first, told = games_of(team, team.late), 0, []
    for patrol, game, beat in zip(team.patrols, games, scored_of(team).beats, strict=True):
        if game.guarded_from(beat.chain.vertex)[target]:
            # Of those who share a cycle, the one who was there last fixes where the others are.
            place = first
            if len(beat.offsets) > 1:
                place += Lap(game, beat.chain).gaps(beat.offsets).defender[target]
            alone = attacks_on(patrol, beat, judged_by(team.graph))[target]
            told.append(f"defender {numbers[place]} {_doing(patrol, alone)}")
        first += len(beat.offsets)
    sees = "sees" if any(game.has_sight for game in games) else "visits"
    when = listing(told, 4) or f"no {'other ' * bool(lost)}defender {sees} it"
    return f"{defenders(lost)} {'are' if lost[1:] else 'is'} lost, and {when}" if lost else when


def defenders(numbers: Sequence[int]) -> str:
    """Such as "defenders 1, 4"."""
    return f"defender{'s' * (len(numbers) > 1)} {listing(map(str, numbers), 8)}"


def _doing(patrol: Patrol, attack: Attack) -> str:
    memory = patrol.memory

    def place(state: State) -> str:
        return f"{state[0]}" + (f" [memory {state[1]}]" if memory[state[0]] > 1 else "")

    if attack.next_state is None:
        return f"is at {place(attack.state)}"
    return f"leaves {place(attack.state)} for {place(attack.next_state)}"


def hidden_memory(patrol: Patrol) -> str:
    """What the value means against an attacker who cannot see the memory."""
    if patrol.tight:
        return "exact, as the patrol is deterministic-update and strongly connected"
    properties = {
        "deterministic-update": patrol.deterministic_update,
        "strongly connected": patrol.strongly_connected,
    }
    lacking = " or ".join(name for name, holds in properties.items() if not holds)
    return f"a lower bound, as the patrol is not {lacking}"


def gap(bound: float | None, highest: float) -> str:
    if bound is None:
        return "there is none for a team yet"
    return f"no patrol can exceed {amount(bound, highest, upward=True)}"


def punctuality(team: Team) -> str:
    is_shared = team.defenders > len(team.patrols)
    shared = ", and those who share a round keep their distances" if is_shared else ""
    if team.late:
        margin = as_percent(team.late)
        return f"no trip or stop takes more than {margin} longer than planned{shared}"
    return f"every trip and stop is on time{shared}"


def timekeeping(team: Team) -> str:
    """What the value assumes of those who follow a route."""
    room = f"allow {as_percent(team.late)} extra" if team.late else "have no room for delays"
    return f"every guard keeps to the times given, which {room}"


def lates_for(team: Team) -> list[float]:
    """The usual ones, the team's own, and enough beyond that to show the fall."""
    beyond = (round(team.late + more, 6) for more in _BEYOND if team.late)
    return sorted({*LATES, team.late, *beyond})


def if_late(team: Team, lates: Sequence[float] = LATES) -> dict[float, float]:
    """Also at the team's own lateness."""
    lates = sorted({*lates, team.late})
    return dict(zip(lates, values_if_late(team, lates), strict=True)) | {team.late: team.value}


def fragility(team: Team, values: Mapping[float, float]) -> str | None:
    """A warning, if a little lateness that was not planned for costs much."""
    for late in (late for late in _LITTLE_LATENESS if late > team.late):
        if values[late] < _FRAGILE * team.value:
            return f"if trips take only {as_percent(late)} longer, the value falls to " + amount(
                values[late], game_of(team.graph).highest_cost
            )
    return None
