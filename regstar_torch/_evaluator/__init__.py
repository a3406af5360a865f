"""Exact protection: for a whole state space under autograd, or for any layout as arrays."""

from .functional import checked_moves, log_probabilities, probabilities, protection, row_sums
from .layout import Layout, check_size
from .space import Memory, Move, State, StateSpace, check_space, memory_sizes

__all__ = [
    "Layout",
    "Memory",
    "Move",
    "State",
    "StateSpace",
    "check_size",
    "check_space",
    "checked_moves",
    "log_probabilities",
    "memory_sizes",
    "probabilities",
    "protection",
    "row_sums",
]
