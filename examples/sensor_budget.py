"""Learn, with the strategy, where to spend a budget of sight, and then one of detection."""

import argparse
from collections.abc import Callable

import torch
from torch import Tensor

import regstar_torch as rs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1500)
steps = parser.parse_args().steps

# A camera could look at a site from any of its neighbours.
tensors, _ = rs.generate_tensors("uneven", 16, graphs=1, attack_share=0.5)
batch = rs.SpaceBatch.from_tensors(**tensors, memory=2, look_index=tensors["edge_index"], sight=0.0)
space = batch[0]


def train(figures: Callable[[Tensor], dict[str, Tensor]], places: int, is_learned: bool) -> float:
    """`figures` gives the chances that a spread of the budget buys."""
    torch.manual_seed(0)
    logits = torch.randn(len(space.moves), requires_grad=True)
    spread = torch.zeros(places, requires_grad=is_learned)
    groups = [{"params": [logits]}, {"params": [spread], "lr": 0.03}]
    optimizer = torch.optim.Adam(groups, lr=0.2, betas=(0.9, 0.95))
    scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for temperature in rs.temperatures(space, steps):
        optimizer.zero_grad()
        (-rs.soft_value(space, logits, temperature, **figures(spread.softmax(0)))).backward()
        optimizer.step()
        scheduler.step()
    return rs.exact_value(space, logits, **figures(spread.softmax(0))).item()


# Spending x gives a chance of 1 - exp(-x).
for name, budget, places in (("sight", 4, len(space.look_chance)), ("detection", 16, 16)):

    def figures(shares: Tensor, name: str = name, budget: float = budget) -> dict[str, Tensor]:
        return {name: 1 - torch.exp(-budget * shares)}

    even, learned = (train(figures, places, is_learned) for is_learned in (False, True))
    print(f"{name:9} spread evenly: value {even:.2f}, learned: value {learned:.2f}")
