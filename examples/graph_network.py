"""Train one small graph network on many random graphs, and score it on graphs it has not seen."""

import argparse
import math
import random
import statistics

import networkx as nx
import torch
from torch import Tensor, nn

import regstar_torch as rs


def random_space(seed: int) -> rs.StateSpace:
    """Sites in a square, each joined to its three nearest and to a spanning tree."""
    rng = random.Random(seed)
    sites = [(rng.uniform(0, 10), rng.uniform(0, 10)) for _ in range(rng.randint(7, 12))]
    every = nx.complete_graph(sites)
    nx.set_edge_attributes(every, {e: math.ceil(math.dist(*e)) for e in every.edges}, "time")
    graph = nx.minimum_spanning_tree(every, weight="time")
    tree_length = int(graph.size("time"))
    for site in sites:
        nearest = sorted(every.edges(site, data=True), key=lambda edge: edge[2]["time"])
        graph.add_edges_from(nearest[:3])
        graph.add_node(site, cost=rng.uniform(70, 100), attack_time=tree_length + 2)
    return rs.StateSpace(rs.PatrolGraph.from_networkx(graph, detection=0.9))


class Policy(nn.Module):
    """Passes messages along the moves, and gives each move a logit."""

    def __init__(self, width: int = 32, rounds: int = 4) -> None:
        super().__init__()
        self.state, self.move = nn.Linear(2, width), nn.Linear(1, width)
        self.messages = nn.ModuleList(
            nn.Sequential(nn.Linear(3 * width, width), nn.GELU(), nn.Linear(width, width))
            for _ in range(rounds)
        )
        self.norm, self.logit = nn.LayerNorm(width), nn.Linear(width, 1)

    def forward(self, space: rs.StateSpace) -> Tensor:
        tail, head = space.move_tail, space.move_head
        cost = torch.zeros(len(space.graph.vertices))
        cost[space.target_vertex] = (space.target_cost / space.target_cost.max()).float()
        features = torch.stack([5 * cost[space.state_vertex] - 4, tail.bincount() - 4], dim=1)
        states = self.state(features)
        moves = self.move(10 * space.move_time[:, None] / space.target_attack_time.max() - 1)
        for message in self.messages:
            moves = moves + message(torch.cat([states[tail], states[head], moves], dim=1))
            states = self.norm(states.index_add(0, tail, moves))
        return self.logit(moves).squeeze(1)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=6000)
steps = parser.parse_args().steps

torch.manual_seed(0)
policy = Policy()
optimizer = torch.optim.Adam(policy.parameters(), lr=2e-3)
scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
for step in range(steps):
    space = random_space(step)
    optimizer.zero_grad()
    (-rs.soft_value(space, policy(space), temperature=0.02)).backward()
    nn.utils.clip_grad_norm_(policy.parameters(), 10)
    optimizer.step()
    scheduler.step()

unseen = [random_space(steps + number) for number in range(min(20, steps))]
contestants = {
    "uniform": lambda space: rs.to_patrol(space, torch.zeros(len(space.moves))),
    "network": lambda space: rs.to_patrol(space, policy(space)),
    "solve": lambda space: rs.solve(space.graph, memory=1, restarts=20, seed=0).patrol,
}
for name, patrol_for in contestants.items():
    print(f"{name:8} mean value {statistics.fmean(patrol_for(s).value for s in unseen):.1f}")
