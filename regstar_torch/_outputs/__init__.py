"""What people look at: routes, reports, summaries in words, and training curves."""

from . import wording
from .brief import Brief
from .logger import TensorBoardLogger
from .report.page import write_report
from .report.picture import Picture, draw
from .routes.departure import departure_of, zone_of
from .routes.formats import FORMATS, files_of, write_files
from .routes.roster import Roster, plan_shifts
from .routes.route import Route, draw_stops, steps_in

__all__ = [
    "FORMATS",
    "Brief",
    "Picture",
    "Roster",
    "Route",
    "TensorBoardLogger",
    "departure_of",
    "draw",
    "draw_stops",
    "files_of",
    "plan_shifts",
    "steps_in",
    "wording",
    "write_files",
    "write_report",
    "zone_of",
]
