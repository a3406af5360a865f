"""Search against an attacker who sees only the last two visits and the move that begins."""

import argparse

import torch
from torch import Tensor

import regstar_torch as rs


def partial_sight(space: rs.StateSpace, sigma: Tensor) -> Tensor:
    """For each move, what an attack gains on average, by the vertex before it and by target."""
    count, tail, head = len(space.graph.vertices), space.move_tail, space.move_head
    origin = space.state_vertex[tail]
    flow = rs.frequencies(space, sigma)[tail] * sigma
    came_from = sigma.new_zeros(len(space.states), count).index_put((head, origin), flow, True)
    chance = came_from[tail] * sigma[:, None]  # of each move, after each earlier vertex
    gain = space.target_cost - rs.protection(space, sigma)

    # Moves along one edge look alike, whatever their memory elements.
    edges, edge = (origin * count + space.state_vertex[head]).unique(return_inverse=True)
    seen = sigma.new_zeros(len(edges), count).index_add(0, edge, chance)
    gained = sigma.new_zeros(len(edges), count, gain.shape[1])
    gained = gained.index_add(0, edge, chance[:, :, None] * gain[:, None, :])
    return (gained / seen.where(seen > 0, 1)[:, :, None])[edge].flatten(1)


def value_against_it(patrol: rs.Patrol) -> float:
    space = rs.StateSpace(patrol.graph, patrol.memory, moves=patrol.transitions)
    table = patrol.transitions
    sigma = torch.tensor([table[move] for move in space.moves], dtype=torch.float64)
    return (space.target_cost.max() - partial_sight(space, sigma).max()).item()


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--restarts", type=int, default=40)
settings = {"memory": 3, "restarts": parser.parse_args().restarts, "seed": 0}

graph = rs.load_graph("example:grid-4-1")
cautious = rs.solve(graph, **settings).patrol
bold = rs.solve(graph, objective=partial_sight, start=cautious, **settings).patrol
for name, patrol in (("sees everything", cautious), ("sees two visits", bold)):
    print(f"Made for an attacker who {name}:", end=" ")
    print(f"value {value_against_it(patrol):.2f} against two visits,", end=" ")
    print(f"value {patrol.value:.2f} against everything")
