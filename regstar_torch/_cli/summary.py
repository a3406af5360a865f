"""A patrol's facts, for people and for programs."""

from collections.abc import Hashable
from typing import Any

from .._base import listing
from .._graphs import written_ids
from .._outputs import wording
from .._patrols import Patrol


def facts_of(patrol: Patrol) -> dict[str, Any]:
    attack, ids = patrol.attacks[0], written_ids(patrol.graph.vertices)
    seen = [state and [ids[state[0]], state[1]] for state in (attack.state, attack.next_state)]
    return {
        "value": patrol.value,
        "highest_cost": patrol.graph._game.highest_cost,
        "attacker": patrol.attacker,
        "weakest": {
            "target": ids[attack.target],
            "from": seen[0],
            "to": seen[1],
            "loss": attack.loss,
        },
        "unvisited": len(unvisited(patrol)),
        "states": len(patrol.states),
        "memory": max(patrol.memory.values()),
        "deterministic_update": patrol.deterministic_update,
        "strongly_connected": patrol.strongly_connected,
    }


def unvisited(patrol: Patrol) -> list[Hashable]:
    visited = patrol.memory
    return [target for target in patrol.graph.targets if target not in visited]


def summary_of(patrol: Patrol) -> dict[str, str]:
    attack, highest = patrol.attacks[0], wording.number(patrol.graph._game.highest_cost)
    value = wording.number(patrol.value)
    lines = {"Value": f"{value} of {highest}, against the {patrol.attacker} attacker"}
    if attack.loss:
        lines["Weakest target"] = (
            f"{attack.target}, caught {wording.at_least(attack.caught)} of the time"
        )
        lines["Exposed when"] = f"the defender {wording.moment(patrol, attack)}"
    else:
        lines["Weakest target"] = "none: every attack is caught"
    missed = unvisited(patrol)
    lines["Never visited"] = f"{len(missed):,} of {len(patrol.graph.targets):,} targets" + (
        f": {listing(map(str, missed), 5)}" if missed else ""
    )
    return lines | {
        "Patrol": f"{len(patrol.states)} states, with memory up to {max(patrol.memory.values())}",
        "Hidden memory": f"the value is {wording.hidden_memory(patrol)}",
    }
