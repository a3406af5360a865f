"""Entry points for `torch.compile`.

Its front end cannot follow an autograd.Function that has a forward-mode rule. Marked like this,
the calls go whole to the next stage, which traces them down to the registered operators.
"""

from typing import Any

import torch
from torch import Tensor

from .protection import Protection
from .resolvent import Resolvent


def protect(*arguments: Any) -> Tensor:
    return Protection.apply(*arguments)[0]


def resolve(*arguments: Any) -> Tensor:
    return Resolvent.apply(*arguments)


torch.compiler.allow_in_graph([protect, resolve])
