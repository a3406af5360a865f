"""Exact protection: for a whole state space under autograd, or for any layout as arrays."""

from .functional import JUMP, checked_moves, probabilities, protection, rval, soft_value
from .layout import Layout, check_size
from .space import Memory, Move, State, StateSpace, memory_sizes

__all__ = [
    "JUMP",
    "Layout",
    "Memory",
    "Move",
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
