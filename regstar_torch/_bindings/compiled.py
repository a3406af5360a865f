"""Entry points for `torch.compile`.

Its front end cannot follow an autograd.Function that has a forward-mode rule. Marked like this,
the calls go whole to the next stage, which traces them down to the registered operators.
"""

from collections.abc import Callable
from typing import TypeVar

import torch
from torch import Tensor

from .native import INSTRUCTION_SET
from .protection import Protection
from .resolvent import Resolvent

_Made = TypeVar("_Made")


def protect(layout: Tensor, sigma: Tensor, detection: Tensor, cost: Tensor, tape: int) -> Tensor:
    return Protection.apply(layout, sigma, detection, cost, tape, INSTRUCTION_SET)[0]


def resolve(
    layout: Tensor, ends: Tensor, sigma: Tensor, source: Tensor, discount: float, transposed: bool
) -> Tensor:
    return Resolvent.apply(layout, ends, sigma, source, discount, transposed)


@torch.compiler.disable  # type: ignore[untyped-decorator]
def of_any_size(make: Callable[..., _Made], *arguments: object) -> _Made:
    """Make an object outside the compiled graph. Other sizes of its tensors need no new graph."""
    made = make(*arguments)
    for part in vars(made).values():
        for tensor in part.values() if isinstance(part, dict) else [part]:
            if isinstance(tensor, Tensor):
                torch._dynamo.maybe_mark_dynamic(tensor, list(range(tensor.dim())))
    return made


torch.compiler.allow_in_graph([protect, resolve])
