"""The patrolling graph: its draft, its rules, its arrays, and the formats it is saved in.

Nothing here needs torch.
"""

from . import graphml, node_link
from .draft import Attributes, Clock, Draft, plain
from .game import ATTACKERS, Game, adjacency, strong_components
from .graph import PatrolGraph, require_graph
from .node_link import written_ids
from .reach import value_bound, warn_of_unreachable_targets

__all__ = [
    "ATTACKERS",
    "Attributes",
    "Clock",
    "Draft",
    "Game",
    "PatrolGraph",
    "adjacency",
    "graphml",
    "node_link",
    "plain",
    "require_graph",
    "strong_components",
    "value_bound",
    "warn_of_unreachable_targets",
    "written_ids",
]
