"""The patrolling graph: its draft, its rules, its arrays, and the formats it is saved in.

Nothing here needs torch.
"""

from . import graphml, node_link
from .clock import LONGEST, Clock
from .draft import Attributes, Draft, Edge, plain
from .game import NO_ATTACK_TIMES, Game
from .graph import PatrolGraph, duration, require_graph
from .node_link import written_ids
from .reach import Reach, warn_of_unreachable_targets, why_worth_nothing
from .sparse import adjacency, strong_components
from .travel import Complete, EdgeList, Matrix, Rule, Travel, travel_of, whole_steps
from .ways import Ways

__all__ = [
    "LONGEST",
    "NO_ATTACK_TIMES",
    "Attributes",
    "Clock",
    "Complete",
    "Draft",
    "Edge",
    "EdgeList",
    "Game",
    "Matrix",
    "PatrolGraph",
    "Reach",
    "Rule",
    "Travel",
    "Ways",
    "adjacency",
    "duration",
    "graphml",
    "node_link",
    "plain",
    "require_graph",
    "strong_components",
    "travel_of",
    "warn_of_unreachable_targets",
    "whole_steps",
    "why_worth_nothing",
    "written_ids",
]
