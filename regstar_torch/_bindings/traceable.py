"""Entry points for `torch.compile`.

Its front end cannot follow an autograd.Function that has a forward-mode rule. Marked like this,
the calls go whole to the next stage, which traces them down to the registered operators.
"""

import torch
from torch import Tensor

from .native import INSTRUCTION_SET
from .protection import Protection
from .resolvent import Resolvent


def protect(layout: Tensor, sigma: Tensor, detection: Tensor, cost: Tensor, tape: int) -> Tensor:
    return Protection.apply(layout, sigma, detection, cost, tape, INSTRUCTION_SET)[0]


def resolve(
    layout: Tensor, ends: Tensor, sigma: Tensor, source: Tensor, discount: float, transposed: bool
) -> Tensor:
    return Resolvent.apply(layout, ends, sigma, source, discount, transposed)


torch.compiler.allow_in_graph([protect, resolve])
