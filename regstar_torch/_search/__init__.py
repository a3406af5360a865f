"""`solve`: a loop that hands restarts to workers and keeps the best.

Each folder is a kind of restart. A new move on a single patrol goes in `direct`.
"""

from .entry import SolveResult, solve, tuned
from .observers import Run, open_writer
from .ruled.refusal import TooFewDefenders
from .tuning import TUNING, Tuning
