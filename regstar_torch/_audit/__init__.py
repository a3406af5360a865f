"""Scores any policy from a log of its visits, with no model of it."""

from .entry import Audit, audit, gap_in_steps, log_choices
from .tally import Count, Made, Spell, Tally, day_of, tally_of
