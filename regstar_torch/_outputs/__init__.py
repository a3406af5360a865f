"""What people look at: reports, summaries in words, and training curves."""

from . import wording
from .brief import Brief
from .logger import TensorBoardLogger
from .proof import Proof
from .rendering import render
from .report.page import write_report
from .report.picture import Picture, draw, map_of
from .rules import Rule, rules_of
