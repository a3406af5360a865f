"""What a patrol is worth, and the smooth stand-ins that training and the search climb.

A new objective goes here, and its fused form in csrc/objectives.
"""

from .detection_time import detection_time
from .exact import Worst, is_mostly_forced, losses_of, value_of, worst_of
from .fused import SoftObjective
from .soft import rval, soft_misses, soft_team_value, soft_value

__all__ = [
    "SoftObjective",
    "Worst",
    "detection_time",
    "is_mostly_forced",
    "losses_of",
    "rval",
    "soft_misses",
    "soft_team_value",
    "soft_value",
    "value_of",
    "worst_of",
]
