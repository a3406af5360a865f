"""The smooth stand-in for the value of a patrol, as a torch function."""

from collections.abc import Callable

import torch
from torch import Tensor

from .._base import ATTACKERS, InputError, public, show
from .._bindings import calls, is_plain, is_traced
from .._evaluator import (
    NEVER,
    Space,
    Stakes,
    StateSpace,
    checked_moves,
    log_probabilities,
    logsumexp,
    protection,
)

# The chance, at each step, of a jump to a random state. It makes frequencies smooth where the
# chain falls apart into classes.
JUMP = 1e-3
_LONG_TAPE = 4_000_000  # entries, at which a step takes some ten milliseconds
NO_TARGET = -1e15  # the cost in a place that pads a batch; finite, so that its gradient is 0


@public
def soft_value(
    space: Space,
    logits: Tensor,
    temperature: float | Tensor = 0.02,
    *,
    attacker: str = "edge",
    cost: Tensor | None = None,
    detection: Tensor | None = None,
    sight: Tensor | None = None,
) -> Tensor:
    """Compute a smooth stand-in for the value, to be maximised in training.

    With gains as shares of the highest cost, f the long-run frequency of each move (or state, for
    the vertex attacker) and T the temperature, it is

        highest cost · (1 − T · log Σ f · exp(gain / T))    over all moves and targets.

    Weighting by f pays for dropping bad moves. The frequencies include a jump to a random state
    with probability 0.001, which keeps them smooth. It guarantees nothing; `to_patrol` does.

    Args:
        space: A `StateSpace` or a `SpaceBatch`.
        logits: `[..., moves]`, in float32 or float64.
        temperature: Above 0. Lower it as training goes on; `temperatures` gives a schedule.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        cost: `[..., targets]`, in place of the graph's, as for `protection`.
        detection: `[..., targets]`, likewise.
        sight: `[..., looks]`, likewise.

    Returns:
        `[...]`, or `[..., graphs]` for a `SpaceBatch`, in units of cost.

    Raises:
        InputError: A tensor's shape does not fit the space, attack times are unknown, or the
            temperature is not positive. Under a `torch.func` transform, that gives NaN instead.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> logits = torch.zeros(len(space.moves), requires_grad=True)
        >>> rs.soft_value(space, logits, temperature=0.05).backward()
        >>> logits.grad.shape
        torch.Size([26])
    """
    logits = checked_moves(space, logits, "logits")
    stakes = space._stakes(cost, detection, sight)
    if stakes.cost is None and stakes.detection is None and stakes.sight is None:
        return fused(space, logits, temperature, attacker, composed_value)
    return composed_value(space, logits, temperature, attacker, stakes)


def composed_value(
    space: Space,
    logits: Tensor,
    temperature: float | Tensor,
    attacker: str,
    given: Stakes = Stakes(),  # noqa: B008
) -> Tensor:
    """The soft value in torch operations, for all that the fused operator does not do."""
    temperature = checked_temperature(temperature)
    log_weight, table = weighted_attacks(space, logits, attacker, given)
    stakes = (space._own_cost if given.cost is None else given.cost).to(table.device, table.dtype)
    costs = space._by_graph(stakes, NO_TARGET)
    highest = costs.amax(-1)
    width = highest * temperature
    losses = space._by_observation(costs, attacker) - table
    by_observation = logsumexp(losses / space._by_observation(width.unsqueeze(-1), attacker), -1)
    return highest - width * space._logsumexp(log_weight + by_observation, attacker)


def fused(
    space: Space,
    logits: Tensor,
    temperature: float | Tensor,
    attacker: str,
    composed: Callable[..., Tensor],
    survive: int = -1,
) -> Tensor:
    """By one operator if that can be done. On a small graph, each line here shows in the time.

    With a number who may be lost, the strategies are a team's defenders.
    """
    dtype, tape = logits.dtype, space._tape[logits.dtype]
    # The operator gives each strategy one thread, and `protection` each group of its targets.
    is_alone = tape > _LONG_TAPE and logits.dim() == 1 and isinstance(space, StateSpace)
    if (
        not (
            space._can_fuse
            and space._has_attack_times
            and attacker in ATTACKERS
            and is_plain(logits)
        )
        or (isinstance(temperature, Tensor) and (temperature.dim() or temperature.requires_grad))
        or (is_alone and torch.get_num_threads() > 1)
    ):
        return composed(space, logits, temperature, attacker)
    heat = checked_temperature(temperature)
    game = (
        space._packed,
        space._move_graph,
        space._for_kernel(logits),
        space._detection[dtype],
        space._cost[dtype],
    )
    kind = attacker == "vertex", survive
    return calls.soft_value(
        game, heat, JUMP, kind, lambda x: composed(space, space._from_kernel(x), heat, attacker)
    )


def checked_temperature(temperature: float | Tensor) -> float | Tensor:
    if type(temperature) is float and 0 < temperature < 1e30:
        return temperature
    valid = (temperature > 0) & (temperature < 1e30)
    if isinstance(temperature, Tensor) and is_traced():  # which cannot raise
        return torch.where(torch.as_tensor(valid), temperature, torch.nan)
    if not (valid.all() if isinstance(valid, Tensor) else valid):
        raise InputError(f"the temperature must be positive and finite, not {show(temperature)}")
    return temperature


def weighted_attacks(
    space: Space, logits: Tensor, attacker: str, stakes: Stakes
) -> tuple[Tensor, Tensor]:
    """For all that the attacker can see: the log of how often it is seen, and its protection."""
    log_sigma, start = log_probabilities(space, checked_moves(space, logits, "logits"))
    sigma = log_sigma.exp()
    table = protection(space, sigma, attacker=attacker, **stakes._asdict())
    log_weight = _log_frequencies(space, sigma, start)
    if attacker == "edge":
        log_weight = log_weight.index_select(-1, space._tail.to(sigma.device)) + log_sigma
    return log_weight, table


def _log_frequencies(space: Space, sigma: Tensor, start: Tensor) -> Tensor:
    visits = space._resolve(sigma.cpu().double(), JUMP * start, 1 - JUMP, transposed=True)
    logs = visits.clamp_min(1e-300).log().masked_fill(start == 0, NEVER)
    return logs.to(sigma.dtype).to(sigma.device)
