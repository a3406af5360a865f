"""Spread a budget of detection quality over the targets, together with the strategy."""

import argparse

import networkx as nx
import torch
from torch import Tensor

import regstar_torch as rs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1500)
steps = parser.parse_args().steps

graph = rs.load_graph("example:grid-4-1")
BUDGET = 2 * len(graph.targets)


def detection(shares: Tensor) -> Tensor:
    """Spending x on a target detects with probability 1 - exp(-x)."""
    return 1 - torch.exp(-BUDGET * shares.softmax(-1))


def train(learn_shares: bool) -> rs.Patrol:
    torch.manual_seed(0)
    strategy = rs.Strategy(graph, memory=2)
    shares = torch.zeros(len(graph.targets), requires_grad=learn_shares)
    groups = [{"params": strategy.parameters()}, {"params": [shares], "lr": 0.01}]
    optimizer = torch.optim.Adam(groups, lr=0.2, betas=(0.9, 0.95))
    scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for temperature in torch.logspace(-1.3, -3.3, steps):
        optimizer.zero_grad()
        (-strategy.soft_value(temperature, detection=detection(shares))).backward()
        optimizer.step()
        scheduler.step()

    # The exact value needs a graph that has the sensors.
    equipped, chosen = graph.to_networkx(), detection(shares).tolist()
    nx.set_node_attributes(equipped, dict(zip(graph.targets, chosen, strict=True)), "detection")
    space = rs.StateSpace(rs.PatrolGraph.from_networkx(equipped), memory=2)
    print("detection", *(f"{p:.2f}" for p in chosen))
    return rs.to_patrol(space, strategy.logits)


print(f"spread evenly: value {train(learn_shares=False).value:.2f}")
print(f"learned:       value {train(learn_shares=True).value:.2f}")
