"""JSON, read within limits and written with a line for each record."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import limits
from .errors import InputError


class Records(ABC):
    """A list of objects that is too long to hold as one."""

    @abstractmethod
    def __iter__(self) -> Iterator[dict[str, object]]: ...

    def lines(self) -> list[str]:
        return [_compact(record) for record in self]


def parse_json(text: str) -> Any:
    bare = re.sub(r'"[^"]*"', "", re.sub(r"\\.", "", text))
    characters = np.frombuffer(bare.encode(errors="replace"), np.uint8)
    opens, closes = (np.isin(characters, list(pair)) for pair in (b"[{", b"]}"))
    if np.cumsum(np.where(opens[opens | closes], 1, -1)).max(initial=0) > limits.NESTING:
        raise InputError(f"the JSON is nested deeper than the limit of {limits.NESTING} levels")
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"not valid JSON, perhaps truncated: {error}") from None


def format_json(document: dict[str, object], indent: str = "") -> str:
    """JSON with a line for each record, which keeps large files small and easy to compare."""
    inner, lines = indent + " ", []
    for key, value in document.items():
        if isinstance(value, dict) and value:
            text = format_json(value, inner)
        elif isinstance(value, Records | list) and isinstance(next(iter(value), None), dict):
            records = value.lines() if isinstance(value, Records) else map(_compact, value)
            text = f"[\n{inner} " + f",\n{inner} ".join(records) + f"\n{inner}]"
        else:
            text = _compact(value)
        lines.append(f"{inner}{_compact(str(key))}: {text}")
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}" + ("" if indent else "\n")


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=_listed)


def _listed(value: object) -> list[dict[str, object]]:
    if not isinstance(value, Records):
        raise TypeError(f"JSON cannot hold a {type(value).__name__}")
    return list(value)
