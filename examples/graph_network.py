"""Train one graph network on many random graphs, and score it on graphs it has not seen.

It is for when a strategy is needed within a few milliseconds. Given more time than that, Adam from
random starts does as well, and `solve` does better.
"""

import argparse
import math
import random

import networkx as nx
import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm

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
    middle = (place[head] + place[tail]) / 2
    seen = (place - middle[:, None]) / way[:, None]  # with the move along x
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


class Round(nn.Module):
    """Each move hears from the moves at both its ends, and from the one that goes back."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.at_moves, self.at_states = nn.Linear(width, 3 * width), nn.Linear(2 * width, 2 * width)
        self.update = nn.Linear(width, width)

    def forward(self, batch: rs.SpaceBatch, back: Tensor, moves: Tensor) -> Tensor:
        ends, normal = (batch.move_tail, batch.move_head), layer_norm(moves, moves.shape[1:])
        own, gate, for_back = self.at_moves(normal).chunk(3, 1)
        message = normal * gate.sigmoid()
        zeros = moves.new_zeros(len(batch.state_graph), moves.shape[1])
        sums = torch.cat([zeros.index_add(0, end, message) for end in ends], 1)
        replies = (*self.at_states(sums.relu()).chunk(2, 1), for_back)
        heard = sum(x.index_select(0, at) for x, at in zip(replies, (*ends, back), strict=True))
        return moves + self.update((own + heard).relu())


class Policy(nn.Module):
    """Proposes several strategies for each graph, as logits of shape `[proposals, moves]`."""

    def __init__(
        self, features: int, width: int = 48, rounds: int = 10, proposals: int = 32
    ) -> None:
        super().__init__()
        self.embed = nn.Linear(features, width)
        self.rounds = nn.ModuleList(Round(width) for _ in range(rounds))
        self.logit = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 128), nn.ReLU(), nn.Linear(128, proposals)
        )

    def forward(self, batch: rs.SpaceBatch, features: Tensor) -> Tensor:
        tail, head, count = batch.move_tail, batch.move_head, len(batch.state_graph)
        back = torch.searchsorted(tail * count + head, head * count + tail)
        moves = self.embed(features)
        for each in self.rounds:
            moves = each(batch, back, moves)
        return 3 * self.logit(moves).T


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
parser.add_argument("--steps", type=int, default=7000)
steps = parser.parse_args().steps

torch.manual_seed(0)
torch.set_flush_denormal(True)
examples = [random_example(seed) for seed in range(steps)]
policy = Policy(examples[0][1].shape[1])
optimizer = torch.optim.Adam(policy.parameters(), betas=(0.9, 0.95), fused=True)
scheduler = torch.optim.lr_scheduler.OneCycleLR(
    optimizer, 6e-3, steps, pct_start=0.05, cycle_momentum=False
)
draws = torch.utils.data.RandomSampler(examples, num_samples=20 * steps)
loader = torch.utils.data.DataLoader(examples, 20, sampler=draws, collate_fn=collate)
temperatures = torch.logspace(-1.6, -2.3, steps).tolist()
for temperature, (batch, features) in zip(temperatures, loader, strict=True):
    optimizer.zero_grad()
    values = rs.soft_value(batch, policy(batch, features), temperature)
    # Only the best few proposals for a graph learn from it, so that they come to differ.
    (-(5 * values).logsumexp(0).mean() / 5).backward()
    nn.utils.clip_grad_norm_(policy.parameters(), 10)
    optimizer.step()
    scheduler.step()

# No setting above was chosen on these seeds.
unseen, features = collate([random_example(7 * 10**6 + k) for k in range(min(100, steps))])
proposals = policy(unseen, features).detach()
values = rs.exact_value(unseen, proposals)
best = proposals.gather(0, values.argmax(0)[None, unseen.move_graph])[0]
at_random = 2 * torch.randn_like(proposals)
solved = [rs.solve(space.graph, memory=1, restarts=20, seed=0).value for space in unseen]
for name, own in {
    "uniform": rs.exact_value(unseen, 0 * best),
    "any proposal": values,
    "best proposal": values.amax(0),
    "best proposal, 50 steps": rs.exact_value(unseen, improved(unseen, best)),
    "1 random start, 50 steps": rs.exact_value(unseen, improved(unseen, at_random[0])),
    "32 random starts, 300 steps": rs.exact_value(unseen, improved(unseen, at_random, 300)).amax(0),
    "solve": torch.tensor(solved, dtype=torch.float64),
}.items():
    print(f"{name:27} mean value {own.mean():.1f}")
