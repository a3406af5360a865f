"""The C++ operators, and what torch needs to trace, batch and differentiate them."""

from . import calls
from .arguments import ResolventArguments, SoftValueArguments
from .function import is_plain, is_traced
from .native import INSTRUCTION_SET, explaining_size, extension, operators

__all__ = [
    "INSTRUCTION_SET",
    "ResolventArguments",
    "SoftValueArguments",
    "calls",
    "explaining_size",
    "extension",
    "is_plain",
    "is_traced",
    "operators",
]
