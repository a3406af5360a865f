"""The mark on public classes and functions."""

from typing import TypeVar

_Thing = TypeVar("_Thing")


def public(thing: _Thing) -> _Thing:
    """Make pickles and tracebacks name the public path, which stays when modules move."""
    thing.__module__ = "regstar_torch"
    return thing
