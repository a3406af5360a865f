"""The page for one client. It is made from the named sites' own figures and from nothing else."""

import math
import re
from collections.abc import Hashable, Sequence

from ..._base import InputError, position_of, show, time_in_words
from ..._graphs import SEEN_FROM, PatrolGraph, attack_time, data_of, duration
from ..._patrols import Team, parts_of
from ..brief import AT_SITES, Brief
from ..rendering import render
from ..rules import longest_gap
from .picture import Usage

_NO_GUARANTEE = "the plan guarantees no chance of catching one"


def client_page(team: Team, sites: Sequence[Hashable]) -> str:
    nodes = data_of(team.graph).nodes
    if unknown := [site for site in sites if site not in nodes]:
        raise InputError(f"there is no site {show(unknown[0])}")
    if not sites:
        raise InputError("a client's page needs at least one site")
    brief, usage, pages = Brief(team), Usage(team), {}
    for site in sites:
        pages[site] = _visits(team, brief, usage, site) | _attack(team, brief, usage, site)
        threats = _threats_at(team.graph, site)
        pages |= {threat: _attack(team, brief, usage, threat) for threat in threats}
    is_seen = any(SEEN_FROM in nodes[site] for site in sites)
    assumptions = [*(brief.sight if is_seen else ()), *brief.conduct]
    assumptions += ["no defender is lost, for the times between visits"] if team.survive else []
    assumptions += [AT_SITES] if brief.if_trips_are_seen else []
    return render(
        "client.html", pages=pages, has_several=len({*sites}) > 1, assumptions=assumptions
    )


def _threats_at(graph: PatrolGraph, site: Hashable) -> list[Hashable]:
    """The targets that nobody visits, and that are named after this site or lie nowhere else."""
    data = data_of(graph)

    def is_there(target: Hashable) -> bool:
        node = data.nodes[target]
        lookouts = {vertex for vertex, chance in node[SEEN_FROM] if chance}
        if str(target).startswith(f"{site}: "):  # as a list names a further threat
            return True
        if site not in lookouts or position_of(node) not in (None, position_of(data.nodes[site])):
            return False
        return lookouts == {site} or bool(re.match(rf"{re.escape(str(site))}\W", str(target)))

    return [t for t in graph.targets if t not in data.stops and t != site and is_there(t)]


def _visits(team: Team, brief: Brief, usage: Usage, site: Hashable) -> dict[str, str]:
    graph, data = team.graph, data_of(team.graph)
    rate = usage.rates[site]
    facts, gap = {"Visited": _how_often(team, rate and 1 / rate)}, team.longest_gaps[site]
    if rate:
        unlimited = "no fixed limit, since the route is drawn at random"
        facts["Longest gap"] = unlimited if gap == math.inf else longest_gap(graph, gap)
    if rules := [rule for rule in brief.rules if rule.site == site]:
        fate = "always kept" if all(r.is_kept for r in rules) else "this patrol can break that"
        facts["Required"] = (
            f"a visit at least every {duration(graph, min(r.limit for r in rules))}: {fate}"
        )
    if rate and (stay := data.stop_seconds(site)):
        facts["A visit takes"] = time_in_words(stay)
    return facts


def _attack(team: Team, brief: Brief, usage: Usage, site: Hashable) -> dict[str, str]:
    node, facts = data_of(team.graph).nodes[site], {}
    if "cost" not in node:
        return {"An attack": "the plan does not protect against one here"}
    own = [data_of(part.graph) for part in parts_of(team)]
    if any(SEEN_FROM in data.nodes.get(site, ()) for data in own):
        facts["Visited or seen"] = _how_often(team, usage.time_between_looks[site])
    facts["An attack"] = _chance(brief, site)
    if brief.if_trips_are_seen:
        facts["If the defenders are seen on their way"] = _chance(brief.if_trips_are_seen, site)
    if facts["An attack"] == _NO_GUARANTEE:
        return facts
    assumed = [f"it takes {attack_time(team.graph, site)}"] if brief.objective.has_value else []
    if chances := sorted({data.nodes[site]["detection"] for data in own if site in data.stops}):
        percents = " or ".join(f"{100 * chance:.4g}%" for chance in chances)
        assumed.append(f"a visit notices it {percents} of the time")
    return facts | ({"Provided that": ", and ".join(assumed)} if assumed else {})


def _chance(brief: Brief, site: Hashable) -> str:
    attacks = [attack for attack in brief.protected if attack.target == site]
    return f"{brief.objective.promise(attacks)}, whenever it begins" if attacks else _NO_GUARANTEE


def _how_often(team: Team, steps: float) -> str:
    if steps in (0, math.inf):
        return "never"
    return f"every {duration(team.graph, steps, roughly=True)} on average"
