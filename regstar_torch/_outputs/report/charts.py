"""The report's two line charts, as paths and ticks."""

import math
from collections.abc import Mapping

from ..._base import as_float, as_percent, precisely
from ..._graphs import game_of
from ..._patrols import Team

LATES_DRAWN = (0.0, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2)
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 380, 12, 160


def lateness_chart(team: Team, values: Mapping[float, float]) -> dict[str, object]:
    """Each dot is an exact value. Its axis begins at 0, so that a fall shows at its true size."""
    latest, top = max(values), game_of(team.graph).highest_cost
    dots = [(_x(late / latest), _y(value / top)) for late, value in values.items()]
    return {
        "path": "M" + "L".join(f"{x} {y}" for x, y in dots),
        "dots": dots,
        "planned": _x(team.late / latest),
        "x_ticks": [(_x(k / 4), as_percent(round(k * latest / 4, 4))) for k in range(5)],
        "y_ticks": [(_y(k / 4), _label(k * top / 4, 4)) for k in range(5)],
    }


def search_chart(team: Team) -> dict[str, object] | None:
    """The best value against the number of restarts, if the patrol has a record of its search."""
    try:
        search = team.metadata["search"]
        points = [(as_float(restarts), as_float(value)) for restarts, value in search["curve"]]
        points.append((max(as_float(search["restarts"]), points[-1][0], 1), points[-1][1]))
    except (KeyError, TypeError, ValueError, IndexError):
        return None
    if not all(math.isfinite(x + y) and x >= 0 for x, y in points):
        return None
    points = [(max(restarts, 1), value) for restarts, value in points]
    most, values = max(restarts for restarts, _ in points), [value for _, value in points]
    low, high = min(values), max(values)

    def x_of(restarts: float) -> float:
        share = math.log(restarts) / math.log(max(most, 2))
        return _x(share)

    def y_of(value: float) -> float:
        return _y((value - low) / (high - low) if high > low else 0.5)

    decades = [10**power for power in range(int(math.log10(most)) + 1) if 10**power < most / 1.3]
    return {
        "path": f"M{x_of(points[0][0])} {y_of(values[0])}"
        + "".join(f"H{x_of(x)}V{y_of(y)}" for x, y in points),
        "dots": [(x_of(most), y_of(values[-1]))],
        "x_ticks": [(x_of(count), f"{count:,.0f}") for count in (*decades, most)],
        "y_ticks": [(y_of(value), label) for value, label in _levels(low, high)],
    }


def _levels(low: float, high: float) -> list[tuple[float, str]]:
    """Three labels with just enough digits to differ, or one if six digits are not enough."""
    for digits in (4, 5, 6):
        levels = [(value, _label(value, digits)) for value in (low, (low + high) / 2, high)]
        if len({label for _, label in levels}) == len(levels):
            return levels
    return levels[-1:]


def _label(value: float, digits: int) -> str:
    """Such as "273.4k", since an exponent would not fit beside the axis."""
    for unit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= 10 * unit:
            return f"{value / unit:.{digits}g}{suffix}"
    return precisely(value, digits) if value > 1e-3 else f"{value:.{digits}g}"


def _x(share: float) -> float:
    return round(_LEFT + share * (_RIGHT - _LEFT), 1)


def _y(share: float) -> float:
    return round(_BOTTOM + share * (_TOP - _BOTTOM), 1)
