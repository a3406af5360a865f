"""Exact protection: for a whole state space under autograd, or for any layout as arrays."""

from .batch import SpaceBatch
from .frequencies import frequencies
from .functional import (
    MASKED,
    NEVER,
    checked_moves,
    log_probabilities,
    probabilities,
    protection,
    require_one_space,
    row_sums,
)
from .layout import Layout, check_size
from .space import Space, StateSpace, check_space
from .states import Memory, Move, State, checked_state, memory_sizes, numbered

__all__ = [
    "MASKED",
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
    "checked_state",
    "frequencies",
    "log_probabilities",
    "memory_sizes",
    "numbered",
    "probabilities",
    "protection",
    "require_one_space",
    "row_sums",
]
