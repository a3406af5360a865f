"""The commands for a night's work: `regstar route` and `regstar changeover`."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from .._base import (
    DEFAULT_STOPS,
    InputError,
    amount,
    duty_of,
    figure,
    keep_private,
    listing,
    warn,
    whole,
    write_together,
    zone_of,
)
from .._graphs import data_of, duration, game_of
from .._outputs import Brief, map_of, rules_of, wording
from .._patrols import Team, as_team, bytes_in, load_patrol, set_aside
from .._shifts import (
    FORMATS,
    Roster,
    Route,
    changeover,
    departure_of,
    draw_routes,
    files_of,
    plan_shifts,
    stale_beside,
)
from . import output
from .options import check_outputs, free_name, vertex_called

_MOST_LISTED = 24  # shifts that get a line each


def run(options: argparse.Namespace) -> None:
    outs, inputs = options.out or [], [options.patrol, options.after]
    check_outputs(outs, inputs)
    team = as_team(load_patrol(options.patrol))
    if options.defender is not None:
        whole(options.defender, "the defender's number", most=team.defenders)
    roster = None if options.base is None else _roster(team, options)
    routes = roster._routes() if roster else _plain_routes(team, options)
    if roster:
        lines = _about_shifts(team, roster, routes, options)
    else:
        lines = {}
        for route in routes if outs else ():
            length = duration(team.graph, route.stops[-1].time)
            lines[route.name] = f"{len(route.stops)} stops, taking {length}"
        if outs or team.late:
            lines["Slack"] = f"the value holds if {wording.timekeeping(team)}"
    if not outs:
        text = FORMATS[options.format or "csv"](routes)
        output.list_lines(lines, sys.stderr)
        keep_private(sys.stdout.buffer)
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        return
    files: dict[Path, str] = {}
    for out in outs:
        files |= files_of(routes, out, options.format)
    check_outputs(list(map(str, files)), inputs)
    alone = options.defender if team.defenders > 1 else None
    stale = [path for out in outs for path in stale_beside(out, files, alone)]
    write_together(files, stale)
    lines["Written"] = listing(map(str, files))
    if stale:
        lines["Removed"] = f"those of an earlier run: {listing(map(str, stale))}"
    output.present(False, {}, lines)


def _plain_routes(team: Team, options: argparse.Namespace) -> list[Route]:
    if options.shifts is not None or options.after or options.duty or options.rest is not None:
        raise InputError("shifts begin and end at a base; name it with --base SITE")
    if options.timezone is not None and options.depart is None:
        raise InputError("--timezone goes with --depart")
    graph, departure = team.graph, departure_of(options.depart, zone_of(options.timezone))
    walkers = team.walkers(seed=options.seed, start=vertex_called(map_of(team), options.start))
    count = DEFAULT_STOPS if options.stops is None and options.duration is None else options.stops
    chosen = {k: walker for k, walker in enumerate(walkers, 1) if options.defender in (None, k)}
    routes = draw_routes(team, chosen, count, options.duration, departure)
    if begins := routes[0].clock.reading(max(walker.guarantee_begins for walker in walkers)):
        cause = f"the patrol never visits {options.start}, so the route first travels to it; its"
        if team.defenders > 1:
            cause = f"the defenders first spread out from {options.start}, and the"
        holds = "value and the rules hold" if rules_of(team) else "value holds"
        warn(f"{cause} {holds} from {duration(graph, begins)} after the start")
    return routes


def _roster(team: Team, options: argparse.Namespace) -> Roster:
    if options.duration is None or options.stops is not None:
        raise InputError("--base needs the --duration of a shift, and takes no --stops")
    # Those who share a cycle must join it at the same moment, even if each is planned alone.
    shares = [len(offsets) > 1 for offsets in team.offsets for _ in offsets]
    is_shared = options.defender and shares[options.defender - 1]
    if is_shared and options.start is not None:
        raise InputError(
            "those who share a round must keep their distances, so one cannot begin anew alone; "
            "have that guard rejoin their own sheet, or leave out --defender"
        )
    is_pinned = is_shared and options.seed is None
    return plan_shifts(
        team,
        vertex_called(map_of(team), options.base),
        options.duration,
        options.shifts,
        depart=options.depart,
        timezone=options.timezone,
        after=options.after,
        seed=0 if is_pinned else options.seed,
        start=vertex_called(map_of(team), options.start),
        rest=options.rest,
        duty=options.duty,
        defender=options.defender,
    )


def _about_shifts(
    team: Team, roster: Roster, routes: list[Route], options: argparse.Namespace
) -> dict[str, str]:
    graph, is_whole = team.graph, options.defender is None

    def at(steps: float) -> str:
        if not roster.departure:
            return duration(graph, steps)
        seconds = steps * (data_of(graph).seconds_per_step or 1)
        return f"{routes[0].moment(seconds):%a %d %b %H:%M:%S}"

    lines = {
        route.name: f"{at(route.stops[0].time)} to {at(route.stops[-1].time)}, "
        f"with {len(route.calls()):,} stops"
        + (f", by guard {route.driver}" if roster.guards else "")
        for route in routes[:_MOST_LISTED]
    }
    if roster.period:
        lines = {"Duty": "{:%a %d %b %H:%M} to {:%a %d %b %H:%M}".format(*roster.period)} | lines
    if is_whole and (overlaps := [duration(graph, steps) for steps in roster.overlaps]):
        lines["Overlaps"] = f"two guards are out for {listing(overlaps)}"
    if is_whole and roster.guards:
        lines["Guards"] = (
            f"these shifts take {len(set(roster.guards))} guards or robots, with the rest; "
            f"{roster.most_guards} are enough for the patrol to go on for ever"
        )
    (begins, ends), brief = roster.holds, Brief(team)
    is_called_out = options.start is not None
    span = f"for attacks that begin and end between {at(begins)} and {at(ends)}"
    span += "" if roster.departure else " after the first departure"
    if not is_whole and is_called_out:
        span += ", while the others keep to their sheets"
    elif not is_whole and team.defenders > 1:
        span = "from when the last defender takes over until the first hands over for good"
    elif ends <= begins:
        span = "at no time, as the defenders are never all on patrol; give more or longer shifts"
    value = brief.headline if brief.objective.has_value else f"the loss of {brief.headline}"
    lines["Value"] = f"{value} holds {span}"
    if brief.rules:
        lines["Rules"] = brief.rules_kept + ("" if brief.broken else ", between those times")
    if brief.rules and roster._left_sheet is not None and not brief.broken:
        kept = f"if the earlier sheet was kept until {at(roster._left_sheet)}"
        lines["Rules"] = f"{brief.rules_kept}, {kept}"
    elif brief.rules and is_called_out and not brief.broken:
        lines["Rules"] = (
            f"{brief.rules_kept}, counting from {at(begins)}; a wait that began before then may "
            "be longer than its rule, so give the shifts that these replace with --after"
        )
    if roster.period and brief.rules:
        hours = duty_of(options.duty).length / (data_of(graph).seconds_per_step or 1)
        if longer := [rule.name for rule in brief.rules if rule.limit > hours]:
            lines["Longer rules"] = (
                f"those of {listing(longer)} outlast a period, and hold only if each period's "
                "shifts continue the last with --after"
            )
    if roster._overdue:
        lines["Rules"] += f", but not across the join: {listing(map(str, roster._overdue))}"
    lines["Assumes"] = wording.timekeeping(team)
    if brief.after_loss:
        lines["Value"] += f"; it is {brief.after_loss}"
    if brief.all_at_sites:
        lines["Assumes"] += f"; {brief.all_at_sites}"
    if roster.overlaps:
        lines["Assumes"] += "; the attacker learns nothing from where the relief drives"
    return lines


def run_changeover(options: argparse.Namespace) -> None:
    out = free_name("changeover") if options.out is None else options.out
    check_outputs([out], [options.old, options.new])
    patrols: list[Any] = [load_patrol(path) for path in (options.old, options.new)]
    patrol = changeover(*patrols, max_loss=options.max_loss)
    set_aside(out, bytes_in(out))
    patrol.save(out)

    graph, change = patrol.graph, patrol.metadata["changeover"]
    highest, unit = game_of(graph).highest_cost, data_of(graph).seconds_per_step
    steps = change["expected_steps"]
    value, old, new = (amount(change[key], highest) for key in ("value", "old_value", "new_value"))
    cost = max(0.0, min(change["old_value"], change["new_value"]) - change["value"])
    lines = {
        "Value": f"at least {value} of {figure(highest)}: before the switch, for attacks "
        "under way then, and ever after",
        "Old and new": f"{old} and {new}, on the new graph",
        "Cost": f"{amount(cost, highest, upward=True)} below the worse of the two",
        "Takes": f"{duration(graph, round(steps), roughly=True)} on average; the moment is random",
        "Assumes": wording.punctuality(as_team(patrol)),
        "To switch": "continue the old patrol's last shifts with: regstar route "
        f"{shlex.quote(out)} --base SITE --duration T --after SHIFTS.csv",
    }
    if data_of(graph).rules:
        lines["Rules"] = Brief(as_team(patrol)).rules_kept
    weakest = [str(attack.target) for attack in patrol.attacks if attack.caught == 0]
    if weakest:
        lines["Not protected"] = f"at some moment: {listing(weakest, 5)}"
    facts = {**change, "patrol_value": patrol.value, "expected_seconds": unit and unit * steps}
    facts |= {"cost": cost, "highest_cost": highest, "out": out}
    output.present(options.json, facts, lines | {"Written": out})
