"""Keeps a copy of a patrol's file before the answer to another problem takes its place."""

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path

from .._base import InputError, PathLike, PatrolWarning, is_stream, warn, write_bytes
from .._graphs import PatrolGraph, are_alike
from .loading import load_patrol
from .patrol_file import FORMAT, TEAM_FORMAT
from .team import Team, as_team, defenders_of


def bytes_in(path: PathLike) -> bytes:
    """What a file holds. A stream, or a file that is not there, holds nothing."""
    return Path(path).read_bytes() if Path(path).is_file() and not is_stream(path) else b""


def is_patrol_file(contents: bytes) -> bool:
    """Also if it is damaged, or from a newer release."""
    return FORMAT.encode() in contents or TEAM_FORMAT.encode() in contents


def team_for(
    path: PathLike, graphs: Sequence[PatrolGraph], attacker: str, late: float
) -> Team | None:
    """The patrol or team in a file, if it was made for this attacker, lateness and graph, or for
    these graphs in this order."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PatrolWarning)
            team = as_team(load_patrol(path))
    except (InputError, OSError):
        return None
    pairs = zip(defenders_of(team), itertools.cycle(graphs))
    is_same = (team.attacker, team.late) == (attacker, late)
    is_same = is_same and all(are_alike(each.patrol.graph, graph) for each, graph in pairs)
    return team if is_same else None


def copy_beside(path: PathLike, contents: bytes, label: str) -> Path:
    """Write them under a name that is free, such as patrol.better.json or patrol.better-2.json."""
    labels = itertools.chain([label], (f"{label}-{k}" for k in itertools.count(2)))
    names = (Path(path).with_suffix(f".{label}{Path(path).suffix}") for label in labels)
    name = next(name for name in names if not name.exists())
    write_bytes(name, contents)
    return name


def set_aside(path: PathLike, contents: bytes) -> None:
    """Keep what a file held for good, if that was a patrol."""
    if is_patrol_file(contents):
        name = copy_beside(path, contents, "earlier")
        warn(f"{path} held a patrol for another graph or other settings, which is kept as {name}")
