"""Each traced operator's output shapes, for tracing, and its rule for `torch.vmap`."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from .arguments import Record, record_of
from .native import operators

_TAPE_BYTES = 24 * 2**20
_Rule = Callable[[Record], Record]


def affordable_tape(length: int, sigma: Tensor) -> int:
    """The tape length, or 0 where computing it again is cheaper than holding it."""
    strategies = sigma.numel() // sigma.shape[-1]
    return length if strategies * length * sigma.dtype.itemsize <= _TAPE_BYTES else 0


def _shapes_of(name: str) -> Callable[[_Rule], object]:
    record = record_of(name)
    register = torch.library.register_fake(f"regstar_torch::{name}")
    return lambda rule: register(lambda *values: rule(record(*values)))


@_shapes_of("protection")
def _(given: Record) -> Record:
    sigma, targets = given.sigma, given.cost.shape[-1]
    tape = sigma.new_empty(*sigma.shape[:-1], given.tape_length)
    return sigma.new_empty(*sigma.shape, targets), tape


@_shapes_of("protection_backward")
def _(given: Record) -> Record:
    sigma, targets = given.sigma, given.detection.shape[-1] if given.for_detection else 0
    return sigma.new_empty(sigma.shape), sigma.new_empty(*sigma.shape[:-1], targets)


@_shapes_of("protection_tangents")
def _(given: Record) -> Record:
    sigma, cost, chances = given.sigma, given.cost, given.detection.shape[-1]
    shapes = (*sigma.shape, cost.shape[-1]), sigma.shape, (*sigma.shape[:-1], chances)
    return tuple(sigma.new_empty(shape) for shape in shapes)


@_shapes_of("soft_value")
def _(given: Record) -> Record:
    logits, axes = given.logits, given.logits.shape[:-1]
    value = logits.new_empty(() if given.survive >= 0 else (*axes, *given.cost.shape[:-1]))
    return value, logits.new_empty(*axes, logits.shape[-1] if given.with_gradient else 0)


@_shapes_of("resolvent")
def _(given: Record) -> Record:
    return given.source.new_empty(given.source.shape)


@_shapes_of("closed_moves")
def _(given: Record) -> Record:
    logits = given.logits
    start = logits.new_empty(*logits.shape[:-1], given.states, dtype=torch.float64)
    return logits.new_empty(logits.shape, dtype=torch.bool), start


@_shapes_of("sure_to_detect")
def _(given: Record) -> Record:
    shape = *given.sigma.shape[:-1], len(given.detection), given.states
    return given.sigma.new_empty(shape, dtype=torch.bool)


def _batching_of(name: str, mapped: str) -> Callable[[_Rule], object]:
    """The rule gets the arguments with the batch axis first in those that `mapped` names."""
    record = record_of(name)

    def batch_first(size: int, field: str, value: Record, dim: int | None) -> Any:
        if field in mapped.split():
            moved = value.unsqueeze(0) if dim is None else value.movedim(dim, 0)
            return moved.expand(size, *moved.shape[1:])
        if dim is not None:
            raise RuntimeError(f"{field} is a constant and cannot be mapped over")
        return value

    def register(rule: _Rule) -> None:
        def batched(info: Record, dims: Record, *values: Record) -> Any:
            fields = zip(record._fields, values, dims, strict=True)
            given = rule(record(*(batch_first(info.batch_size, *field) for field in fields)))
            output = getattr(operators, name)(*given)
            return output, (0,) * len(output) if isinstance(output, tuple) else 0

        torch.library.register_vmap(f"regstar_torch::{name}", batched)

    return register


def _for_each_strategy(by_target: Tensor, sigma: Tensor) -> Tensor:
    """Give a batch of shared detection probabilities all of sigma's leading axes."""
    while by_target.dim() < sigma.dim():
        by_target = by_target.unsqueeze(1)
    return by_target.expand(*sigma.shape[:-1], by_target.shape[-1])


@_batching_of("protection", "sigma detection")
def _(given: Record) -> Record:
    return given._replace(
        detection=_for_each_strategy(given.detection, given.sigma),
        tape_length=affordable_tape(given.tape_length, given.sigma),
    )


@_batching_of("protection_backward", "sigma detection upstream tape")
def _(given: Record) -> Record:
    return given._replace(
        detection=_for_each_strategy(given.detection, given.sigma),
        tape=given.tape[..., : affordable_tape(given.tape.shape[-1], given.sigma)],
    )


@_batching_of("protection_tangents", "sigma detection upstream sigma_slope detection_slope")
def _(given: Record) -> Record:
    return given._replace(
        detection=_for_each_strategy(given.detection, given.sigma),
        detection_slope=_for_each_strategy(given.detection_slope, given.sigma),
    )


_batching_of("resolvent", "sigma source")(lambda given: given)
_batching_of("closed_moves", "logits")(lambda given: given)
_batching_of("sure_to_detect", "sigma")(lambda given: given)
