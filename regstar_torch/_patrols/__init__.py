"""Strategies and finished patrols: from logits to an exact value, and on to a file or a walk."""

from .loading import load_patrol
from .patrol import Patrol, attacks_on, beat_of, patrol_of, require_patrol, worst_first
from .repair import Repair
from .replacing import bytes_in, copy_beside, is_patrol_file, set_aside, team_for
from .simulation import CONFIDENCE, Simulation, simulate
from .strategy import Strategy, to_patrol
from .team import (
    Team,
    against_edge_attacker,
    as_team,
    checked_defenders,
    checked_graphs,
    defenders_of,
    finished,
    games_of,
    lap_of,
    left_for,
    lost_for,
    parts_of,
    scored_of,
    text_of_file,
    values_if_late,
)
from .team_strategy import TeamStrategy, to_team
from .walk import Commute, Stop, Walker
