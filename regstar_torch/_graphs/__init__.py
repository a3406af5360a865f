"""The patrolling graph: its draft, its rules, its arrays, and the formats it is saved in.

Nothing here needs torch.
"""

from . import graphml, node_link
from .draft import Attributes, Clock, Draft, plain
from .game import Game, adjacency, strong_components
from .graph import PatrolGraph, duration, require_graph
from .node_link import written_ids
from .reach import value_bound, warn_of_unreachable_targets

__all__ = [
    "Attributes",
    "Clock",
    "Draft",
    "Game",
    "PatrolGraph",
    "adjacency",
    "duration",
    "graphml",
    "node_link",
    "plain",
    "require_graph",
    "strong_components",
    "value_bound",
    "warn_of_unreachable_targets",
    "written_ids",
]
