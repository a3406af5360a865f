"""The differentiable calls that the rest of the package makes."""

from collections.abc import Callable
from types import ModuleType

import torch
from torch import Tensor

from .arguments import ProtectionArguments, Record
from .function import is_plain
from .native import INSTRUCTION_SET, explained, explaining_failure, operators
from .protection import Protection, apply_in_sigma
from .resolvent import Resolvent
from .rules import affordable_tape
from .soft_value import apply_soft_value


def protect(layout: Tensor, sigma: Tensor, detection: Tensor, cost: Tensor, tape: int) -> Tensor:
    needs_gradient = torch.is_grad_enabled() and (sigma.requires_grad or detection.requires_grad)
    tape = affordable_tape(tape, sigma) if needs_gradient else 0
    if torch.compiler.is_compiling():
        return traceable().protect(layout, sigma, detection, cost, tape)
    record = ProtectionArguments(layout, sigma, detection, cost, tape, INSTRUCTION_SET)
    if needs_gradient and is_plain(sigma) and not detection.requires_grad:
        return apply_in_sigma(sigma, record)
    return Protection.run(record)[0]


def resolve(record: Record) -> Tensor:
    """Solves x = source + discount · Px, or if transposed x = source + discount · xP."""
    if torch.compiler.is_compiling():
        return traceable().resolve(*record)
    return Resolvent.run(record)


def closed_moves(layout: Tensor, logits: Tensor, states: int) -> tuple[Tensor, Tensor]:
    """The moves that are masked or lead to a dead end, and an even start on the states left."""
    if torch.compiler.is_compiling():
        return operators.closed_moves.default(layout, logits.detach(), states)
    with explaining_failure():
        return operators.closed_moves.default(layout, logits.detach(), states)


def soft_value(
    game: tuple[Tensor, ...],
    temperature: float | Tensor,
    jump: float,
    kind: tuple[bool, int],
    composed: Callable[[Tensor], Tensor],
) -> Tensor:
    """`game` and `kind` are runs of `SoftValueArguments`, which is too slow to make here."""
    logits, is_compiling, heat = game[2], torch.compiler.is_compiling(), None
    if is_compiling or isinstance(temperature, Tensor):
        # As a tensor, a new temperature needs no new compilation.
        heat = torch.ones((), dtype=torch.float64, device="cpu") * _on_cpu(temperature)
        temperature = 0.0
    with_gradient = logits.requires_grad and torch.is_grad_enabled()
    record = *game, temperature, heat, jump, *kind, with_gradient, INSTRUCTION_SET
    if is_compiling:
        return operators.soft_value.default(*record)[0]
    try:  # `explaining_failure` would show in the time of a small step
        if with_gradient:
            return apply_soft_value(logits, (record, composed))
        return operators.soft_value.default(*record)[0]
    except RuntimeError as error:
        raise explained(error) from None


def _on_cpu(number: float | Tensor) -> float | Tensor:
    return number.cpu() if isinstance(number, Tensor) else number


def sure_states(layout: Tensor, sigma: Tensor, detection: Tensor, states: int) -> Tensor:
    """By target, the states from whose arrival detection is certain to come."""
    return operators.sure_to_detect.default(layout, sigma.detach(), detection, states)


def traceable() -> ModuleType:
    from . import compiled  # importing torch's compiler takes a second, so only when it is in use

    return compiled
