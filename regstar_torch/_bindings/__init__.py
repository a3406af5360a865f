"""The C++ operators, and what torch needs to trace, batch and differentiate them."""

from . import calls
from .arguments import ResolventArguments
from .function import below_autograd, is_plain, is_traced, making_constants, may_have_slope, plain
from .native import INSTRUCTION_SET, Cause, cause_of, explaining_failure, extension, operators
