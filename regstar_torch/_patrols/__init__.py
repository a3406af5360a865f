"""Strategies and finished patrols: from logits to an exact value, and on to a file or a walk."""

from .chain import Chain, Scored, closed_classes, scored, settle
from .lap import Lap
from .lineup import Beat, Lineup, defenders_in, losses_with, settle_team
from .loading import load_patrol
from .patrol import Attack, Patrol
from .simulation import CONFIDENCE, Simulation, simulate
from .strategy import Strategy, to_patrol
from .team import Sighting, Team, as_team, checked_defenders
from .team_strategy import TeamStrategy
from .walk import Stop, Walker

__all__ = [
    "CONFIDENCE",
    "Attack",
    "Beat",
    "Chain",
    "Lap",
    "Lineup",
    "Patrol",
    "Scored",
    "Sighting",
    "Simulation",
    "Stop",
    "Strategy",
    "Team",
    "TeamStrategy",
    "Walker",
    "as_team",
    "checked_defenders",
    "closed_classes",
    "defenders_in",
    "load_patrol",
    "losses_with",
    "scored",
    "settle",
    "settle_team",
    "simulate",
    "to_patrol",
]
