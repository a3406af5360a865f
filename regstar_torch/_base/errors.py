"""The error and the warning that users see, checks that raise it, and the mark on public names."""

import math
import numbers
import reprlib
import warnings
from collections.abc import Collection, Iterable
from typing import Any, TypeVar

_Thing = TypeVar("_Thing")


def public(thing: _Thing) -> _Thing:
    """Make pickles and tracebacks name the public path, which stays when modules move."""
    thing.__module__ = "regstar_torch"
    return thing


@public
class InputError(ValueError):
    """A graph, file, tensor or setting that cannot be used. The message names the cause.

    It is a `ValueError`. An argument of the wrong type raises `TypeError` instead.
    """


@public
class PatrolWarning(UserWarning):
    """Something in the input was adjusted or left out, or is probably not what was meant.

    To make these errors, use `warnings.simplefilter("error", rs.PatrolWarning)`.
    """


def warn(message: str) -> None:
    warnings.warn(message, PatrolWarning, stacklevel=3)


_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def show(value: object) -> str:
    """A user's value, quoted and cut to a length that suits a message."""
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a number with hundreds of digits"
    return _SHORT.repr(value)


def needing(extra: str, what: str) -> InputError:
    return InputError(
        f'{what} needs the extra [{extra}]: run pip install --no-build-isolation ".[{extra}]" '
        "in regstar-torch's source folder"
    )


def listing(items: Iterable[str], most: int = 10) -> str:
    names = list(items)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def as_float(value: object) -> float:
    """The value as a float, or NaN where it is no real number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def positive(value: object, what: str) -> float:
    number = as_float(value)
    if not 0 < number < math.inf:
        raise InputError(f"{what} must be a positive finite number, not {show(value)}")
    return number


def at_least_zero(value: object, what: str) -> float:
    number = as_float(value)
    if not 0 <= number < math.inf:
        raise InputError(f"{what} must be a number of at least 0, not {show(value)}")
    return number


def probability(value: object, what: str) -> float:
    number = as_float(value)
    if not 0 < number <= 1:
        hint = f"; for {number:g}% write {number / 100:g}" if 1 < number <= 100 else ""
        raise InputError(f"{what} must be in (0, 1], not {show(value)}{hint}")
    return number


def whole(value: Any, what: str, least: int = 1, most: float = math.inf) -> int:
    number = as_float(value)
    if not (number.is_integer() and number >= least):
        raise InputError(f"{what} must be a whole number of at least {least}, not {show(value)}")
    if number > most:
        raise InputError(f"{what} is {show(value)}, above the limit of {most:,}")
    return int(value)


def one_of(value: object, choices: Collection[str], what: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {show(value)}")
    return value
