"""`regstar bound`."""

import argparse
import sys

from .._base import InputError, as_percent, lateness, rounded_up
from .._bounds import upper_bound
from .._graphs import data_of, game_of
from . import output
from .options import graph_from, reading_of

_ENDINGS = {"exhausted": "; more time would not tighten it", "interrupted": "; interrupted"}


def run(options: argparse.Namespace) -> int:
    if options.defenders != 1:
        raise InputError("there is no upper bound for a team yet, only for one defender")
    graph = graph_from(options.graph, options)
    if data_of(graph).notes:
        output.list_lines(reading_of(graph), sys.stderr)
    with output.interrupted_on_termination():
        late = as_percent(data_of(graph).usual_lateness) if options.late is None else options.late
        bound = upper_bound(graph, options.attacker, options.time_limit, progress=True, late=late)
    highest, late = game_of(graph).highest_cost, lateness(late)
    facts = {"bound": bound.value, "highest_cost": highest, "attacker": options.attacker}
    facts |= {"late": late, "reason": bound.reason, "ended": bound.ended, "seconds": bound.seconds}
    when = f", if trips are {as_percent(late)} late" if late else ""
    lines = {
        "Bound": f"no patrol of one defender can exceed {rounded_up(bound.value)} of {highest:g}, "
        f"against the {options.attacker} attacker{when}",
        "Proof": f"by {bound.reason}, in {bound.seconds:.1f} s{_ENDINGS.get(bound.ended, '')}",
    }
    output.present(options.json, facts, lines)
    return output.INTERRUPTED if bound.ended == "interrupted" else 0
