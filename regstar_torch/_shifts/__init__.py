"""A night's work: routes and shifts, the files that hold them, and the change to a new patrol."""

from .changeover import changeover
from .clock import departure_of
from .cutting import Shift
from .formats import FORMATS, files_of, stale_beside
from .roster import Roster, plan_shifts
from .route import Route, draw_routes
