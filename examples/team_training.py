"""Train three defenders who still protect when one is lost, beside an ordinary team."""

import argparse

import torch

import regstar_torch as rs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1500)
steps = parser.parse_args().steps

for name, survive in {"ordinary": 0, "survives a loss": 1}.items():
    torch.manual_seed(0)
    model = rs.TeamStrategy(rs.generate("office", 2, attack_time=100), 3, memory=4, survive=survive)
    optimizer = torch.optim.Adam(model.parameters(), lr=0.2, betas=(0.9, 0.95))
    scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for temperature in rs.temperatures(model.space, steps):
        optimizer.zero_grad()
        (-model.soft_value(temperature)).backward()
        optimizer.step()
        scheduler.step()
    team = rs.Team(model.to_patrol().patrols, survive=1)
    print(
        f"{name:15} value {team.value_with_all:.1f} with all, value {team.value:.1f} after a loss"
    )
