"""The commands that take a saved patrol: evaluate, report and simulate."""

import argparse
from pathlib import Path

from .._base import InputError, figure, warn, whole
from .._graphs import why_worth_nothing
from .._outputs import Brief, draw, map_of, wording, write_report
from .._patrols import CONFIDENCE, as_team, defenders_of, load_patrol, simulate
from . import output
from .options import check_outputs, graph_from, has_graph_options, vertex_called
from .summary import described


def run_evaluate(options: argparse.Namespace) -> None:
    if options.graph is None and has_graph_options(options):
        raise InputError("a patrol's own graph has nothing to fill in; these flags go with --graph")
    graphs = options.graph and [graph_from(source, options) for source in options.graph]
    team = as_team(load_patrol(options.patrol, graphs, late=options.late, survive=options.survive))
    output.present(options.json, *described(team))
    if team.value == 0 and Brief(team).objective.has_value:
        cause = why_worth_nothing(team.graph, team.attacker, team.defenders, team.late)
        warn(f"the patrol is worth 0: {cause}")


def run_report(options: argparse.Namespace) -> None:
    patrol = load_patrol(options.patrol)
    has_states = options.states or options.around is not None or options.defender is not None
    ending = "-states.svg" if has_states else "-client.html" if options.site else ".html"
    out = options.out or f"{Path(options.patrol).with_suffix('')}{ending}"
    sites = options.site and [vertex_called(patrol.graph, name) for name in options.site]
    check_outputs([out], [options.patrol])
    base = vertex_called(map_of(as_team(patrol)), options.base)
    if Path(out).suffix.lower() == ".svg" and sites:
        raise InputError("the map shows every site, so --site needs a name that ends in .html")
    if has_states:
        defenders = defenders_of(as_team(patrol))
        number = whole(options.defender if defenders[1:] else 1, "--defender", 1, len(defenders))
        own = defenders[number - 1].patrol
        around = vertex_called(own.graph, options.around)
        draw(own, confidential=options.confidential, states=True, around=around).save(out)
    elif Path(out).suffix.lower() == ".svg":
        draw(patrol, base=base, confidential=options.confidential).save(out)
    else:
        write_report(patrol, out, base=base, confidential=options.confidential, sites=sites)
    output.present(False, {}, {"Written": out})


def run_simulate(options: argparse.Namespace) -> None:
    patrol = load_patrol(options.patrol)
    result = simulate(patrol, options.trials, seed=options.seed)
    agrees = result.low - 1e-9 <= patrol.value <= result.high + 1e-9
    estimate, low, high = map(figure, result[:3])
    facts = {"value": patrol.value, "estimate": result.estimate}
    facts |= {"low": result.low, "high": result.high}
    facts |= {"confidence": CONFIDENCE, "trials": result.trials, "agrees": agrees}
    moment = wording.moment(as_team(patrol), result.attack)
    lines = {
        "Computed value": figure(patrol.value),
        "Simulated": f"{estimate}, with a {CONFIDENCE:.0%} interval of {low} to {high}",
        "Attack": f"on {result.attack.target} when {moment}",
        "Trials": f"{result.trials:,}",
    }
    output.present(options.json, facts, lines)
    if not agrees:
        warn("the computed value is outside the interval, as chance has it once in 100 runs")
