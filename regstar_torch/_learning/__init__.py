"""Environments for reinforcement learning. They need the extra [rl]."""

from .environment import PatrolEnv
from .team_environment import TeamEnv
