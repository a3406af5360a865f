"""`solve`: a loop that hands restarts to workers and keeps the best.

Each folder is a kind of restart. A new move on a single patrol goes in `direct`.
"""

from .curves import BEST_TAG, EXACT_TAG, SOFT_TAG, open_writer
from .entry import DEFAULT_SECONDS, METHODS, NORMALISATIONS, SolveResult, solve

__all__ = [
    "BEST_TAG",
    "DEFAULT_SECONDS",
    "EXACT_TAG",
    "METHODS",
    "NORMALISATIONS",
    "SOFT_TAG",
    "SolveResult",
    "open_writer",
    "solve",
]
