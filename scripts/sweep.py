"""Sets `solve` beside the uniform walk, one Adam run and each way to start, on new graphs.

Each run has one thread. A row is marked where `solve` is over 2% behind the best of the others.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import torch

import regstar_torch as rs
from regstar_torch._search import TUNING, tuned

FAMILIES = "square city towns uneven lattice tree star network hubs complete"
FRESH = {"tour", "random start", "even start", "new stretches", "classes"}
NOISE = 0.02  # between two seeds of one short search


def adam(graph: rs.PatrolGraph, seed: int, steps: int) -> rs.Patrol:
    """The README's loop."""
    torch.manual_seed(seed)
    strategy = rs.Strategy(graph, memory=4 if len(graph.edges) < 500 else 1)
    optimizer = torch.optim.Adam(strategy.parameters(), lr=0.2, betas=(0.9, 0.95))
    scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for temperature in rs.temperatures(strategy.space, steps):
        optimizer.zero_grad()
        (-strategy.soft_value(temperature)).backward()
        optimizer.step()
        scheduler.step()
    return strategy.to_patrol()


def without(graph: rs.PatrolGraph, seed: int, time_limit: float, moves: set[str]) -> rs.Patrol:
    with tuned(TUNING._replace(switched_off=frozenset(moves))):
        return rs.solve(graph, time_limit=time_limit, seed=seed).patrol


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draw", type=int, default=0, help="which graphs; try another each time")
    parser.add_argument("--families", nargs="+", default=FAMILIES.split())
    parser.add_argument("--sizes", nargs="+", type=int, default=[25, 70])
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=2, help="whose mean each cell is")
    parser.add_argument("--without", nargs="+", metavar="MOVE", help="switch these off in turn")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    warnings.simplefilter("ignore", rs.PatrolWarning)

    if options.without:
        methods = {f"no {move}": partial(without, moves={move}) for move in options.without}
    else:
        methods = {"Adam": partial(adam, steps=int(200 * options.time_limit))}
        methods |= {move: partial(without, moves=FRESH - {move}) for move in sorted(FRESH)}
    print("| Graph | Attack share | Uniform | solve |", " | ".join(methods), "| Behind |")
    for family in options.families:
        for size in options.sizes:
            rng = np.random.default_rng([options.draw, size, *family.encode()])
            share, name = rng.choice([0.1, 0.25, 0.5]), f"{family}-{size}"
            graph = rs.generate(family, size, seed=100 + options.draw, attack_share=share)
            rows = rs.benchmark(
                methods, graphs={name: graph}, seeds=options.seeds, time_limit=options.time_limit
            )
            values = [rows[0].uniform, *(row.mean for row in rows)]
            lag = 1 - rows[0].mean / (max(values) or 1)
            cells = name, share, *(f"{value:.2f}" for value in values), f"{lag:.1%}" * (lag > NOISE)
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
