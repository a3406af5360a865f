"""What every layer needs: errors, limits, files, arrays and geometry.

It imports nothing heavier than numpy, so the command line can start at once.
"""

from . import limits
from .arrays import Flags, Floats, Ints, ranges
from .errors import (
    InputError,
    PatrolWarning,
    as_float,
    listing,
    one_of,
    positive,
    probability,
    show,
    warn,
    whole,
)
from .files import (
    PathLike,
    blaming,
    check_writable,
    format_json,
    parse_json,
    read_text,
    write_text,
    xml_safe,
)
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

__all__ = [
    "EARTH_METRES",
    "LONGITUDE_LATITUDE",
    "Flags",
    "Floats",
    "InputError",
    "Ints",
    "PathLike",
    "PatrolWarning",
    "Position",
    "arc_of_chord",
    "as_float",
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
    "positive",
    "probability",
    "ranges",
    "read_text",
    "show",
    "warn",
    "whole",
    "write_text",
    "xml_safe",
]
