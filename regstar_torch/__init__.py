"""Adversarial patrolling strategies in PyTorch, on a fast exact C++ evaluator."""

from ._base import InputError, PatrolWarning
from ._evaluator import StateSpace, probabilities, protection, rval, soft_value
from ._graphs import PatrolGraph
from ._outputs import TensorBoardLogger, draw, write_report
from ._patrols import Patrol, Strategy, Walker, load_patrol, simulate, to_patrol
from ._readers import load_graph, load_sites
from ._search import SolveResult, solve
from ._version import __version__

__all__ = [
    "InputError",
    "Patrol",
    "PatrolGraph",
    "PatrolWarning",
    "SolveResult",
    "StateSpace",
    "Strategy",
    "TensorBoardLogger",
    "Walker",
    "__version__",
    "draw",
    "load_graph",
    "load_patrol",
    "load_sites",
    "probabilities",
    "protection",
    "rval",
    "simulate",
    "soft_value",
    "solve",
    "to_patrol",
    "write_report",
]
