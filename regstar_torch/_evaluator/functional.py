"""Differentiable functions of a strategy's probabilities or logits."""

import torch
from torch import Tensor

from .._base import ATTACKERS, InputError, one_of, public
from .._bindings import calls
from .._graphs import NO_ATTACK_TIMES
from .space import Space, StateSpace

NEVER = -1e30  # the log of a probability that is exactly 0, and makes no NaN
MASKED = -9e11  # a logit that masks its move as -inf does, but that optimisers can work with
MASKING = (-1e12, -1e11)  # all logits between these do; see csrc/evaluator/reach.h
_HALF_TYPES = (torch.float16, torch.bfloat16)


@public
def protection(
    space: Space,
    sigma: Tensor,
    *,
    attacker: str = "edge",
    cost: Tensor | None = None,
    detection: Tensor | None = None,
    sight: Tensor | None = None,
) -> Tensor:
    """Compute the expected cost saved when each target is attacked as each move begins.

    That is the target's cost, times the chance of detection within its attack time. It is a
    polynomial in `sigma`, and is twice differentiable in `sigma` and the last three arguments.

    Args:
        space: A `StateSpace` or a `SpaceBatch`.
        sigma: `[..., moves]`, the probability of each move, in float32 or float64. A state's
            probabilities need not sum to 1.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        cost: `[..., targets]`, in place of the graph's. It broadcasts against `sigma`.
        detection: `[..., targets]`, likewise.
        sight: `[..., looks]`, in place of `space.look_chance`. It has a slope at 0 too. The values
            of these three are not checked.

    Returns:
        `[..., moves, targets]`, or `[..., states, targets]` for the vertex attacker, in units of
        cost and on `sigma`'s device. For a `SpaceBatch`, a row holds the targets of its own
        graph, and then zeros.

    Raises:
        InputError: A tensor's shape does not fit the space, or attack times are unknown.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> sigma = rs.probabilities(space, torch.zeros(len(space.moves)))
        >>> rs.protection(space, sigma).shape
        torch.Size([26, 10])
    """
    sigma = checked_moves(space, sigma, "sigma")
    one_of(attacker, ATTACKERS, "attacker")
    if not space._has_attack_times:
        raise InputError(NO_ATTACK_TIMES)
    cost, detection, sight = space._stakes(cost, detection, sight)
    dtype, scale = sigma.dtype, space._cost[sigma.dtype]
    on_cpu = sigma if sigma.is_cpu else sigma.cpu()
    packed, tape, chances = space._packed, space._tape[dtype], space._detection[dtype]
    if detection is not None or sight is not None:
        found = checked_stake(detection, space._own_detection, "detection", sigma).cpu()
        if sight is None:
            chances = space._by_graph(found).reshape(*found.shape[:-1], scale.numel())
        else:
            seen = checked_stake(sight, space._own_sight, "sight", found, sigma).cpu()
            axes = torch.broadcast_shapes(found.shape[:-1], seen.shape[:-1])
            chances = space._chances(found.expand(*axes, -1), seen.expand(*axes, -1))
            packed, tape = space._packed_for_sight, 0
        if chances.dim() > 1:
            axes = torch.broadcast_shapes(chances.shape[:-1], sigma.shape[:-1])
            chances, on_cpu = chances.expand(*axes, -1), on_cpu.expand(*axes, -1)
    if cost is not None:
        cost, scale = checked_stake(cost, space._own_cost, "cost", on_cpu), torch.ones_like(scale)

    table = calls.protect(packed, space._for_kernel(on_cpu), chances, scale, tape)
    table = space._from_kernel(table, -2)
    if attacker == "vertex":
        by_state = table.new_zeros(*table.shape[:-2], space._state_count, table.shape[-1])
        table = by_state.index_add(-2, space._tail, on_cpu.unsqueeze(-1) * table)
    table = table if sigma.is_cpu else table.to(sigma.device)
    if cost is None:
        return table
    return table * space._by_observation(space._by_graph(cost.to(sigma.device)), attacker)


