"""Runs the paper's experiments, and writes a table and a plot for each.

Run it again with the same folder to resume.
"""

import argparse
import sys
from pathlib import Path

from reproduction.experiments import experiments

import regstar_torch as rs

try:
    from reproduction.outputs import write_plot, write_tables
except ModuleNotFoundError:
    sys.exit("the plots need matplotlib: run scripts/setup plots, or pip install matplotlib")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--full", action="store_true", help="the paper's sizes and run counts; takes many hours")
    add("--montreal", metavar="GRAPH", help="the ATM graph from the paper's supplement")
    add("--only", nargs="+", choices=list(experiments(False, None, None)), help="default: all")
    add("--runs", type=int, metavar="N", help="runs for each cell (default: 2, or the paper's)")
    add("--memory", type=int, metavar="N", help="the largest memory (default: 2, or the paper's)")
    add("--seed", type=int, default=0, metavar="N")
    add("--out", type=Path, default=Path("runs/reproduction"), metavar="DIR")
    options = parser.parse_args()
    if any(count is not None and count < 1 for count in (options.runs, options.memory)):
        parser.error("--runs and --memory must be at least 1")
    if options.montreal:
        rs.load_graph(options.montreal)  # fail now rather than hours in
    (options.out / "pieces").mkdir(parents=True, exist_ok=True)

    for name, cells in experiments(options.full, options.runs, options.memory).items():
        if options.only and name not in options.only:
            continue
        if name == "montreal" and not options.montreal:
            print("Skipping Montreal: its graph cannot be shipped; see --montreal", file=sys.stderr)
            continue
        results = {}
        for number, cell in enumerate(cells, 1):
            print(f"{name} {number}/{len(cells)}: {cell}", file=sys.stderr)
            source = options.montreal if name == "montreal" else f"example:{cell.graph}"
            results[cell] = cell.summary(source, options.out / "pieces", options.seed)
        print(f"## {name}\n\n{write_tables(results, options.out / name)}", flush=True)
        write_plot(results, options.out / name)


if __name__ == "__main__":
    try:
        main()
    except (rs.InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit("Interrupted; the same command resumes.")
