"""Train a batch of strategies with a scheduler, and log the curves for TensorBoard."""

import argparse

import torch

import regstar_torch as rs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1000)
steps = parser.parse_args().steps

torch.manual_seed(0)
strategy = rs.Strategy(rs.load_graph("example:office-1"), memory=4, batch=8)
optimizer = torch.optim.Adam(strategy.parameters(), lr=0.2, betas=(0.9, 0.95))
scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)

with rs.TensorBoardLogger("runs/training-loop") as logger:
    for step, temperature in enumerate(rs.temperatures(strategy.space, steps), 1):
        optimizer.zero_grad()
        # The strategies are independent, so the sum trains each as if it were alone.
        (-strategy.soft_value(temperature).sum()).backward()
        optimizer.step()
        scheduler.step()
        if step % 50 == 0 or step == steps:
            logger.log(strategy, step, temperature)

print(f"best value {logger.best.value:.2f}; see the curves with: tensorboard --logdir runs")
