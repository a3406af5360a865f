"""Each step takes a stored document from one version of its format to the next."""

from collections.abc import Callable
from typing import Any

Document = dict[str, Any]  # parsed JSON
Step = Callable[[Document], Document]


def _reserving(key: str) -> Step:
    """The next version gives this key a meaning. Until then it was the user's own metadata."""

    def step(document: Document) -> Document:
        own = document.pop("\0own", {}) | ({key: document.pop(key)} if key in document else {})
        return document | {"\0own": own}

    return step


def patrol_document(document: Document) -> Document:
    document = dict(document)
    version = document["version"]
    own = {}
    for key, since in (("late", 3), ("survive", 5), ("metadata", 5)):
        if version < since and key in document:
            own[key] = document.pop(key)
    return document | {"metadata": own} if own else document


def environment_state(state: Document) -> Document:
    if "_walk" not in state:
        return state
    walks = [] if (walk := state.pop("_walk")) is None else [walk]
    return {"_adversary": None, "_graphs": [state["graph"]], "_walks": walks, "_trips": {}} | state
