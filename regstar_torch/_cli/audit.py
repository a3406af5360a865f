"""`regstar audit`."""

import argparse
from dataclasses import replace

from .._audit import Count, audit, gap_in_steps, log_choices, tally_of
from .._base import UNKNOWN, InputError, blaming, counted, duty_of, listing, show, write_text
from .._graphs import Attributes, PatrolGraph, game_of, written_ids
from .._outputs import Proof
from .._readers import holds_table, read_visits
from . import output
from .options import by_column, check_outputs, files_read, graph_from, vertex_called


def run(options: argparse.Namespace) -> None:
    for flag in ("out", "duty", "site"):
        if vars(options)[flag] is not None and not options.visits:
            raise InputError(f"--{flag} goes with --visits; give both")
    check_outputs([options.out], [options.log, options.graph, *files_read(options)])
    if options.visits and holds_table(options.graph):  # counting needs no stakes
        options.cost, options.attack_time = options.cost or 1, options.attack_time or UNKNOWN
    reading: Attributes = {
        "columns": dict(options.log_column or ()),
        "where": by_column(options.log_where or ()),
        "layer": options.log_layer,
        "encoding": options.log_encoding,
        "dates": options.log_dates,
        "radius": options.log_radius,
        "step_seconds": options.step_seconds,
        "timezone": options.log_timezone,
        "decimal": options.decimal,
    }
    (_count if options.visits else _estimate)(graph_from(options.graph, options), reading, options)


def _count(graph: PatrolGraph, reading: Attributes, options: argparse.Namespace) -> None:
    choices = replace(log_choices(graph, **reading), wants_clock=True)
    ids = written_ids(graph.vertices)
    unit, duty = choices.seconds_per_step, None if options.duty is None else duty_of(options.duty)
    if duty and options.longest_gap is not None:
        raise InputError("--duty says when the patrol was off duty, so leave out --longest-gap")
    chosen = [vertex_called(graph, name) for name in options.site or ()]
    with blaming(options.log):
        visits = read_visits(options.log, graph, choices)
        tally = tally_of(visits, graph, choices, duty, gap_in_steps(options.longest_gap, unit))
    if unknown := [show(site) for site in chosen if site not in tally.counts]:
        raise InputError(f"no visit is owed or logged at {listing(unknown)}")
    if chosen:  # what was left out may be of any site
        tally = tally._replace(counts={site: tally.counts[site] for site in chosen}, left_out={})
    proof = Proof(graph, tally, duty, visits.time, visits.wall, unit)
    lines = proof.summary
    if left_out := ", ".join(f"{count:,} {what}" for what, count in tally.left_out.items()):
        lines["Left out"] = left_out
    if options.out:
        write_text(options.out, proof.page(left_out) + "\n", secret=not chosen)
        lines["Written"] = options.out
    facts = {
        "visits": {str(site): _facts(count, unit or 1) for site, count in proof.counts.items()},
        "broken_rules": [ids[site] for site in proof.broken],
        "seconds" if unit else "steps": tally.span * (unit or 1),
        "periods": duty and len(tally.spells),
        "left_out": tally.left_out,
        "reading": visits.note,
    }
    if not options.json:
        output.list_table(proof.table)
    output.present(options.json, facts, lines | {"Read": visits.note})


def _facts(count: Count, unit: float) -> dict[str, object]:
    times = {
        "longest_gap": count.total.longest_gap,
        "longest_between_visits": count.longest_between,
        "visit_every": count.limit,
    }
    in_seconds = {name: time and round(time * unit, 6) for name, time in times.items()}
    made = {"count": len(count.total.rows), "owed": count.total.owed}
    return {**made, **in_seconds, "kept": count.total.is_kept}


def _estimate(graph: PatrolGraph, choices: Attributes, options: argparse.Namespace) -> None:
    result = audit(
        options.log, graph, attacker=options.attacker, longest_gap=options.longest_gap, **choices
    )
    ids = written_ids(graph.vertices)
    facts = result._asdict() | {
        "target": ids[result.target],
        "after": [ids[vertex] for vertex in result.after],
        "heading": ids.get(result.heading),
    }
    leaves = "" if result.heading is None else f", as the defender leaves for {result.heading}"
    visits = " > ".join(map(str, result.after))
    reading, _, left_out = result.reading.partition("; left out: ")
    lines = {
        "Estimate": f"{result.value:.4g} of {game_of(graph).highest_cost:g}, with a 95% interval "
        f"of {result.low:.4g} to {result.high:.4g}",
        "Caution": "this is an upper estimate, since a longer log may reveal a better attack",
        "Best attack": f"on {result.target}, "
        + (f"after the visits {visits}{leaves}" if visits else "by the clock"),
        "Scored": f"{result.attacks:,} such attacks or as good, on the half not studied",
        "Log": f"{result.visits:,} visits in {counted(result.shifts, 'shift')}",
        "Read": reading,
    }
    output.present(options.json, facts, lines | ({"Left out": left_out} if left_out else {}))
