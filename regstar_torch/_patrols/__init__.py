"""Strategies and finished patrols: from logits to an exact value, and on to a file or a walk."""

from .chain import Chain, Scored, closed_classes, scored, settle
from .patrol import Attack, Patrol, load_patrol, require_patrol
from .simulation import CONFIDENCE, Simulation, simulate
from .strategy import Strategy, to_patrol
from .walk import Stop, Walker

__all__ = [
    "CONFIDENCE",
    "Attack",
    "Chain",
    "Patrol",
    "Scored",
    "Simulation",
    "Stop",
    "Strategy",
    "Walker",
    "closed_classes",
    "load_patrol",
    "require_patrol",
    "scored",
    "settle",
    "simulate",
    "to_patrol",
]
