"""Exact protection: for a whole state space under autograd, or for any layout as arrays."""

from .batch import SpaceBatch
from .functional import (
    NEVER,
    checked_moves,
    log_probabilities,
    probabilities,
    protection,
    require_one_space,
    row_sums,
)
from .layout import Layout, check_size
from .space import Memory, Move, Space, State, StateSpace, check_space, memory_sizes

__all__ = [
    "NEVER",
    "Layout",
    "Memory",
    "Move",
    "Space",
    "SpaceBatch",
    "State",
    "StateSpace",
    "check_size",
    "check_space",
    "checked_moves",
    "log_probabilities",
    "memory_sizes",
    "probabilities",
    "protection",
    "require_one_space",
    "row_sums",
]
