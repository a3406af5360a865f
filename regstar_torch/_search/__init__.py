"""`solve`: a loop that hands a planner's restarts to workers, and keeps the best.

A new move is a row of `table.py`. Each folder holds the moves of one line.
"""

from .entry import SolveResult, solve, tuned
from .loop import Observer, Status
from .observers import Run
from .plain import uniform_walk
from .ruled.refusal import TooFewDefenders
from .table import LINES
from .tuning import TUNING, Tuning
