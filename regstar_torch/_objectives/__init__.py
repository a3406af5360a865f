"""What a patrol loses: exactly, and as the smooth stand-ins that training and the search climb.

A new objective implements `Objective`. Users' functions go through `FunctionObjective`.
"""

from .built_in import judged_by, objective_of
from .cooling import temperatures
from .descent import Descent, Start
from .detection_time import DetectionTime
from .function import Function, is_from_objective
from .named import Attack, NamedObjective
from .objective import ROUNDING, GrowthCourse, Objective
from .protection import Protection, as_protection
from .soft import soft_value
from .soft_team import checked_survive, checked_team, misses_of_each, team_value, value_of_alike
from .team import TeamProtection
