"""The choices and defaults that the command line lists before it imports any other layer."""

ATTACKERS = ("edge", "vertex")
METHODS = ("default", "paper", "baseline")
OBJECTIVES = ("protection", "detection-time")
UNKNOWN = "unknown"  # in place of an attack time, for objectives that need none
NORMALISATIONS = ("crop", "pivot")
METRICS = ("great-circle", "straight", "manhattan")
ADDRESS, NOTES = "address", "notes"  # of a site, for the driver's sheet
ROLES = tuple(
    """lat lon point lat_lon lon_lat x y name id cost attack_time longest_attack_time detection
    stop_time sight can_visit threat visit_every visits address notes from to time""".split()
)
DATE_ORDERS = ("day-first", "month-first", "year-first")
DATE_KINDS = (*DATE_ORDERS, "spreadsheet", "none")
DECIMAL_MARKS = {"point": ".", "comma": ","}
ZEROS = ("no-edge", "same-spot")
TIME_UNITS = ("seconds", "minutes", "hours")
ROUTE_FORMATS = ("csv", "geojson", "gpx", "html")

CHANGE_LOSS = 0.02  # of the highest cost
DEFAULT_LATE = 0.1  # on a real clock, since a patrol that is fitted to the second fails at 1%
DEFAULT_SECONDS = 30.0
DEFAULT_STOPS = 50
FAR_METRES = 250.0
NEAR_METRES = 50.0  # a tracker's error, and a site's own size
TRIALS = 200_000
