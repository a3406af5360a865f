"""Exact protection: for a whole state space under autograd, or for any layout as arrays."""

from .functional import RESTART, checked_moves, probabilities, protection, rval, soft_value
from .layout import Network, check_size
from .space import Memory, Move, State, StateSpace, memory_sizes

__all__ = [
    "RESTART",
    "Memory",
    "Move",
    "Network",
    "State",
    "StateSpace",
    "check_size",
    "checked_moves",
    "memory_sizes",
    "probabilities",
    "protection",
    "rval",
    "soft_value",
]
