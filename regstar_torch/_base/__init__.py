"""What every layer needs: errors, limits, files, arrays and geometry.

It imports nothing heavier than numpy, so the command line can start at once.
"""

from . import limits
from .arrays import Flags, Floats, Ints, positions_in, ranges
from .choices import (
    ATTACKERS,
    DEFAULT_SECONDS,
    DEFAULT_STOPS,
    FAR_METRES,
    METHODS,
    METRICS,
    NORMALISATIONS,
    ROLES,
    ROUTE_FORMATS,
    TRIALS,
)
from .errors import (
    InputError,
    PatrolWarning,
    as_float,
    at_least_zero,
    listing,
    one_of,
    positive,
    probability,
    show,
    warn,
    whole,
)
from .files import PathLike, blaming, check_writable, read_text, write_text, xml_safe
from .geometry import (
    EARTH_METRES,
    LONGITUDE_LATITUDE,
    Position,
    arc_of_chord,
    east_of,
    is_degrees,
    on_sphere,
    path_of,
    position_of,
)
from .json_text import Records, format_json, parse_json
from .names import public

__all__ = [
    "ATTACKERS",
    "DEFAULT_SECONDS",
    "DEFAULT_STOPS",
    "EARTH_METRES",
    "FAR_METRES",
    "LONGITUDE_LATITUDE",
    "METHODS",
    "METRICS",
    "NORMALISATIONS",
    "ROLES",
    "ROUTE_FORMATS",
    "TRIALS",
    "Flags",
    "Floats",
    "InputError",
    "Ints",
    "PathLike",
    "PatrolWarning",
    "Position",
    "Records",
    "arc_of_chord",
    "as_float",
    "at_least_zero",
    "blaming",
    "check_writable",
    "east_of",
    "format_json",
    "is_degrees",
    "limits",
    "listing",
    "on_sphere",
    "one_of",
    "parse_json",
    "path_of",
    "position_of",
    "positions_in",
    "positive",
    "probability",
    "public",
    "ranges",
    "read_text",
    "show",
    "warn",
    "whole",
    "write_text",
    "xml_safe",
]
