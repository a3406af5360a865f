"""The C++ operators, and what torch needs to trace, batch and differentiate them."""

from . import calls
from .native import INSTRUCTION_SET, abandoned_after, explaining_size, operators

__all__ = ["INSTRUCTION_SET", "abandoned_after", "calls", "explaining_size", "operators"]
