"""What people look at: reports, summaries in words, and training curves."""

from . import wording
from .brief import Brief
from .logger import TensorBoardLogger, local_folder, open_writer
from .proof import Proof
from .raster import Raster
from .rendering import render
from .report.page import write_report
from .report.picture import Picture, draw, map_of
from .rules import Rule, rules_of
