"""`load_sites`: from a table of sites, or of travel times, to a graph."""

import functools
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._base import (
    FAR_METRES,
    HOUR,
    LONGITUDE_LATITUDE,
    ROLES,
    TIME_UNITS,
    UNKNOWN,
    ZEROS,
    InputError,
    PathLike,
    at_least_zero,
    attack_time_of,
    blaming,
    one_of,
    positive,
    probability,
    public,
    read_bytes,
    read_text,
    show,
    time_of,
    warn,
)
from .._graphs import (
    INCLUDES_STOPS,
    LONGEST,
    SITE_ID,
    VISIT_EVERY,
    Attributes,
    Clock,
    Draft,
    PatrolGraph,
    data_of,
    game_of,
    graphml,
    travel_of,
    whole_steps,
)
from .columns import has_location, has_roles
from .formats.tables import Opening, read_table
from .joining import along, by_rule, by_times, on_streets
from .rows import Choices, Site
from .seeing import add_sight
from .sites import Sites, sites_of
from .streets.street_map import StreetMap
from .table import Cells
from .times import TimeChoices, Times, is_header_of_times, is_table_of_times, times_of

_BRIEF = 1 / 40  # of the shortest attack, or of an hour: a longest trip that is likely in minutes


@public
def load_sites(
    path: PathLike,
    *,
    speed: float | None = None,
    metric: str | None = None,
    streets: PathLike | None = None,
    times: PathLike | None = None,
    far: float = FAR_METRES,
    drop_far: bool = False,
    cost: float | None = None,
    attack_time: float | tuple[float, float] | str | None = None,
    detection: float | None = None,
    stop_time: float | None = None,
    time_unit: float = 1.0,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    skip_bad_rows: bool = False,
    crs: str | None = None,
    layer: str | None = None,
    directed: bool | None = None,
    encoding: str | None = None,
    times_layer: str | None = None,
    times_unit: str | None = None,
    sight: float | None = None,
    sight_detection: float | None = None,
    spacing: float | None = None,
    visit_every: float | str | None = None,
    per: float | str | None = None,
    decimal: str | None = None,
    zeros: str | None = None,
) -> PatrolGraph:
    """Make a graph from a list of sites, a matrix of travel times, or a list of edges.

    Args:
        path: A CSV, Excel, GeoJSON, KML, GPX or GIS file.
        speed: In km/h. It is needed without `streets` or `times`, and replaces a map's speeds.
            It also turns a table of lengths into times.
        metric: With a speed alone, how to measure: "great-circle", "straight" or "manhattan".
        streets: An OSMnx GraphML file. Each site joins the nearest point of a street.
        times: A file with the seconds between the sites, as a matrix or a list of edges.
        far: A site further than this many metres from every street is an error; by default 250.
        drop_far: Leave those sites out instead, with a warning.
        cost: What a successful attack costs, for sites that the file gives none.
        attack_time: Likewise, the seconds that an attack takes. It may be a range, as
            `(300, 600)` or "5-10min", or else "unknown".
        detection: Likewise, the chance that a visit detects an attack. The default is 1.
        stop_time: Likewise, the seconds that a visit takes. They add to each trip to a site.
        time_unit: The seconds in one step. Travel is rounded up and attack times down.
        columns: Names the column for a role, as in `{"name": "Branch"}`.
        where: Keeps the rows that have, in each column named, its value or one of a list of them.
        skip_bad_rows: Leave out rows with no usable location, with a warning.
        crs: The coordinate system, such as "EPSG:2263", or a unit such as "metres" or "feet".
        layer: The sheet, layer or file to read, where there are several.
        directed: Whether an edge that is listed one way goes only that way.
        encoding: The text's encoding, if it is detected wrongly.
        times_layer: The sheet of `times`, where there are several.
        times_unit: "seconds", "minutes" or "hours", for a table of times that states none.
        sight: Each stop also sees every target within this many metres in a straight line, unless
            the file gives it a range of its own. Walls are ignored.
        sight_detection: The chance of such a look. The default is the target's own detection.
        spacing: Each line, and each polygon's outline, becomes sites about this many metres apart.
        visit_every: The most seconds between two arrivals, or a time such as "4h", for each target
            that the file gives none.
        per: The time in which a column counts visits. With "8h", 4 visits mean one every 2 hours.
        decimal: "point" or "comma", where a number such as 1.500 has two readings.
        zeros: "no-edge" or "same-spot", for a time of 0 between two sites of a matrix.

    Returns:
        A graph whose vertices are the sites' names. Unless a table of times leaves some out,
        every pair is joined.

    Raises:
        InputError: The file is damaged, lacks a figure, or has two readings. The message names
            the row, or the option that settles it.
        OSError: The file cannot be opened.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("sites.csv").write_text("name,lat,lon\\nGate,49.2,16.6\\nDepot,49.209,16.6")
        >>> graph = rs.load_sites("sites.csv", speed=36, cost=100, attack_time="5min")
        >>> graph.edges["Gate", "Depot"]  # seconds
        101
    """
    speed = None if speed is None else positive(speed, "the speed")
    clock, far = Clock(time_unit), positive(far, "the distance that counts as far")
    fill = _checked(cost=cost, attack_time=attack_time, detection=detection, stop_time=stop_time)
    if streets is not None and metric is not None:
        raise InputError("give a metric or a street map, not both")
    for given, known in ((times_unit, TIME_UNITS), (zeros, ZEROS)):
        one_of(given or known[0], known, "the reading of the times")
    sight = None if sight is None else at_least_zero(sight, "the sight")
    chance = (
        None if sight_detection is None else probability(sight_detection, "the sight detection")
    )
    spacing = None if spacing is None else positive(spacing, "the spacing")
    if spacing and times is not None:
        raise InputError("--spacing makes new sites, for which --times has no times")
    chosen = {one_of(role, ROLES, "a column's role"): str(v) for role, v in (columns or {}).items()}
    period = _time(per, "the time for --per")
    choices = Choices(chosen, where or {}, crs, skip_bad_rows, times is None, spacing, period)
    of_times, timed = TimeChoices(chosen, directed, times_unit, speed, zeros), None
    fill |= {} if visit_every is None else {VISIT_EVERY: _time(visit_every, "the visit_every")}
    if times is not None:
        with blaming(times):
            is_header = functools.partial(is_header_of_times, chosen=chosen)
            how = Opening(encoding, times_layer, decimal, "--times-layer")
            timed = times_of(read_table(times, is_header, how), of_times)
    with blaming(path):
        listed, alone = _read(path, Opening(encoding, layer, decimal), choices, of_times)
    timed = timed or alone
    if timed and ((speed and not timed.is_by_speed) or metric or streets):
        raise InputError(
            "the table gives the travel times, so --speed, --metric and --streets do not apply; "
            "if it holds lengths, say so in its header, as in 'length (m)'"
        )
    if (directed is not None or times_unit or zeros) and not timed:
        raise InputError("--directed, --times-unit and --zeros apply to a table of times")
    if times_layer is not None and times is None:
        raise InputError("--times-layer names a sheet of --times; for this file's, give --layer")

    draft = Draft(attributes={"name": Path(path).stem, "seconds_per_step": clock.unit})
    if streets is not None:
        with blaming(streets):
            if b"<graphml" not in read_bytes(streets)[:10_000].replace(b"\0", b""):
                raise InputError("streets must be GraphML, as OSMnx saves it")
            street_map = StreetMap(graphml.read(read_text(streets)), speed, listed.in_degrees)
        draft.ways = on_streets(listed, street_map, far, drop_far)
        draft.attributes["on_streets"] = True
    with blaming(path):
        stops = np.array([_stakes(site, fill).get("stop_time", 0.0) for site in listed.sites])
        if timed:
            draft.travel = by_times(listed, timed, stops, time_unit)
        elif draft.ways:
            draft.travel = along(draft.ways, stops, time_unit)
        else:
            draft.travel = by_rule(listed, speed, metric, stops, time_unit)
        if len(listed.sites) == 1:  # its defender waits there
            wait = whole_steps(stops, time_unit)
            draft.travel = travel_of(1, 0 * wait, 0 * wait, wait)
        _add_sites(draft, listed, fill, clock)
        if add_sight(listed, sight, chance, draft.nodes):
            draft.attributes["sight_by_distance"] = True
        if any(site.section is not None for site in listed.sites if site.stakes.get("cost") != 0):
            draft.attributes["visits_fence"] = True
        draft.attributes |= {"speed_kmh": speed} if speed else {}
        graph = PatrolGraph(draft)
    data_of(graph).notes = listed.notes
    tiny = _BRIEF * min(game_of(graph).attack_time.min() * time_unit, HOUR)
    if timed and timed.unit is None and timed.seconds.max(initial=0) < tiny:
        warn(
            "the times were read as seconds, and are tiny beside the attack times; "
            "if they are minutes, give --times-unit minutes"
        )
    if outliers := listed.notes.get("Far off"):
        warn(f"check the location of these sites, which are far from all the others: {outliers}")
    return graph


