"""A patrol's or a team's facts, for people and for programs."""

from collections.abc import Hashable
from typing import Any

from .._base import listing
from .._graphs import written_ids
from .._outputs import wording
from .._patrols import Team


def facts_of(team: Team) -> dict[str, Any]:
    attack, ids = team.attacks[0], written_ids(team.graph.vertices)
    seen = [state and [ids[state[0]], state[1]] for state in (attack.state, attack.next_state)]
    return {
        "value": team.value,
        "highest_cost": team.graph._game.highest_cost,
        "attacker": team.attacker,
        "defenders": team.defenders,
        "weakest": {
            "target": ids[attack.target],
            "from": seen[0],
            "to": seen[1],
            "loss": attack.loss,
        },
        "unvisited": len(_unvisited(team)),
        "states": team._lineup.states,
        "memory": _most_memory(team),
        "deterministic_update": all(patrol.deterministic_update for patrol in team.patrols),
        "strongly_connected": all(patrol.strongly_connected for patrol in team.patrols),
    }


def summary_of(team: Team) -> dict[str, str]:
    attack, highest = team.attacks[0], wording.number(team.graph._game.highest_cost)
    value = wording.number(team.value)
    lines = {"Value": f"{value} of {highest}, against the {team.attacker} attacker"}
    if attack.loss:
        lines["Weakest target"] = (
            f"{attack.target}, caught {wording.at_least(attack.caught)} of the time"
        )
        lines["Exposed when"] = wording.moment(team, attack)
    else:
        lines["Weakest target"] = "none: every attack is caught"
    missed = _unvisited(team)
    lines["Never visited"] = f"{len(missed):,} of {len(team.graph.targets):,} targets" + (
        f": {listing(map(str, missed), 5)}" if missed else ""
    )
    size = f"{team._lineup.states} states, with memory up to {_most_memory(team)}"
    if team.defenders == 1:
        hidden = wording.hidden_memory(team.patrols[0])
        return lines | {"Patrol": size, "Hidden memory": f"the value is {hidden}"}
    sharing = sum(len(offsets) for offsets in team.offsets if len(offsets) > 1)
    shared = f", {sharing} of them at fixed distances on a round" * bool(sharing)
    return lines | {"Team": f"{team.defenders} defenders{shared}", "Patrols": size}


def _unvisited(team: Team) -> list[Hashable]:
    visited = {vertex for patrol in team.patrols for vertex in patrol.memory}
    return [target for target in team.graph.targets if target not in visited]


def _most_memory(team: Team) -> int:
    return max(max(patrol.memory.values()) for patrol in team.patrols)
