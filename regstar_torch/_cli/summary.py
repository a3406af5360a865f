"""A patrol's or a team's facts, for people and for programs."""

import math

from .._base import amount, as_float, as_percent, figure, listing, precisely
from .._graphs import game_of, written_ids
from .._outputs import Brief, map_of, wording
from .._patrols import Team, scored_of

_MOST_GAPS = 8  # the tightest; the report and the JSON have all


def described(team: Team) -> tuple[dict[str, object], dict[str, str], dict[str, str]]:
    """For programs, for anyone, and for specialists."""
    if_late = wording.if_late(team) if game_of(team.graph).has_attack_times else {}
    brief = Brief(team)
    return _facts(team, brief, if_late), _summary(team, brief, if_late), _details(team, brief)


def _facts(team: Team, brief: Brief, if_late: dict[float, float]) -> dict[str, object]:
    attack, ids = brief.attacks[0], written_ids(map_of(team).vertices)
    seen = [state and [ids[state[0]], state[1]] for state in (attack.state, attack.next_state)]
    objective, loss = _made_for(team, brief)
    return {
        "value": _finite(team.value),
        "objective": objective,
        "loss": _finite(loss),
        "late": team.late,
        "if_late": {f"{late:g}": value for late, value in if_late.items()} or None,
        "highest_cost": game_of(team.graph).highest_cost,
        "attacker": team.attacker,
        "edge_value": brief.if_trips_are_seen and brief.if_trips_are_seen.team.value,
        "defenders": team.defenders,
        "survive": team.survive,
        "value_with_all": _finite(team.value_with_all),
        "worst_loss": team.worst_loss,
        "weakest": {
            "target": ids[attack.target],
            "from": seen[0],
            "to": seen[1],
            "loss": _finite(attack.loss),
        },
        "unvisited": len(brief.unvisited),
        "rules": [
            {"site": ids[rule.site], "visit_every": rule.limit, "longest_gap": _finite(rule.gap)}
            | ({"defenders": rule.defenders} if rule.defenders else {})
            for rule in brief.rules
        ],
        "broken_rules": [ids[rule.site] for rule in brief.broken],
        "without_rules": brief.without_rules,
        "states": scored_of(team).states,
        "memory": _most_memory(team),
        "deterministic_update": all(patrol.deterministic_update for patrol in team.patrols),
        "strongly_connected": all(patrol.strongly_connected for patrol in team.patrols),
    }


def _made_for(team: Team, brief: Brief) -> tuple[str, float]:
    """The objective's name, and the loss. Of a user's function, only the file can tell."""
    name = team.metadata.get("objective")
    if brief.objective.has_value and isinstance(name, str) and "search" in team.metadata:
        return name, as_float(team.metadata.get("loss"))
    return brief.objective.name, brief.attacks[0].loss


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _summary(team: Team, brief: Brief, if_late: dict[float, float]) -> dict[str, str]:
    attack, graph, highest = brief.attacks[0], team.graph, game_of(team.graph).highest_cost
    lines = {brief.objective.label: brief.headline}
    if seen := brief.if_trips_are_seen:
        lines["Value"] += f", but {seen.headline} if the attacker sees where each one is heading"
    if brief.after_loss:
        lines["After a loss"] = brief.after_loss
    weakest = f"{attack.target}, {brief.objective.fate(attack)}"
    guards = f", with {team.defenders} defenders" if team.defenders > 1 else ""
    promise = f"; an attack on one {brief.promise}" if brief.promise else ""
    lines["Protects"] = brief.scope + guards + promise
    lines["Weakest target"] = weakest if attack.loss else "none: every attack is caught"
    gaps = {f"Never {brief.checked}": brief.unvisited, "Can be evaded": brief.evadable}
    for label, names in gaps.items():
        if names:
            some = listing(map(str, names), 5)
            lines[label] = f"{len(names):,} of {len(graph.targets):,} targets: {some}"
    if brief.left_out:
        some = listing(brief.left_out, 3)
        lines["Left out"] = f"{len(brief.left_out):,} of the list's sites: {some}"
    if brief.rules:
        lines["Rules"] = "; ".join(filter(None, (brief.rules_kept, brief.rules_cost)))
    if brief.broken:
        lines["Broken"] = "; ".join(map(str, brief.broken))
    elif brief.rules:
        gaps_by_rule = (f"{r.name} {r.gap_in_words} of {r.limit_in_words}" for r in brief.rules)
        lines["Longest gaps"] = listing(gaps_by_rule, _MOST_GAPS)
    lines["Assumes"] = "; ".join(brief.assumptions)
    if if_late:
        shown = ((late, value) for late, value in if_late.items() if late or team.late)
        values = (f"{amount(value, highest)} at {as_percent(late)}" for late, value in shown)
        lines["Value if late"] = ", ".join(values)
    if brief.objective.has_value and (caution := wording.fragility(team, if_late)):
        lines["Caution"] = f"{caution}; solve with a larger --late to plan for delays"
    return lines


def _details(team: Team, brief: Brief) -> dict[str, str]:
    attack, (made_for, loss) = brief.attacks[0], _made_for(team, brief)
    lines = {"Attacker": f"the {team.attacker} attacker"}
    if not brief.objective.has_value:
        lines["Exact loss"] = precisely(loss, 10, upward=True)
    if not math.isnan(team.value):
        lines["Exact value"] = precisely(team.value, 10)
    if made_for != brief.objective.name:
        lines["Made for"] = f"the objective {made_for}"
        if math.isfinite(loss):
            lines["Made for"] += f", with a loss of {figure(loss)} as the file states"
    if attack.loss:
        lines["Exposed when"] = wording.moment(team, attack)
    size = f"{scored_of(team).states} states, with memory up to {_most_memory(team)}"
    if not brief.objective.has_value:
        return lines | {"Patrol": size}
    if team.defenders == 1:
        hidden = wording.hidden_memory(team.patrols[0])
        return lines | {"Patrol": size, "Hidden memory": f"the value is {hidden}"}
    sharing = sum(len(offsets) for offsets in team.offsets if len(offsets) > 1)
    shared = f", {sharing} of them at fixed distances on a round" if sharing else ""
    return lines | {"Team": f"{team.defenders} defenders{shared}", "Patrols": size}


def _most_memory(team: Team) -> int:
    return max(max(patrol.memory.values()) for patrol in team.patrols)
