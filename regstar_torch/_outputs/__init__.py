"""What people look at: routes, reports, summaries in words, and training curves."""

from . import wording
from .logger import TensorBoardLogger
from .report.page import write_report
from .report.picture import Picture, draw
from .route import FORMATS, Route, draw_stops, steps_in

__all__ = [
    "FORMATS",
    "Picture",
    "Route",
    "TensorBoardLogger",
    "draw",
    "draw_stops",
    "steps_in",
    "wording",
    "write_report",
]
