"""The C++ operators, and what torch needs to trace, batch and differentiate them."""

from . import calls
from .arguments import ResolventArguments
from .function import is_traced
from .native import INSTRUCTION_SET, explaining_size, extension, operators

__all__ = [
    "INSTRUCTION_SET",
    "ResolventArguments",
    "calls",
    "explaining_size",
    "extension",
    "is_traced",
    "operators",
]
