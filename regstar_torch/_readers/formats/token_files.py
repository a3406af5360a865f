"""The whitespace-separated formats: the Regstar authors' and patrolling_sim's."""

import math
import re
from collections.abc import Iterator

from ..._base import InputError, show, whole
from ..._graphs import Draft


class _Tokens:
    def __init__(self, text: str) -> None:
        self._tokens = self._split(text)
        self._line = 1

    @staticmethod
    def _split(text: str) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
            for token in line.partition("#")[0].split():
                yield number, token

    def word(self, what: str) -> str:
        try:
            self._line, token = next(self._tokens)
        except StopIteration:
            raise InputError(f"the file ends after line {self._line}, before {what}") from None
        return token

    def number(self, what: str) -> float:
        token = self.word(what)
        try:
            value = float(token)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"line {self._line}: {what} must be a number, not {show(token)}")
        return int(value) if value.is_integer() else value

    def count(self, what: str, least: int = 0) -> int:
        value = self.number(what)
        return whole(value, f"line {self._line}: {what}", least)

    def finish(self) -> None:
        for line, token in self._tokens:
            raise InputError(f"line {line}: unexpected {show(token)} after the end of the graph")


def read_regstar(text: str, has_blindness: bool) -> Draft:
    """`.blin` has a line of blindness, 1 - detection, and `.in` does not."""
    tokens = _Tokens(text)
    vertices = tokens.count("the number of vertices", 1)
    targets = tokens.count("the number of targets")
    if targets > vertices:
        raise InputError(f"there are {targets} targets but only {vertices} vertices")
    fields = {
        name: [tokens.number(f"the {name} of target {target}") for target in range(targets)]
        for name in ("attack_time", "cost", "blindness")[: 2 + has_blindness]
    }
    if has_blindness:  # rounding makes 1 - 0.07 the 0.93 that was meant
        fields["detection"] = [round(1 - blindness, 15) for blindness in fields.pop("blindness")]
    draft = Draft()
    for tail in range(vertices):
        draft.add_node(tail, {k: v[tail] for k, v in fields.items()} if tail < targets else {})
        for head in range(vertices):
            if (time := tokens.number(f"the travel time from {tail} to {head}")) >= 0:
                draft.add_edge(tail, head, {"time": time})
    draft.attributes["memory"] = _read_memory(tokens, vertices)
    tokens.finish()
    return draft


def _read_memory(tokens: _Tokens, vertices: int) -> int | list[int]:
    kind = tokens.count("the kind of memory")
    if kind == 5:
        return tokens.count("the memory size", 1)
    if kind == 0:
        return [tokens.count(f"the memory size of vertex {v}", 1) for v in range(vertices)]
    raise InputError(f"the memory must be '5 m', or '0' and a size for each vertex, not {kind}")


def read_patrolling_sim(text: str) -> Draft:
    tokens = _Tokens(text)
    vertices = tokens.count("the number of vertices", 1)
    names = ("width", "height", "resolution", "offset_x", "offset_y")
    draft = Draft(attributes={name: tokens.number(f"the map's {name}") for name in names})
    for _ in range(vertices):
        vertex = tokens.count("a vertex id")
        draft.add_node(vertex, {axis: tokens.number(f"{axis} of vertex {vertex}") for axis in "xy"})
        for _ in range(tokens.count(f"the degree of vertex {vertex}")):
            neighbour = tokens.count(f"a neighbour of vertex {vertex}")
            tokens.word(f"the direction from {vertex} to {neighbour}")
            time = tokens.number(f"the time from {vertex} to {neighbour}")
            draft.add_edge(vertex, neighbour, {"time": time})
    tokens.finish()
    return draft
