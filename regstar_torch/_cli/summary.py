"""A patrol's or a team's facts, for people and for programs."""

import math
from collections.abc import Hashable
from typing import Any

from .._base import as_float, as_percent, listing
from .._graphs import written_ids
from .._outputs import wording
from .._patrols import Team


def described(team: Team) -> tuple[dict[str, Any], dict[str, str]]:
    """For programs, and for people."""
    if_late = wording.if_late(team) if team.graph._game.has_attack_times else {}
    return _facts(team, if_late), _summary(team, if_late)


def _facts(team: Team, if_late: dict[float, float]) -> dict[str, Any]:
    attack, ids = wording.attacks_on(team)[0], written_ids(team.graph.vertices)
    seen = [state and [ids[state[0]], state[1]] for state in (attack.state, attack.next_state)]
    objective, loss = _objective(team)
    return {
        "value": _finite(team.value),
        "objective": objective,
        "loss": _finite(loss),
        "late": team.late,
        "if_late": {f"{late:g}": value for late, value in if_late.items()} or None,
        "highest_cost": team.graph._game.highest_cost,
        "attacker": team.attacker,
        "defenders": team.defenders,
        "weakest": {
            "target": ids[attack.target],
            "from": seen[0],
            "to": seen[1],
            "loss": _finite(attack.loss),
        },
        "unvisited": len(_unvisited(team)),
        "states": team._lineup.states,
        "memory": _most_memory(team),
        "deterministic_update": all(patrol.deterministic_update for patrol in team.patrols),
        "strongly_connected": all(patrol.strongly_connected for patrol in team.patrols),
    }


def _objective(team: Team) -> tuple[str, float]:
    """The one that the patrol was made for, and its loss. A user's function is not in the file."""
    if team._is_for_detection_time:
        return "detection-time", wording.attacks_on(team)[0].loss
    if isinstance(name := team.metadata.get("objective"), str) and "search" in team.metadata:
        return name, as_float(team.metadata.get("loss"))
    return "protection", team.attacks[0].loss


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _verdict(team: Team) -> dict[str, str]:
    attack, graph = wording.attacks_on(team)[0], team.graph
    against, (objective, loss) = f"against the {team.attacker} attacker", _objective(team)
    value = f"{wording.number(team.value)} of {wording.number(graph._game.highest_cost)}"
    if team._is_for_detection_time:
        wait = wording.wait(graph, attack)
        return {
            "Loss": f"{wording.number(loss)} {wording.loss_unit(graph)} to detection, {against}",
            "Weakest target": f"{attack.target}, undetected {wait} on average",
            "Exposed when": wording.moment(team, attack),
        } | ({"Protection": f"{value}, within the attack times"} if team.value >= 0 else {})
    lines = {"Value": f"{value}, {against}"}
    if objective != "protection":
        stated = f", with a loss of {wording.number(loss)} as the file states" * math.isfinite(loss)
        lines["Made for"] = f"the objective {objective}{stated}"
    if not attack.loss:
        return lines | {"Weakest target": "none: every attack is caught"}
    return lines | {
        "Weakest target": f"{attack.target}, caught {wording.at_least(attack.caught)} of the time",
        "Exposed when": wording.moment(team, attack),
    }


def _summary(team: Team, if_late: dict[float, float]) -> dict[str, str]:
    first, *rest = _verdict(team).items()
    lines = dict([first]) | {"Assumes": wording.punctuality(team)}
    if if_late:
        shown = ((late, value) for late, value in if_late.items() if late or team.late)
        values = ", ".join(f"{value:.4g} at {as_percent(late)}" for late, value in shown)
        lines["Value if late"] = values
    if not team._is_for_detection_time and (caution := wording.fragility(team, if_late)):
        lines["Caution"] = caution
    lines |= rest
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