@public
def probabilities(space: Space, logits: Tensor) -> Tensor:
    """Turn logits into probabilities, by a softmax over the moves out of each state.

    Args:
        space: A `StateSpace` or a `SpaceBatch`.
        logits: `[..., moves]`. A logit of -inf masks its move, and a state with no move left is a
            dead end.

    Returns:
        Sigma, `[..., moves]`. Moves into dead ends get 0.

    Raises:
        InputError: A tensor's shape does not fit the space.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> sigma = rs.probabilities(space, torch.zeros(len(space.moves)))
        >>> round(sigma[space.move_tail == 0].sum().item(), 4)
        1.0
    """
    return log_probabilities(space, checked_moves(space, logits, "logits"))[0].exp()


def checked_moves(space: Space, tensor: Tensor, name: str) -> Tensor:
    if not isinstance(space, Space):
        raise TypeError(f"expected a StateSpace or a SpaceBatch, not {type(space).__name__}")
    _check_last_axis(tensor, name, space._move_count, "moves")
    if tensor.dtype in _HALF_TYPES and torch.is_autocast_enabled(tensor.device.type):
        return tensor.float()
    if tensor.dtype not in (torch.float32, torch.float64):
        raise TypeError(f"{name} must have dtype float32 or float64, not {tensor.dtype}")
    return tensor


def require_one_space(space: object) -> StateSpace:
    if not isinstance(space, StateSpace):
        hint = "; take batch[i], and batch.split(tensor)[i]" if isinstance(space, Space) else ""
        raise TypeError(f"expected a StateSpace, not {type(space).__name__}{hint}")
    return space


def checked_stake(given: Tensor | None, own: Tensor, name: str, *others: Tensor) -> Tensor:
    """The given figures or else the space's own, in the type of the tensors that they must fit."""
    tensor = own if given is None else given
    _check_last_axis(tensor, name, own.shape[0], "looks" if name == "sight" else "targets")
    if tensor.is_complex() or tensor.dtype == torch.bool:
        raise TypeError(f"{name} must hold real numbers, not {tensor.dtype}")
    for other in others:
        for size, theirs in zip(tensor.shape[:-1][::-1], other.shape[:-1][::-1], strict=False):
            if size != theirs and size != 1 and theirs != 1:
                raise InputError(
                    f"the leading axes of {name}, of shape {tuple(tensor.shape)}, do not broadcast "
                    f"against those of another argument, of shape {tuple(other.shape)}"
                )
    return tensor.to(others[0].dtype)


def _check_last_axis(tensor: Tensor, name: str, length: int, items: str) -> None:
    if not isinstance(tensor, Tensor) or tensor.layout != torch.strided:
        raise TypeError(f"{name} must be a dense torch.Tensor, not {type(tensor).__name__}")
    if tensor.dim() == 0 or tensor.shape[-1] != length:
        raise InputError(
            f"{name} must have shape [..., {length}], one entry for each of the {items}, "
            f"not {list(tensor.shape)}"
        )


def row_sums(space: Space, by_move: Tensor) -> Tensor:
    zeros = by_move.new_zeros(*by_move.shape[:-1], space._state_count)
    return zeros.index_add(-1, space._tail.to(by_move.device), by_move)


def log_probabilities(space: Space, logits: Tensor) -> tuple[Tensor, Tensor]:
    """Also returns an even distribution over each graph's states that are no dead ends."""
    closed, start = calls.closed_moves(
        space._packed, space._for_kernel(logits.cpu()), space._state_count
    )
    tail, closed = space._tail.to(logits.device), space._from_kernel(closed).to(logits.device)
    lowest = logits.new_full(start.shape, torch.finfo(logits.dtype).min)
    candidates = logits.detach().masked_fill(closed, -torch.inf)
    highest = lowest.scatter_reduce(-1, tail.expand(logits.shape), candidates, "amax")
    shifted = (logits - highest.index_select(-1, tail)).masked_fill(closed, NEVER)
    sums = row_sums(space, shifted.exp()) + (start == 0).to(logits.device)
    return shifted - sums.log().index_select(-1, tail), start
