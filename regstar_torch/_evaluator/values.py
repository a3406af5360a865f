"""The exact values of many strategies at once, without making their patrols."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from .._base import ATTACKERS, Floats, InputError, one_of, public
from .exact import CUTS, worst_by_class
from .functional import checked_moves, checked_stake, probabilities, protection, row_sums
from .space import Space, Stakes

_RANGES: dict[str, tuple[str, Callable[[Tensor], Tensor]]] = {
    "cost": ("positive and finite", lambda x: (x > 0) & (x < torch.inf)),
    "detection": ("in (0, 1]", lambda x: (x > 0) & (x <= 1)),
    "sight": ("from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
}


@public
def exact_value(
    space: Space,
    logits: Tensor,
    *,
    attacker: str = "edge",
    cost: Tensor | None = None,
    detection: Tensor | None = None,
    sight: Tensor | None = None,
    cut: bool = True,
) -> Tensor:
    """Compute the value of the patrol that `to_patrol` would give, without making it.

    Args:
        space: A `StateSpace` or a `SpaceBatch`.
        logits: `[..., moves]`.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        cost: `[..., targets]`, in place of the graph's, as for `protection`.
        detection: `[..., targets]`, likewise.
        sight: `[..., looks]`, likewise.
        cut: Whether small probabilities may be cut. Without, it is the strategy's value as it is,
            from its best start.

    Returns:
        `[...]`, or `[..., graphs]` for a `SpaceBatch`, in units of cost. It is exact, in float64,
        and has no gradient.

    Raises:
        InputError: A tensor's shape does not fit the space, a figure is out of range, or attack
            times are unknown.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> rs.exact_value(space, torch.randn(5, len(space.moves))).shape
        torch.Size([5])
    """
    given = exact_stakes(
        space, checked_moves(space, logits, "logits"), Stakes(cost, detection, sight)
    )
    axes = torch.broadcast_shapes(*(x.shape[:-1] for x in (logits, *given) if x is not None))
    sigma = sigmas_of(space, logits.expand(*axes, -1))
    sees_move = one_of(attacker, ATTACKERS, "attacker") == "edge"
    rows = (None if x is None else x.expand(*axes, -1).reshape(len(sigma), -1) for x in given)
    cost, detection, sight = rows
    costs = space._by_graph(
        space._own_cost.expand(len(sigma), -1) if cost is None else cost, -torch.inf
    )
    highest, count, states = costs.amax(-1), len(sigma), space._state_count
    stakes = space._by_observation(costs, attacker)
    # All the strategies on all the graphs make one chain, whose classes are found together.
    first_states = states * np.arange(count)[:, None]
    tail, head = ((first_states + ends).ravel() for ends in space._ends.numpy())
    top = np.full(count * states, np.finfo(float).tiny)
    np.maximum.at(top, tail, sigma.ravel())
    least, moves_before = torch.full_like(highest, torch.inf), -1
    for share in CUTS if cut else [0]:
        used = sigma.ravel() / top[tail] > share
        if used.sum() == moves_before:
            continue
        moves_before = int(used.sum())
        weight = sigma.ravel() * used
        p = torch.from_numpy(weight / np.bincount(tail, weight)[tail].clip(min=top.min()))
        with torch.no_grad():
            table = protection(
                space,
                space._from_kernel(p.view(count, -1)),
                attacker=attacker,
                cost=cost,
                detection=detection,
                sight=sight,
            )
        worst = (stakes - table).amax(-1)
        worst = space._for_kernel(worst) if sees_move else worst
        by_state, _ = worst_by_class(len(top), tail, head, used, worst.flatten().numpy(), sees_move)
        gains = -torch.from_numpy(by_state).view(count, states)
        least = least.minimum(-space._highest(gains, "vertex"))
    value = highest - least.clamp_min(0).minimum(highest)
    return value.reshape((*axes, *highest.shape[1:])).to(logits.device)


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
    cost = space._learned.cost
    costs = space._by_graph(space._own_cost if cost is None else cost, -torch.inf)
    worst = (space._by_observation(costs, attacker) - table).amax(-1)
    mass = sigma if attacker == "edge" else row_sums(space, sigma)
    loss = space._highest(worst.masked_fill(mass <= 0, -torch.inf), attacker)
    return (costs.amax(-1) - loss).to(given.device)


def exact_stakes(space: Space, logits: Tensor, given: Stakes) -> Stakes:
    """Constants in float64, with figures that a graph could have."""
    checked, fitting = [], [logits.detach().double()]
    own = space._own_cost, space._own_detection, space._own_sight
    for name, stake, usual in zip(Stakes._fields, given, own, strict=True):
        if stake is not None:
            fitting.append(stake := checked_stake(stake, usual, name, *fitting).detach().cpu())
            rule, holds = _RANGES[name]
            for *_, place in (~holds(stake)).nonzero()[:1].tolist():
                kind, wrong = "look" if name == "sight" else "target", stake[~holds(stake)][0]
                raise InputError(f"the {name} of {kind} {place} must be {rule}, not {wrong:g}")
        checked.append(stake)
    return Stakes(*checked)


def sigmas_of(space: Space, logits: Tensor) -> Floats:
    """A row of probabilities for each strategy, in the order of the space's layout."""
    logits = checked_moves(space, logits, "logits").detach().cpu().double()
    sigma = probabilities(space, logits).reshape(-1, logits.shape[-1])
    if len(sigma) == 0 or not sigma.isfinite().all():
        raise InputError("the logits are empty, or hold NaN or +inf")
    return space._for_kernel(sigma).numpy()
