"""Train one graph network on many random graphs, and score it on graphs it has not seen."""

import argparse
import math
import random
import statistics

import networkx as nx
import torch
from torch import Tensor, nn

import regstar_torch as rs


def random_example(seed: int) -> tuple[rs.StateSpace, Tensor]:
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
    space = rs.StateSpace(rs.PatrolGraph.from_networkx(graph, detection=0.9))
    return space, move_features(space)


def move_features(space: rs.StateSpace) -> Tensor:
    """Good patrols go round one way, so a move must know on which side the other sites lie."""
    tail, head, count = space.move_tail, space.move_head, len(space.states)
    place = torch.view_as_complex(torch.tensor(space.graph.vertices))
    way = (place[head] - place[tail]).sgn()
    seen = (place - (place[head] + place[tail])[:, None] / 2) / way[
        :, None
    ]  # with the move along x
    joined = torch.zeros(count, count).index_put((tail, head), torch.tensor(1.0))
    shared = joined[tail] * joined[head]
    scale, cost = 10 / space.target_attack_time.max(), space.target_cost.float()
    columns = [
        scale * space.move_time - 1,
        *(scale * part.mean(1) for part in (seen.real, seen.imag, seen.abs())),
        *((side * (sign * seen.imag > 1e-4)).sum(1) for sign in (1, -1) for side in (shared, 0.3)),
        *(joined.sum(1)[end] - 3.5 for end in (tail, head)),
        *(8 * cost[end] / cost.max() - 7 for end in (tail, head)),
        torch.full(tail.shape, (count - 9.5) / 2),
    ]
    return torch.stack(columns, dim=1)


class Policy(nn.Module):
    """Refines a logit for each move. Each round sees where the last round's walk would go."""

    def __init__(self, features: int, width: int = 48, rounds: int = 8) -> None:
        super().__init__()
        self.embed, self.logit = nn.Linear(features, width), nn.Linear(width, 1)
        self.norm = nn.LayerNorm(width)
        self.at_states = nn.ModuleList(nn.Linear(4 * width + 1, 2 * width) for _ in range(rounds))
        self.at_moves = nn.ModuleList(nn.Linear(2 * width + 2, width) for _ in range(rounds))
        self.updates = nn.ModuleList(nn.Linear(width, width) for _ in range(rounds))

    def forward(self, batch: rs.SpaceBatch, features: Tensor) -> Tensor:
        tail, head, count = batch.move_tail, batch.move_head, len(batch.state_graph)
        back = torch.searchsorted(tail * count + head, head * count + tail)

        def gathered(ends: Tensor, values: Tensor) -> Tensor:
            return values.new_zeros(count, values.shape[1]).index_add(0, ends, values)

        moves = self.embed(features)
        for at_states, at_moves, update in zip(
            self.at_states, self.at_moves, self.updates, strict=True
        ):
            own = self.norm(moves)
            chance = rs.probabilities(batch, 3 * self.logit(own).squeeze(1))[:, None]
            sums = [gathered(ends, x) for ends in (tail, head) for x in (own / 3, chance * own)]
            of_tail, of_head = at_states(torch.cat([*sums, gathered(head, chance) - 1], 1)).chunk(
                2, 1
            )
            both = torch.cat([own, chance], 1)
            both = torch.cat([both, both.index_select(0, back)], 1)
            mixed = at_moves(both) + of_tail.index_select(0, tail) + of_head.index_select(0, head)
            moves = moves + update(mixed.relu())
        return 3 * self.logit(self.norm(moves)).squeeze(1)


def collate(examples: list[tuple[rs.StateSpace, Tensor]]) -> tuple[rs.SpaceBatch, Tensor]:
    spaces, features = zip(*examples, strict=True)
    return rs.SpaceBatch(spaces), torch.cat(features)


def improved(batch: rs.SpaceBatch, logits: Tensor, steps: int = 50) -> Tensor:
    logits = logits.detach().clone().requires_grad_()
    optimizer = torch.optim.Adam([logits], lr=0.2, betas=(0.9, 0.95))
    for temperature in torch.logspace(-2, -2.7, steps).tolist():
        optimizer.zero_grad()
        (-rs.soft_value(batch, logits, temperature).sum()).backward()
        optimizer.step()
    return logits


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=5000)
steps = parser.parse_args().steps

torch.manual_seed(0)
torch.set_flush_denormal(True)
examples = [random_example(seed) for seed in range(steps)]
policy = Policy(examples[0][1].shape[1])
optimizer = torch.optim.Adam(policy.parameters(), betas=(0.9, 0.95))
scheduler = torch.optim.lr_scheduler.OneCycleLR(
    optimizer, 3e-3, steps, pct_start=0.05, cycle_momentum=False
)
draws = torch.utils.data.RandomSampler(examples, num_samples=16 * steps)
loader = torch.utils.data.DataLoader(examples, 16, sampler=draws, collate_fn=collate)
for temperature, (batch, features) in zip(
    torch.logspace(-1.3, -2.2, steps).tolist(), loader, strict=True
):
    optimizer.zero_grad()
    (-rs.soft_value(batch, policy(batch, features), temperature).mean()).backward()
    nn.utils.clip_grad_norm_(policy.parameters(), 10)
    optimizer.step()
    scheduler.step()

unseen, features = collate([random_example(10**6 + number) for number in range(min(40, steps))])
logits = policy(unseen, features)
for name, own in (
    ("uniform", 0 * logits),
    ("network", logits),
    ("50 steps", improved(unseen, logits)),
):
    values = (rs.to_patrol(*pair).value for pair in zip(unseen, unseen.split(own), strict=True))
    print(f"{name:9} mean value {statistics.fmean(values):.1f}")
values = (rs.solve(space.graph, memory=1, restarts=20, seed=0).value for space in unseen)
print(f"{'solve':9} mean value {statistics.fmean(values):.1f}")
