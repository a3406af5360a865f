"""The objectives as torch functions."""

import torch
from torch import Tensor

from .._base import InputError, public, show
from .._bindings import calls
from .._evaluator import StateSpace, checked_moves, log_probabilities, protection, row_sums

# The chance, at each step, of a jump to a random state. It makes frequencies smooth where the
# chain falls apart into classes.
JUMP = 1e-3


@public
def soft_value(
    space: StateSpace,
    logits: Tensor,
    temperature: float | Tensor = 0.02,
    *,
    attacker: str = "edge",
    cost: Tensor | None = None,
    detection: Tensor | None = None,
) -> Tensor:
    """A smooth stand-in for the value, to be maximised: `[..., moves]` to `[...]`, in cost units.

    It is a soft worst case in which each attack is weighted by how often it can be made, so it
    pays for dropping bad moves. `temperature` is a share of the highest cost. It is not a
    guarantee; `to_patrol` gives that.
    """
    _check_temperature(temperature)
    log_weight, table = _attacks(space, logits, attacker, cost, detection)
    costs = (space._cost[table.dtype] if cost is None else cost).to(table.device, table.dtype)
    highest = costs.amax(-1)
    width = highest * temperature
    by_observation = ((costs.unsqueeze(-2) - table) / width[..., None, None]).logsumexp(-1)
    return highest - width * (log_weight + by_observation).logsumexp(-1)


def soft_misses(
    space: StateSpace, logits: Tensor, temperature: float | Tensor, attacker: str
) -> Tensor:
    """A defender's soft highest chance of missing an attack: `[..., moves]` to `[..., targets]`."""
    _check_temperature(temperature)
    log_weight, table = _attacks(space, logits, attacker, None, None)
    miss = 1 - table / space._cost[table.dtype].to(table.device)
    return temperature * (log_weight.unsqueeze(-1) + miss / temperature).logsumexp(-2)


def soft_team_value(
    space: StateSpace, logits: Tensor, temperature: float | Tensor, attacker: str
) -> Tensor:
    """From `[..., defenders, moves]` to `[...]`."""
    misses = soft_misses(space, logits, temperature, attacker)
    cost = space._cost[misses.dtype].to(misses.device)
    width = cost.max() * temperature
    return cost.max() - width * (cost * misses.prod(-2) / width).logsumexp(-1)


def _check_temperature(temperature: float | Tensor) -> None:
    if not isinstance(temperature, Tensor) and not 0 < temperature < 1e30:
        raise InputError(f"the temperature must be positive and finite, not {show(temperature)}")


def _attacks(
    space: StateSpace, logits: Tensor, attacker: str, cost: Tensor | None, detection: Tensor | None
) -> tuple[Tensor, Tensor]:
    """For all that the attacker can see: the log of how often it is seen, and its protection."""
    log_sigma = log_probabilities(space, checked_moves(space, logits, "logits"))
    sigma = log_sigma.exp()
    table = protection(space, sigma, attacker=attacker, cost=cost, detection=detection)
    log_weight = _log_frequencies(space, sigma)
    if attacker == "edge":
        log_weight = log_weight.index_select(-1, space.move_tail.to(sigma.device)) + log_sigma
    return log_weight, table


@public
def rval(space: StateSpace, sigma: Tensor, *, attacker: str = "edge") -> Tensor:
    """The paper's RVal, in float64: the worst case over every move with positive probability."""
    sigma = checked_moves(space, sigma, "sigma").cpu().double()
    worst = (space.target_cost - protection(space, sigma, attacker=attacker)).amax(-1)
    mass = sigma if attacker == "edge" else row_sums(space, sigma)
    return space.target_cost.max() - worst.masked_fill(mass <= 0, -torch.inf).amax(-1)


def _log_frequencies(space: StateSpace, sigma: Tensor) -> Tensor:
    source = (JUMP * space._start).expand(*sigma.shape[:-1], -1)
    visits = calls.frequencies(space._packed, space._ends, sigma.cpu().double(), source, 1 - JUMP)
    logs = visits.clamp_min(1e-300).log()
    if space._dead_ends is not None:
        logs = logs.masked_fill(space._start == 0, -1e30)
    return logs.to(sigma.dtype).to(sigma.device)
