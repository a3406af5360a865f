"""Train for attacks of unknown length: minimise the worst cost × expected time to detection."""

import argparse

import networkx as nx
import torch

import regstar_torch as rs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=600)
steps = parser.parse_args().steps

path = nx.Graph([("a", "v"), ("v", "b")])
nx.set_node_attributes(path, {"a": 1, "b": 2}, "cost")
graph = rs.PatrolGraph.from_networkx(path, time=1, attack_time=10)  # which plays no part

torch.manual_seed(0)
for memory in (1, 2):
    space = rs.StateSpace(graph, {"v": memory})
    logits = torch.randn(8, len(space.moves), dtype=torch.float64, requires_grad=True)
    optimizer = torch.optim.Adam([logits], lr=0.2, betas=(0.9, 0.95))
    scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for width in torch.logspace(0, -3, steps).tolist():
        sigma = rs.probabilities(space, logits)
        damage = space.target_cost * rs.detection_time(space, sigma)
        # A soft maximum in which unlikely moves count less, so that it pays to drop them.
        loss = width * (damage / width + sigma.log().unsqueeze(-1)).logsumexp((-2, -1))
        optimizer.zero_grad()
        loss.sum().backward()
        optimizer.step()
        scheduler.step()
    sigma = rs.probabilities(space, logits.detach().masked_fill(sigma < 0.01, -torch.inf))
    damage = (space.target_cost * rs.detection_time(space, sigma)).amax(-1)
    print(f"memory {memory}: worst damage {damage.where(sigma > 0, 0).amax(-1).min():.3f}")
