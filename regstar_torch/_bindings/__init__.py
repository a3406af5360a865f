"""The C++ operators, and what torch needs to trace, batch and differentiate them."""

from . import calls
from .native import INSTRUCTION_SET, explaining_size, extension, operators

__all__ = ["INSTRUCTION_SET", "calls", "explaining_size", "extension", "operators"]
