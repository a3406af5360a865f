"""The exact values of many strategies at once, without making their patrols."""

import numpy as np
import torch
from torch import Tensor

from .._base import ATTACKERS, Floats, InputError, one_of, public
from .exact import CUTS, worst_by_class
from .functional import checked_moves, probabilities, protection, row_sums
from .space import Space


@public
def exact_value(space: Space, logits: Tensor, *, attacker: str = "edge") -> Tensor:
    """Compute the value of the patrol that `to_patrol` would give, without making it.

    Args:
        space: A `StateSpace` or a `SpaceBatch`.
        logits: `[..., moves]`.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.

    Returns:
        `[...]`, or `[..., graphs]` for a `SpaceBatch`, in units of cost. It is exact, in float64,
        and has no gradient.

    Raises:
        InputError: A tensor's shape does not fit the space, or attack times are unknown.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> rs.exact_value(space, torch.randn(5, len(space.moves))).shape
        torch.Size([5])
    """
    sigma, sees_move = sigmas_of(space, logits), one_of(attacker, ATTACKERS, "attacker") == "edge"
    costs = space._by_graph(space.target_cost, -torch.inf)
    highest, count, states = costs.amax(-1), len(sigma), space._state_count
    stakes = space._by_observation(costs, attacker)
    # All the strategies on all the graphs make one chain, whose classes are found together.
    first_states = states * np.arange(count)[:, None]
    tail = (first_states + space.move_tail.numpy()).ravel()
    head = (first_states + space.move_head.numpy()).ravel()
    top = np.full(count * states, np.finfo(float).tiny)
    np.maximum.at(top, tail, sigma.ravel())
    least, moves_before = highest.new_full((count, *highest.shape), torch.inf), -1
    for cut in CUTS:
        used = sigma.ravel() / top[tail] > cut
        if used.sum() == moves_before:
            continue
        moves_before = int(used.sum())
        weight = sigma.ravel() * used
        p = torch.from_numpy(weight / np.bincount(tail, weight)[tail].clip(min=top.min()))
        with torch.no_grad():
            worst = (stakes - protection(space, p.view(count, -1), attacker=attacker)).amax(-1)
        by_state, _ = worst_by_class(len(top), tail, head, used, worst.flatten().numpy(), sees_move)
        gains = -torch.from_numpy(by_state).view(count, states)
        least = least.minimum(-space._highest(gains, "vertex"))
    value = highest - least.clamp_min(0).minimum(highest)
    return value.reshape((*logits.shape[:-1], *highest.shape)).to(logits.device)


@public
def rval(space: Space, sigma: Tensor, *, attacker: str = "edge") -> Tensor:
    """Compute the paper's RVal: the worst case over every move with positive probability.

    Args:
        space: A `StateSpace` or a `SpaceBatch`.
        sigma: `[..., moves]`, the probability of each move.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.

    Returns:
        `[...]`, or `[..., graphs]` for a `SpaceBatch`, in units of cost, in float64 and on
        `sigma`'s device.

    Raises:
        InputError: A tensor's shape does not fit the space, or attack times are unknown.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> sigma = rs.probabilities(space, torch.zeros(len(space.moves)))
        >>> round(rs.rval(space, sigma).item(), 2)  # a walk that chooses evenly
        17.11
    """
    given = checked_moves(space, sigma, "sigma")
    sigma = given.cpu().double()
    table = protection(space, sigma, attacker=attacker)
    costs = space._by_graph(space.target_cost, -torch.inf)
    worst = (space._by_observation(costs, attacker) - table).amax(-1)
    mass = sigma if attacker == "edge" else row_sums(space, sigma)
    loss = space._highest(worst.masked_fill(mass <= 0, -torch.inf), attacker)
    return (costs.amax(-1) - loss).to(given.device)


def sigmas_of(space: Space, logits: Tensor) -> Floats:
    """A row of probabilities for each strategy."""
    logits = checked_moves(space, logits, "logits").detach().cpu().double()
    sigma = probabilities(space, logits).reshape(-1, logits.shape[-1])
    if len(sigma) == 0 or not sigma.isfinite().all():
        raise InputError("the logits are empty, or hold NaN or +inf")
    return sigma.numpy()
