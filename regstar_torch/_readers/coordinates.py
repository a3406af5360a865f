"""What a pair of coordinates means: degrees, a projection, or a plane in some unit."""

import ast
import re
import warnings
from typing import NamedTuple

import numpy as np

from .._base import LONGITUDE_LATITUDE, Floats, InputError, is_degrees, needing, show
from .units import METRES

_UTM = re.compile(r"(?<!\d)(32[67][0-6]\d|258[23]\d|269[012]\d)$")
_FAR_FROM_ORIGIN = 1e5  # metres, beyond which a plan is a projection


class Placed(NamedTuple):
    positions: Floats  # longitude and latitude, or metres
    in_degrees: bool
    reading: str  # for the summary


def placed(positions: Floats, crs: str, in_metres: bool = False, may_turn: bool = False) -> Placed:
    """In a system that is stated: a code, a definition, or a unit of length.

    If they are `in_metres`, the system's own unit does not apply. If the axes `may_turn`, nothing
    says that x is the easting.
    """
    if unit := METRES.get(str(crs).lower()):
        unit = 1 if in_metres else unit
        return Placed(positions * unit, False, "metres" if unit == 1 else f"units of {unit:g} m")
    if is_degrees(crs) and in_metres:
        raise InputError(f"the header gives x and y a unit of length, but {crs} is in degrees")
    if is_degrees(crs):
        return Placed(positions, True, "degrees of longitude and latitude")
    try:
        import pyproj
    except ImportError:
        if _UTM.search(str(crs)):  # true to scale within 0.1%
            return Placed(positions, False, f"metres of {crs}")
        raise needing("geo", f"the coordinate system {show(crs)}") from None
    try:
        # Old versions of OSMnx wrote a dictionary.
        definition = ast.literal_eval(crs) if str(crs).startswith("{'") else crs
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # about their "init"
            system = pyproj.CRS.from_user_input(definition)
        if in_metres:
            positions = positions / system.axis_info[0].unit_conversion_factor
        if system.is_engineering:
            metres = system.axis_info[0].unit_conversion_factor
            return Placed(positions * metres, False, system.name)
        to_degrees = pyproj.Transformer.from_crs(system, LONGITUDE_LATITUDE, always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError, SyntaxError):
        raise InputError(
            f"the coordinate system {show(crs)} is unknown; give one with --crs"
        ) from None
    if may_turn and system.is_projected and system.axis_info[0].direction == "north":
        raise InputError(
            f"in {system.name} X is the northing, but most programs write the easting there; name "
            "the easting with --column x=NAME, and the northing with --column y=NAME"
        )
    degrees = np.stack(to_degrees.transform(*positions.T), axis=1)
    if not np.isfinite(degrees).all() or (system.is_projected and may_be_degrees(positions)):
        raise InputError(
            f"the coordinates do not fit the system {system.name}; give theirs with --crs"
        )
    return Placed(degrees, True, f"{system.name}, turned into longitude and latitude")


def may_be_degrees(positions: Floats) -> bool:
    """As metres, these would be a few steps apart, or lie oddly far from a plan's origin."""
    middle = np.median(positions, axis=0)  # which a few wrong rows do not move
    spread = 4 * np.median(np.abs(positions - middle).max(axis=1))
    is_compact = spread < min(5, np.abs(middle).max() / 2)
    is_odd = spread < 5 or positions.min() < -20 or np.abs(positions).min(axis=0).max() > spread / 3
    has_decimals = [(positions.round(digits) != positions).mean() >= 0.5 for digits in (1, 3)]
    is_on_earth = np.abs(positions).max() <= 360
    return bool(is_on_earth and ((is_compact and has_decimals[0]) or (is_odd and has_decimals[1])))


def as_metres(positions: Floats) -> Placed:
    """Where nothing states a system, and the numbers can only be a plan's."""
    if may_be_degrees(positions):
        raise InputError(
            "x and y could be degrees or metres; give --column lon=NAME --column lat=NAME, "
            "or --crs metres"
        )
    if np.abs(np.median(positions, axis=0)).max() > max(
        _FAR_FROM_ORIGIN, np.ptp(positions, 0).max()
    ):
        raise InputError(
            "x and y are of some projection, perhaps in feet or in Web Mercator, whose metres are "
            "not true ones; name it with --crs EPSG:N, or give --crs metres"
        )
    return Placed(positions, False, "metres, as nothing says otherwise")
