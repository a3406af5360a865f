"""Adversarial patrolling strategies in PyTorch, on a fast exact C++ evaluator."""

from ._errors import InputError, PatrolWarning
from ._functional import probabilities, protection, rval, soft_value
from ._graph import PatrolGraph
from ._load import load_graph
from ._patrol import Patrol, load_patrol
from ._places.build import load_sites
from ._report.page import write_report
from ._report.picture import draw
from ._simulate import simulate
from ._solve import SolveResult, solve
from ._space import StateSpace
from ._strategy import Strategy, to_patrol
from ._tensorboard import TensorBoardLogger
from ._version import __version__
from ._walk import Walker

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
