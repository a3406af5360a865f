"""The differentiable calls that the rest of the package makes."""

from typing import Any

import torch
from torch import Tensor

from .arguments import ProtectionArguments, ResolventArguments
from .native import INSTRUCTION_SET
from .protection import Protection
from .resolvent import Resolvent
from .rules import affordable_tape


def protect(layout: Tensor, sigma: Tensor, detection: Tensor, cost: Tensor, tape: int) -> Tensor:
    needs_gradient = torch.is_grad_enabled() and (sigma.requires_grad or detection.requires_grad)
    tape = affordable_tape(tape, sigma) if needs_gradient else 0
    if torch.compiler.is_compiling():
        return _traceable().protect(layout, sigma, detection, cost, tape)
    record = ProtectionArguments(layout, sigma, detection, cost, tape, INSTRUCTION_SET)
    return Protection.run(record)[0]


def frequencies(layout: Tensor, ends: Tensor, sigma: Tensor, source: Tensor, stay: float) -> Tensor:
    """The solution of x = source + stay · xP."""
    if torch.compiler.is_compiling():
        return _traceable().resolve(layout, ends, sigma, source, stay, True)
    return Resolvent.run(ResolventArguments(layout, ends, sigma, source, stay, transposed=True))


def _traceable() -> Any:
    from . import traceable  # importing torch's compiler takes a second, so only when it is in use

    return traceable
