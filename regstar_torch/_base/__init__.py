"""What every layer needs: errors, limits, files, arrays and geometry.

It imports nothing heavier than numpy, so the command line can start at once.
"""

from . import limits
from .arrays import Flags, Floats, Ints, Singles, places_among_equals, positions_in, ranges
from .choices import (
    ADDRESS,
    ATTACKERS,
    CHANGE_LOSS,
    DATE_KINDS,
    DATE_ORDERS,
    DECIMAL_MARKS,
    DEFAULT_LATE,
    DEFAULT_SECONDS,
    DEFAULT_STOPS,
    FAR_METRES,
    METHODS,
    METRICS,
    NEAR_METRES,
    NORMALISATIONS,
    NOTES,
    OBJECTIVES,
    ROLES,
    ROUTE_FORMATS,
    TIME_UNITS,
    TRIALS,
    UNKNOWN,
    ZEROS,
)
from .durations import (
    DAY,
    HOUR,
    SECONDS,
    Seconds,
    as_percent,
    attack_time_of,
    ends_of_range,
    in_steps,
    lateness,
    seconds_in,
    share_of,
    time_in_words,
    time_of,
    zone_of,
)
from .duty import Duty, duty_of
from .errors import (
    InputError,
    PatrolWarning,
    as_float,
    at_least_zero,
    listing,
    needing,
    one_of,
    positive,
    probability,
    public,
    show,
    warn,
    whole,
)
from .figures import amount, at_least, counted, figure, precisely, rounded_up
from .files import (
    PathLike,
    blaming,
    check_writable,
    encoded,
    is_stream,
    keep_private,
    read_bytes,
    read_text,
    text_of,
    write_bytes,
    write_text,
    write_together,
    xml_safe,
)
from .geometry import (
    EARTH_METRES,
    LONGITUDE_LATITUDE,
    Position,
    arc_of_chord,
    chord_of_arc,
    east_of,
    is_degrees,
    on_sphere,
    path_of,
    position_of,
    running_from,
)
from .json_text import Records, format_json, parse_json
from .progress import ProgressLine