def _checked(**given: object) -> Attributes:
    """The figures that fill in for the file's."""
    checks = {"detection": probability, "stop_time": at_least_zero, "attack_time": _attack_time}
    return {k: checks.get(k, positive)(v, f"the {k}") for k, v in given.items() if v is not None}


def _time(value: float | str | None, what: str) -> float | None:
    seconds = time_of(value) if isinstance(value, str) else value
    return None if seconds is None else positive(seconds, what)


def _attack_time(value: object, what: str) -> object:
    time = attack_time_of(value) if isinstance(value, str) else value
    if isinstance(time, tuple | list):
        return tuple(positive(end, what) for end in time)
    return time if time == UNKNOWN else positive(time, what)


def _read(
    path: PathLike, how: Opening, choices: Choices, of_times: TimeChoices
) -> tuple[Sites, Times | None]:
    chosen = choices.columns

    def is_list(cells: Cells, below: Cells) -> bool:
        is_named = any(has_roles(cells, [role], chosen) for role in ("name", "id"))
        is_widest = sum(map(bool, below)) <= sum(map(bool, cells))  # and so no title
        is_enough = is_named and is_widest and not choices.needs_location
        return is_enough or has_location(cells, below, chosen)

    def is_header(cells: Cells, below: Cells) -> bool:
        is_times = choices.needs_location and is_header_of_times(cells, below, chosen)
        return is_times or is_list(cells, below)

    table = read_table(path, is_header, how)
    if not (table.rows or choices.needs_location):
        raise InputError(
            f"no sites with names were found; {table.describe_columns()}. Give --column name=NAME"
        )
    below = table.rows[0][1] if table.rows else []
    looks_like_list = is_list(table.columns, below)
    if not (choices.needs_location and is_table_of_times(table, chosen, looks_like_list)):
        return sites_of(table, choices), None
    if choices.where or choices.crs or choices.spacing:
        flags = "--spacing applies" if choices.spacing else "--where and --crs apply"
        raise InputError(f"{flags} to lists of sites, and this holds travel times")
    times = times_of(table, of_times)
    names = times.names or [str(number + 1) for number in range(times.count)]
    return Sites([Site(f"the site {show(name)}", name) for name in names]), times


