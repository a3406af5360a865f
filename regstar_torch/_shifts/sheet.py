"""The page that one driver works from."""

import secrets
from datetime import datetime
from urllib.parse import quote

from .._base import ADDRESS, NOTES, as_percent, position_of, time_in_words
from .._graphs import data_of
from .._outputs import render
from .route import HAND_OVER, TAKE_OVER, Call, Route

_DUTIES = {
    TAKE_OVER: "Your patrol begins here. If you relieve a guard, wait until they come.",
    HAND_OVER: "Your patrol ends here. If a relief is due, meet them, then return to base.",
}
# Phones open this in their maps app. Apple's ignore a geo: link.
_DIRECTIONS = "https://www.google.com/maps/dir/?api=1&destination="


def sheet_of(route: Route) -> str:
    calls, data = route.calls(), data_of(route.graph)
    rows = [_row(route, call, last) for call, last in zip(calls, [calls[0], *calls], strict=False)]
    return render(
        "sheet.html",
        title=route.name + (f", driver {route.driver}" if route.driver else ""),
        area=data.attributes.get("name"),
        rows=rows,
        key=secrets.token_hex(8),  # so that a new sheet with the same rows has ticks of its own
        end=_clock_time(route, calls[-1].visit.left),
        has_stops=any(row["leave"] for row in rows),
        counted="" if route.departure else "hours" if data.seconds_per_step else "steps",
        late=route.clock.late and as_percent(route.clock.late),
    )


def _row(route: Route, call: Call, last: Call) -> dict[str, object]:
    visit, data = call.visit, data_of(route.graph)
    node = data.nodes[visit.stop.vertex]
    address, position = str(node.get(ADDRESS) or ""), position_of(node)
    place = f"{position[1]:.6f},{position[0]:.6f}" if position and data.in_degrees else address
    row: dict[str, object] = {
        "arrive": _clock_time(route, visit.arrived),
        "leave": _clock_time(route, visit.left) if visit.left > visit.arrived else "",
        "place": str(visit.stop.vertex),
        "via": [str(vertex) for vertex in call.via],
        "address": address,
        "notes": str(node.get(NOTES) or ""),
        "link": place and _DIRECTIONS + quote(place, safe=",", errors="replace"),
        "duty": _DUTIES.get(visit.duty, ""),
    }
    if not route.departure:
        return row | {"day": "", "change_before": "", "change_here": ""}
    before, arrived, left = map(route.moment, (last.visit.left, visit.arrived, visit.left))
    return row | {
        "day": f"{arrived:%A %d %B %Y}",
        "change_before": _change_of_clocks(before, arrived) if call is not last else "",
        "change_here": _change_of_clocks(arrived, left),
    }


def _change_of_clocks(before: datetime, after: datetime) -> str:
    first, second = before.utcoffset(), after.utcoffset()
    if first is None or second is None or first == second:
        return ""
    length = time_in_words(abs(second - first).total_seconds())
    return f"The clocks go {'forward' if second > first else 'back'} by {length}"


def _clock_time(route: Route, time: float) -> str:
    """To the second before, so that keeping to it is never late."""
    if route.departure:
        return f"{route.moment(time):%H:%M:%S}"
    if not data_of(route.graph).seconds_per_step:
        return str(time)
    minutes, seconds = divmod(int(time), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
