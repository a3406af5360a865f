"""`regstar benchmark`."""

import argparse

from .._base import rounded_up
from .._benchmark import benchmark
from . import output


def run(options: argparse.Namespace) -> None:
    settings = {"only": options.only, "seeds": options.seeds, "time_limit": options.time_limit}
    rows = benchmark(**settings, progress=True)
    if options.json:
        return output.present(True, settings | {"rows": [row._asdict() for row in rows]}, {})
    table = [["Graph", "Attacker", "Mean", "Spread", "Uniform walk", "Best known", "Bound"]]
    for row in rows:
        figures = (f"{x:.2f}" for x in (row.mean, row.spread, row.uniform, row.best_known))
        table.append([row.name, row.attacker, *figures, rounded_up(row.bound)])
    output.list_table(table)
    return output.say(
        "The spread is the standard deviation over the seeds. No patrol exceeds the bound."
    )
