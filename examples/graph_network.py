"""Train one graph network on fresh random graphs at every step, and score it on new ones.

It is for when a strategy is needed within a few milliseconds. Given more time than that, Adam from
random starts and `solve` both do better.
"""

import argparse

import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm

import regstar_torch as rs


def random_batch(count: int) -> tuple[rs.SpaceBatch, Tensor]:
    """Fresh graphs of sites in a square, and their moves' features.

    Each site is joined to its two nearest, and to its nearest earlier one, which connects them all.
    """
    sites = int(torch.randint(7, 13, ()))
    place = 10 * torch.rand(count, sites, dtype=torch.cfloat)
    time = (place[:, :, None] - place[:, None]).abs().ceil()
    apart = time + 100 * torch.eye(sites)
    earlier = (apart + 100 * torch.ones(sites, sites).triu()).min(2, keepdim=True)
    nearest = apart.topk(2, largest=False).indices
    joined = torch.zeros_like(time).scatter(2, nearest, 1)
    joined[:, 1:].scatter_(2, earlier.indices[:, 1:], 1)
    joined = joined.maximum(joined.mT)
    graph, tail, head = joined.nonzero().T  # sorted, so these are the moves too
    attack_time = (0.8 * earlier.values[:, 1:].sum((1, 2))).ceil() + 2
    cost = 70 + 30 * torch.rand(count, sites)
    batch = rs.SpaceBatch.from_tensors(
        torch.stack([tail, head]) + sites * graph,
        time[graph, tail, head],
        cost.flatten(),
        attack_time.repeat_interleave(sites),
        ptr=sites * torch.arange(count + 1),
        detection=0.9,
    )
    return batch, move_features(batch, place, joined, cost / cost.amax(1, keepdim=True))


def move_features(batch: rs.SpaceBatch, place: Tensor, joined: Tensor, cost: Tensor) -> Tensor:
    """Good patrols go round one way, so a move must know on which side the other sites lie."""
    tail, head, count = batch.move_tail, batch.move_head, place.shape[1]
    sites, place = place[batch.move_graph], place.flatten()
    way = (place[head] - place[tail]).sgn()
    middle = (place[head] + place[tail]) / 2
    seen = (sites - middle[:, None]) / way[:, None]  # with the move along x
    joined, cost = joined.flatten(0, 1), cost.flatten()
    shared, scale = joined[tail] * joined[head], 10 / batch.target_attack_time[tail]
    columns = [
        scale * batch.move_time - 1,
        *(scale * part.mean(1) for part in (seen.real, seen.imag, seen.abs())),
        *((side * (sign * seen.imag > 1e-4)).sum(1) for sign in (1, -1) for side in (shared, 0.3)),
        *(joined.sum(1)[end] - 3.5 for end in (tail, head)),
        *(8 * cost[end] - 7 for end in (tail, head)),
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


def improved(batch: rs.SpaceBatch, logits: Tensor, steps: int = 50) -> Tensor:
    logits = logits.detach().clone().requires_grad_()
    optimizer = torch.optim.Adam([logits], lr=0.2, betas=(0.9, 0.95))
    for temperature in torch.logspace(-2, -2.7, steps).tolist():
        optimizer.zero_grad()
        (-rs.soft_value(batch, logits, temperature).sum()).backward()
        optimizer.step()
    return logits


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=6000)
steps = parser.parse_args().steps

torch.manual_seed(0)
torch.set_flush_denormal(True)
policy = Policy(random_batch(1)[1].shape[1])
optimizer = torch.optim.Adam(policy.parameters(), betas=(0.9, 0.95), fused=True)
scheduler = torch.optim.lr_scheduler.OneCycleLR(
    optimizer, 6e-3, steps, pct_start=0.05, cycle_momentum=False
)
for temperature in torch.logspace(-1.6, -2.3, steps).tolist():
    batch, features = random_batch(20)
    optimizer.zero_grad()
    values = rs.soft_value(batch, policy(batch, features), temperature)
    # Only the best few proposals for a graph learn from it, so that they come to differ.
    (-(5 * values).logsumexp(0).mean() / 5).backward()
    nn.utils.clip_grad_norm_(policy.parameters(), 10)
    optimizer.step()
    scheduler.step()

torch.manual_seed(1)
unseen, features = random_batch(min(40, steps))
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
