"""Train two defenders together, with an ordinary optimiser."""

import argparse

import torch

import regstar_torch as rs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1000)
steps = parser.parse_args().steps

torch.manual_seed(0)
team = rs.TeamStrategy(rs.load_graph("example:office-2"), defenders=2, memory=4)
optimizer = torch.optim.Adam(team.parameters(), lr=0.2, betas=(0.9, 0.95))
for temperature in torch.logspace(-1.3, -3, steps).tolist():
    optimizer.zero_grad()
    (-team.soft_value(temperature)).backward()
    optimizer.step()
print(f"value {team.to_patrol().value:.2f}")
