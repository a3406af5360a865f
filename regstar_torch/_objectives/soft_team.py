"""The smooth stand-in for the value of a team."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from .._base import InputError, limits, public, whole
from .._evaluator import Space, Stakes, StateSpace, checked_moves, joint_miss, logsumexp
from .._graphs import order_of_targets
from .soft import NO_TARGET, checked_temperature, fused, weighted_attacks


@public
def team_value(
    spaces: Sequence[Space],
    logits: Sequence[Tensor] | Tensor,
    temperature: float | Tensor = 0.02,
    *,
    survive: int = 0,
    attacker: str = "edge",
) -> Tensor:
    """Compute a smooth stand-in for the value of a team, to be maximised in training.

    An attack gains its target's cost times the product of the defenders' worst chances of a miss,
    less the `survive` smallest. Here each maximum is soft, as in `soft_value`.

    Args:
        spaces: A `StateSpace` for each defender, or a `SpaceBatch` each. Their graphs have the same
            targets, costs and attack times, and may differ in all else.
        logits: For each defender, `[..., moves]` of its space. The leading axes broadcast.
        temperature: Above 0, as for `soft_value`.
        survive: How many defenders the attacker may remove.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.

    Returns:
        `[...]`, or `[..., graphs]` for batches, in units of cost.

    Raises:
        InputError: The spaces do not go together, a tensor does not fit its space, or all the
            defenders may be lost.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> logits = torch.randn(3, 8, len(space.moves))
        >>> rs.team_value([space] * 3, logits, survive=1).shape
        torch.Size([8])
    """
    rows = checked_team(spaces, logits, survive)
    if all(space is spaces[0] for space in spaces) and all(row.dim() == 1 for row in rows):
        return value_of_alike(spaces[0], torch.stack(rows), temperature, attacker, survive)
    misses = torch.broadcast_tensors(*misses_of_each(spaces, rows, temperature, attacker))
    return _value_of(spaces[0], torch.stack(misses, -2), temperature, survive)


def checked_team(
    spaces: Sequence[Space], logits: Sequence[Tensor] | Tensor, survive: int
) -> list[Tensor]:
    if isinstance(spaces, Space):
        raise TypeError("give a list with a space for each defender, such as [space] * 3")
    if len(spaces) != len(logits):
        raise InputError(f"there are {len(spaces)} spaces, but logits for {len(logits)} defenders")
    checked_survive(survive, whole(len(spaces), "the number of defenders", most=limits.DEFENDERS))
    return [checked_moves(space, logits[k], "logits") for k, space in enumerate(spaces)]


def checked_survive(survive: object, defenders: int) -> int:
    if (count := whole(survive, "the number of defenders who may be lost", 0)) >= defenders:
        raise InputError(
            f"to survive the loss of {count} takes at least {count + 1} defenders, not "
            f"{defenders}: none would be left"
        )
    return count


def value_of_alike(
    space: Space, logits: Tensor, temperature: float | Tensor, attacker: str, survive: int = 0
) -> Tensor:
    """From `[defenders, moves]`, by one operator if that can be done."""
    composed = partial(composed_team_value, survive=survive)
    if isinstance(space, StateSpace) and all(stake is None for stake in space._learned):
        return fused(space, logits, temperature, attacker, composed, survive)
    return composed(space, logits, temperature, attacker)


def composed_team_value(
    space: Space, logits: Tensor, temperature: float | Tensor, attacker: str, survive: int = 0
) -> Tensor:
    misses = _soft_misses(space, logits, temperature, attacker).movedim(0, -2)
    return _value_of(space, misses, temperature, survive)


def misses_of_each(
    spaces: Sequence[Space], logits: Sequence[Tensor], temperature: float | Tensor, attacker: str
) -> list[Tensor]:
    """With the targets in the order of the first space's."""
    misses = []
    for space, row in zip(spaces, logits, strict=True):
        own = _soft_misses(space, row, temperature, attacker)
        misses.append(own if space is spaces[0] else own[..., _order(space, spaces[0])])
    return misses


def _order(space: Space, first: Space) -> list[int] | slice:
    is_compiling = torch.compiler.is_compiling()  # which cannot branch on what the tensors hold
    if isinstance(space, StateSpace) and isinstance(first, StateSpace):
        if space.late != first.late:
            raise InputError("a team's spaces must allow for the same lateness")
        if not is_compiling:
            return order_of_targets(space.graph, first.graph).tolist()
        place = {target: k for k, target in enumerate(space.graph.targets)}
        return [place[target] for target in first.graph.targets]
    names = "_cost", "target_attack_time", "target_longest_attack_time"
    pairs = [[getattr(each, name) for each in (space, first)] for name in names]
    pairs[0] = [costs[torch.float64] for costs in pairs[0]]
    if not (is_compiling or all(torch.equal(a.cpu(), b.cpu()) for a, b in pairs)):
        raise InputError("a team's batches must have the same targets, costs and attack times")
    return slice(None)


def _soft_misses(
    space: Space, logits: Tensor, temperature: float | Tensor, attacker: str
) -> Tensor:
    """A defender's soft highest chance of a miss, with a row for each graph of a batch."""
    temperature, ones = checked_temperature(temperature), torch.ones_like(space._own_cost)
    log_weight, caught = weighted_attacks(space, logits, attacker, Stakes(cost=ones))
    terms = (log_weight.unsqueeze(-1) + (1 - caught) / temperature).transpose(-1, -2)
    misses = temperature * space._logsumexp(terms, attacker)
    return misses if isinstance(space, StateSpace) else misses.transpose(-1, -2)


def _value_of(space: Space, misses: Tensor, temperature: float | Tensor, survive: int) -> Tensor:
    cost = space._own_cost if space._learned.cost is None else space._learned.cost
    costs = space._by_graph(cost.to(misses.device, misses.dtype), NO_TARGET)
    highest = costs.amax(-1)
    gains = torch.where(costs > 0, costs * joint_miss(misses, survive), costs)
    width = highest * temperature
    return highest - width * logsumexp(gains / width.unsqueeze(-1), -1)
