"""Adversarial patrolling strategies in PyTorch, on a fast exact C++ evaluator."""

from ._errors import InputError, PatrolWarning
from ._functional import probabilities, protection, rval, soft_value
from ._graph import PatrolGraph
from ._load import load_graph
from ._patrol import Patrol, load_patrol
from ._space import StateSpace
from ._strategy import Strategy, to_patrol
