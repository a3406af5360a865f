"""Brings the states of older pickles up to date, and finds the modules that those of 0.1 name."""

import sys
from collections.abc import Hashable, Mapping
from types import ModuleType

from .documents import Record, set_aside

_OLD_NAMES = {
    "_errors": "InputError PatrolWarning",
    "_functional": "probabilities protection rval soft_value",
    "_graph": "PatrolGraph _restore",
    "_load": "load_graph",
    "_observers": "Run",
    "_patrol": "Attack Patrol load_patrol _restore",
    "_places": "",
    "_places.build": "load_sites",
    "_report": "",
    "_report.page": "write_report",
    "_report.picture": "Picture draw",
    "_simulate": "Simulation simulate",
    "_solve": "SolveResult solve",
    "_space": "StateSpace",
    "_strategy": "Strategy to_patrol",
    "_tensorboard": "TensorBoardLogger",
    "_walk": "Stop Walker",
}
# What each module's `_restore` made, and from which fields of its state.
_RESTORED = {
    "_graph": ("PatrolGraph", "nodes edges attributes"),
    "_patrol": ("Patrol", "graph transitions start attacker metadata"),
}


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> object:
        package, _, module = self.__name__.partition(".")
        if name not in _OLD_NAMES[module].split():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        if name != "_restore":
            return getattr(sys.modules[package], name)
        kind, fields = _RESTORED[module]

        def restore(*state: object) -> object:
            restored = object.__new__(getattr(sys.modules[package], kind))
            restored.__setstate__(dict(zip(fields.split(), state, strict=True)))
            return restored

        return restore


def register_old_modules() -> None:
    for module in _OLD_NAMES:
        sys.modules[f"regstar_torch.{module}"] = _OldModule(f"regstar_torch.{module}")


def nodes_of_graph(state: Mapping[str, dict[Hashable, Record]]) -> dict[Hashable, Record]:
    """Until 0.4, a graph's state had no version, and sight and rules had no meaning."""
    if "version" not in state:
        set_aside(state["nodes"].values(), "visit_every", "seen_from", may_be_edited=False)
    return state["nodes"]


def of_environment(state: Record) -> Record:
    """Until 0.5, an environment had one graph and one walk."""
    if "_walk" not in state:
        return state
    walks = [] if (walk := state.pop("_walk")) is None else [walk]
    return {"_adversary": None, "_graphs": [state["graph"]], "_walks": walks, "_trips": {}} | state


def of_result(state: Record, loss: float, has_false_bound: bool) -> Record:
    """0.1 and 0.2 knew one objective and stored no loss, and 0.3 may have stored a false one."""
    return state | {"loss": loss, "bound": None} if has_false_bound else {"loss": loss} | state
