"""Named sites with positions and stakes, from a table."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .._base import (
    Floats,
    InputError,
    Position,
    blaming,
    counted,
    limits,
    listing,
    on_sphere,
    show,
    warn,
)
from .columns import find_site_columns, has_roles
from .locations import LocationReader, check_degrees
from .numbers import is_number
from .rows import Choices, RowReader, Site
from .shapes import count_along, dimension_of, posts_along
from .table import Row, Table, simplified, words_of

_FLOORS = set(
    """floor floors level lvl storey story etage deck stockwerk geschoss piso planta andar piano
    verdieping vaning 楼层""".split()
)
_QUALIFIERS = set("id no nr num number name label ref ordinal index building".split())
_HEIGHTS = set("z zm height elevation ele altitude alt hohe".split())
_STEEP = 0.1  # a difference in height that matters, as a share of the sites' spread
_WIDE = 150  # metres across, beyond which an outline is more than a building
_MOST_UNUSED = 6
_OUTLYING = 6  # times as far from the middle as any of the others


@dataclass
class Sites:
    sites: list[Site]
    in_degrees: bool = False
    notes: dict[str, str] = field(default_factory=dict)  # what the reader concluded
    left_out: list[list[str]] = field(default_factory=list)  # names, each with its reason
    unvisited: list[Site] = field(default_factory=list)  # targets that are only seen

    @property
    def positions(self) -> Floats:
        return np.array([site.position for site in self.sites], np.float64)

    def in_space(self, positions: Floats) -> Floats:
        """Where straight distances are metres, and their squares do not overflow."""
        return on_sphere(positions) if self.in_degrees else positions.clip(-1e150, 1e150)


def sites_of(table: Table, choices: Choices) -> Sites:
    roles = find_site_columns(table, choices.columns, choices.needs_location)
    rows = picked(table, choices.where)
    if "point" in roles and not choices.spacing:
        rows = _without_lines(table, rows, roles["point"])
    if len(rows) > limits.SITES:
        raise InputError(
            f"there are {len(rows):,} sites, above the limit of {limits.SITES:,}; "
            "pick some with --where COLUMN=VALUE"
        )
    reader = RowReader(table, roles, choices)
    listed = Sites(reader.sites(rows), left_out=reader.left_out)
    if not listed.sites:
        raise InputError("the file lists no sites")
    hosts = _hosts_of_threats(listed.sites)
    _name_uniquely([site for k, site in enumerate(listed.sites) if k not in hosts], "name" in roles)
    sources = (f"{role} from {show(table.columns[k])}" for role, k in roles.items())
    listed.notes["Columns"] = ", ".join(sources)
    others = (k for k, name in enumerate(table.columns) if name not in choices.where)
    unused = {
        table.columns[k]: {c[k] for _, c in rows} - {""} for k in others if k not in roles.values()
    }
    if names := [show(name) for name, texts in unused.items() if texts]:
        listed.notes["Not used"] = listing(names, _MOST_UNUSED)
    if units := [f"{role} in units of {s:g} s" for role, s in reader.seconds.items() if s != 1]:
        listed.notes["Units"] = ", ".join(units)
    if are_placed := all(site.position for site in listed.sites):
        _place(listed, reader.locations)
    for k, host in hosts.items():
        listed.sites[k].at, listed.sites[k].outlines = host.name, host.outlines
    if choices.spacing:
        _make_fences(listed, choices.spacing)
    elif are_placed:
        _warn_of_outlines(listed)
    if are_placed:
        widest = _describe_spread(listed)
        if "point" in roles:
            places = " ".join(cells[roles["point"]] for _, cells in rows)
            unused.setdefault("z", set(re.findall(r"POINT ?Z? ?\(\S+ \S+ ([^\s)]+)", places)))
        for header, texts in unused.items() if choices.needs_location else ():
            _warn_of_floors(header, texts, widest)
    _set_apart(listed)
    return listed


def _place(listed: Sites, locations: LocationReader) -> None:
    """Turn the positions and the outlines into degrees or metres."""
    last, others = listed.sites[-1], listed.positions[:-1]
    if re.search("(?i)total|sum", last.name) and np.allclose(
        last.position or 0, others.sum(axis=0)
    ):
        raise InputError(f"{last.row} holds totals, and is no site; delete it")
    lines = [line for site in listed.sites for line in site.outlines]
    positions, listed.in_degrees, listed.notes["Coordinates"] = locations.placed(listed.positions)
    corners = locations.placed(np.concatenate(lines)).positions if lines else np.zeros(0)
    placed = iter(np.split(corners, np.cumsum([len(line) for line in lines], dtype=int)))
    for site, (x, y) in zip(listed.sites, positions.tolist(), strict=True):
        site.position, site.outlines = (x, y), [next(placed) for _ in site.outlines]
        if listed.in_degrees:
            with blaming(site.row):
                check_degrees(x, y)


def _warn_of_floors(header: str, texts: set[str], widest: float) -> None:
    heights = [float(text.replace(",", ".")) for text in texts if is_number(text)]
    is_steep = simplified(header) in _HEIGHTS and np.ptp(heights or [0]) > _STEEP * widest + 1
    words = set(words_of(header)) - _QUALIFIERS
    is_floor = simplified(header).removesuffix("id") in _FLOORS or (words and words <= _FLOORS)
    if is_steep or (is_floor and len(texts) > 1):
        warn(
            f"the sites differ in {show(header)}, but travel is timed as on one floor; "
            "for stairs and lifts, give the times with --times"
        )


def _warn_of_outlines(listed: Sites) -> None:
    corners = {s.name: listed.in_space(np.vstack(s.outlines)) for s in listed.sites if s.outlines}
    widths = {name: float(np.linalg.norm(np.ptp(each, axis=0))) for name, each in corners.items()}
    if wide := [f"{show(name)} ({_distance(m)})" for name, m in widths.items() if m > _WIDE]:
        warn(
            "these lines or outlines count as one point each; for a fence, give --spacing: "
            + listing(wide, 5)
        )


def _hosts_of_threats(sites: list[Site]) -> dict[int, Site]:
    """By place in the list: the earlier row of the same name and position as a further threat."""
    first: dict[tuple[str, Position | None], Site] = {}
    hosts = {}
    for k, site in enumerate(sites):
        host = first.setdefault((site.label, site.position), site)
        if site.label and site.threat and host is not site:
            hosts[k] = host
    return hosts


def _make_fences(listed: Sites, spacing: float) -> None:
    """Replace each line and outline by numbered sites along it."""
    if not (lines := [line for site in listed.sites for line in site.outlines]):
        warn("--spacing is not used, since the file has no lines or polygons")
        return
    counts = [count_along(line, listed.in_degrees, spacing) for line in lines]
    if (total := sum(counts) + sum(not site.outlines for site in listed.sites)) > limits.SITES:
        raise InputError(
            f"a spacing of {spacing:g} m makes {total:,.0f} sites, above the limit of "
            f"{limits.SITES:,}; use a wider one"
        )
    spaced = (
        posts_along(line, listed.in_degrees, int(n)) for line, n in zip(lines, counts, strict=True)
    )
    sites = []
    for site in listed.sites:
        posts = itertools.chain(*itertools.islice(spaced, len(site.outlines)))
        for number, (position, section) in enumerate(posts, 1):
            name, at = f"{site.name} ({number})", site.at and f"{site.at} ({number})"
            sites.append(replace(site, name=name, id="", position=position, at=at, section=section))
        sites += [] if site.outlines else [site]
    listed.sites = sites
    listed.notes["Fences"] = f"{sum(counts):,.0f} sites along {counted(len(lines), 'line')}"


def _set_apart(listed: Sites) -> None:
    """Move the rows that are no stops to `unvisited`, and name the further threats."""
    for site in listed.sites:
        if site.at:
            site.name, site.id, site.can_visit = f"{site.at}: {site.threat}", "", False
    _name_uniquely(listed.sites, has_names=False)
    listed.unvisited = [s for s in listed.sites if not s.can_visit and s.stakes.get("cost") != 0]
    listed.sites = [site for site in listed.sites if site.can_visit]
    if not listed.sites:
        raise InputError("no row can be visited; add the places from which the guard looks")


def picked(table: Table, where: Mapping[str, object]) -> list[Row]:
    rows = table.rows
    for name, wanted in where.items():
        column, before = table.column(name), rows
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        accepted = {str(value).strip().casefold() for value in values}
        rows = [row for row in rows if row[1][column].casefold() in accepted]
        if not rows:
            common = Counter(cells[column] for _, cells in before).most_common()
            has = listing(show(value) for value, _ in common)
            raise InputError(
                f"no row has {show(wanted)} in the column {show(name)}, which has {has}"
            )
    return rows


def _without_lines(table: Table, rows: list[Row], column: int) -> list[Row]:
    """Beside points, a line is an edge or a decoration. An area may well be a building."""
    kinds = [dimension_of(cells[column]) for _, cells in rows]
    if 0 not in kinds:
        return rows
    if 1 in kinds and has_roles(table.columns, ("from", "to"), {}):
        raise InputError(
            "the lines between the points are edges, and need travel times; list them in a table "
            "of from, to and time, give it with --times, and keep only the points here"
        )
    fates = "lines beside the points are left out", "polygons beside the points are sites too"
    for kind, fate in enumerate(fates, 1):
        if affected := [row for (row, _), shape in zip(rows, kinds, strict=True) if shape == kind]:
            warn(f"{fate}: {listing(affected)}")
    return [row for row, kind in zip(rows, kinds, strict=True) if kind != 1]


def _describe_spread(listed: Sites) -> float:
    """Returns about the metres from end to end."""
    points = listed.in_space(listed.positions)
    away = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    widest = np.linalg.norm(points - points[away.argmax()], axis=1).max()
    listed.notes["Spread"] = f"about {_distance(widest)} from end to end"
    ordered = np.sort(away)
    # The furthest few stand apart if all the others are much nearer to the middle.
    for count in range(max(1, len(away) // 20) if len(away) >= 4 else 0, 0, -1):
        if 0 < _OUTLYING * ordered[-count - 1] < ordered[-count]:
            sites = ((listed.sites[k], away[k]) for k in np.argsort(-away)[:count])
            far = (f"{show(site.name)} ({site.row}, {_distance(m)})" for site, m in sites)
            listed.notes["Far off"] = listing(far)
            break
    return float(widest)


def _distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.0f} km"


def _name_uniquely(sites: list[Site], has_names: bool) -> None:
    """A site without a name takes its id or its place in the list, and repeats are numbered."""
    unnamed = sum(not site.name for site in sites)
    for number, site in enumerate(sites, 1):
        site.name = site.name or site.id or f"site {number}"
    if unnamed and has_names:
        warn(f"sites without a name ({unnamed}) go by their id or their place in the list")
    taken, seen = {site.name for site in sites}, Counter[str]()
    for site in sites:
        name = site.name
        seen[name] += 1
        number = seen[name]
        while seen[name] > 1 and site.name in taken:
            site.name, number = f"{name} ({number})", number + 1
        taken.add(site.name)
    if repeated := [show(name) for name, count in seen.items() if count > 1]:
        warn(f"repeated names get a number, as in 'Bank (2)': {listing(repeated)}")
