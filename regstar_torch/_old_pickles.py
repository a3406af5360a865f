"""Lets pickles from 0.1 load. They name private modules that have since moved."""

import sys
from types import ModuleType
from typing import Any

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
    def __getattr__(self, name: str) -> Any:
        package, _, module = self.__name__.partition(".")
        if name not in _OLD_NAMES[module].split():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        if name != "_restore":
            return getattr(sys.modules[package], name)
        kind, fields = _RESTORED[module]

        def restore(*state: Any) -> Any:
            restored = object.__new__(getattr(sys.modules[package], kind))
            restored.__setstate__(dict(zip(fields.split(), state, strict=True)))
            return restored

        return restore


def register() -> None:
    for module in _OLD_NAMES:
        sys.modules[f"regstar_torch.{module}"] = _OldModule(f"regstar_torch.{module}")
