"""The differentiable calls that the rest of the package makes."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from .._base import InputError
from .arguments import ProtectionArguments, ResolventArguments, SoftValueArguments
from .native import INSTRUCTION_SET, operators
from .protection import Protection
from .resolvent import Resolvent
from .rules import affordable_tape
from .soft_value import SoftValue


def protect(layout: Tensor, sigma: Tensor, detection: Tensor, cost: Tensor, tape: int) -> Tensor:
    needs_gradient = torch.is_grad_enabled() and (sigma.requires_grad or detection.requires_grad)
    tape = affordable_tape(tape, sigma) if needs_gradient else 0
    if torch.compiler.is_compiling():
        return _traceable().protect(layout, sigma, detection, cost, tape)
    record = ProtectionArguments(layout, sigma, detection, cost, tape, INSTRUCTION_SET)
    return Protection.run(record)[0]


def resolve(record: ResolventArguments) -> Tensor:
    """Solves x = source + discount · Px, or if transposed x = source + discount · xP."""
    if torch.compiler.is_compiling():
        return _traceable().resolve(*record)
    return Resolvent.run(record)


def closed_moves(layout: Tensor, logits: Tensor, states: int) -> tuple[Tensor, Tensor]:
    """The moves that are masked or lead to a dead end, and an even start on the states left."""
    if torch.compiler.is_compiling():
        return operators.closed_moves.default(layout, logits.detach(), states)
    try:
        return operators.closed_moves.default(layout, logits.detach(), states)
    except RuntimeError as error:
        raise _explained(error) from None


def soft_value(record: SoftValueArguments, composed: Callable[[Tensor], Tensor]) -> Tensor:
    if torch.compiler.is_compiling():
        return operators.soft_value.default(*record)[0]
    try:
        if record.with_gradient:
            return SoftValue.apply(record.logits, record, composed)
        return operators.soft_value.default(*record)[0]
    except RuntimeError as error:
        raise _explained(error) from None


def _explained(error: RuntimeError) -> Exception:
    if not str(error).startswith("masked: "):
        return error
    return InputError(str(error).splitlines()[0].removeprefix("masked: "))


def sure_states(layout: Tensor, sigma: Tensor, detection: Tensor, states: int) -> Tensor:
    """By target, the states from whose arrival detection is certain to come."""
    return operators.sure_states.default(layout, sigma.detach(), detection, states)


def _traceable() -> Any:
    from . import traceable  # importing torch's compiler takes a second, so only when it is in use

    return traceable
