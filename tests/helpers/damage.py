"""Hypothesis strategies that spoil a good file."""

import copy
import re

from hypothesis import strategies as st

_TOKENS = [
    "",
    "-1",
    "0",
    "1e999",
    "nan",
    "9" * 400,
    "1,5",
    '"',
    ",",
    ";",
    "\n",
    "\r",
    "<a/>",
    "[]",
    "é",
]
_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@st.composite
def damaged(draw, text):
    """The text as bytes, with a few tokens replaced, or cut short."""
    pieces = [piece.encode() for piece in re.findall(r"[\w.]+|.", text, re.DOTALL)]
    junk = st.sampled_from([token.encode() for token in _TOKENS] + pieces) | st.binary(max_size=3)
    for _ in range(draw(st.integers(1, 3))):
        pieces[draw(st.integers(0, len(pieces) - 1))] = draw(junk)
    end = draw(st.integers(0, len(pieces))) if draw(st.integers(0, 9)) == 9 else None
    return b"".join(pieces[:end])


@st.composite
def json_values(draw, document):
    """The document with one value, at any depth, replaced by any other."""

    def places(holder):
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            yield holder, key
            if isinstance(holder[key], dict | list):
                yield from places(holder[key])

    root = [copy.deepcopy(document)]
    every = list(places(root))
    holder, key = every[draw(st.integers(0, len(every) - 1))]
    holder[key] = draw(_JSON)
    return root[0]