def _stakes(site: Site, fill: Attributes) -> Attributes:
    stakes = fill | site.stakes
    is_place = stakes.get("cost") == 0  # and no target
    if (is_place or not site.can_visit) and VISIT_EVERY not in site.stakes:
        stakes.pop(VISIT_EVERY, None)
    if is_place:
        return {name: value for name, value in stakes.items() if name in ("stop_time", VISIT_EVERY)}
    for name in ("cost", "attack_time"):
        if name not in stakes:
            raise InputError(
                f"{site.row} has no {name}; add it, or give --{name.replace('_', '-')}"
            )
    return stakes


def _add_sites(draft: Draft, listed: Sites, fill: Attributes, clock: Clock) -> None:
    if listed.in_degrees:
        draft.attributes["crs"] = LONGITUDE_LATITUDE
    elif listed.sites[0].position and "Coordinates" in listed.notes:
        draft.attributes["length_unit"] = "m"
    if listed.left_out:
        draft.attributes["left_out"] = listed.left_out
    for site in (*listed.sites, *listed.unvisited):
        node: Attributes = _stakes(site, fill) | site.for_driver
        if not site.can_visit:
            node.pop("stop_time", None)
        if "attack_time" in node:
            steps = clock.attack(node, f"{site.row}: the attack_time")
            node.pop(LONGEST, None)
            node |= steps
        if (every := node.pop(VISIT_EVERY, math.inf)) < math.inf:
            node[VISIT_EVERY] = clock.within(every, f"{site.row}: the {VISIT_EVERY}")
        if node.get("stop_time"):
            draft.attributes[INCLUDES_STOPS] = True
        if site.id and site.id != site.name:
            node[SITE_ID] = site.id
        draft.add_node(site.name, node | dict(zip("xy", site.position or (), strict=False)))
