"""Each operator's output shapes, for tracing, and its rule for `torch.vmap`."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from .native import operators

_TAPE_BYTES = 24 * 2**20


def affordable_tape(length: int, sigma: Tensor) -> int:
    """The tape length, or 0 where computing it again is cheaper than holding it."""
    strategies = sigma.numel() // sigma.shape[-1]
    return length if strategies * length * sigma.element_size() <= _TAPE_BYTES else 0


def _shapes_of(name: str) -> Callable[[Callable[..., Any]], Any]:
    return torch.library.register_fake(f"regstar_torch::{name}")


def _batching_of(name: str) -> Callable[[Callable[..., Any]], Any]:
    return torch.library.register_vmap(f"regstar_torch::{name}")


@_shapes_of("protection")
def _(_: Tensor, sigma: Tensor, __: Tensor, cost: Tensor, tape: int, ___: int) -> Any:
    return sigma.new_empty(*sigma.shape, cost.shape[0]), sigma.new_empty(*sigma.shape[:-1], tape)


@_shapes_of("protection_backward")
def _(_: Tensor, sigma: Tensor, __: Tensor, cost: Tensor, *rest: Any) -> Any:
    for_detection = rest[2]
    targets = cost.shape[0] if for_detection else 0
    return sigma.new_empty(sigma.shape), sigma.new_empty(*sigma.shape[:-1], targets)


@_shapes_of("protection_tangents")
def _(_: Tensor, sigma: Tensor, __: Tensor, cost: Tensor, *rest: Any) -> Any:
    shapes = (*sigma.shape, cost.shape[0]), sigma.shape, (*sigma.shape[:-1], cost.shape[0])
    return tuple(sigma.new_empty(shape) for shape in shapes)


@_shapes_of("resolvent")
def _(_: Tensor, __: Tensor, ___: Tensor, source: Tensor, *rest: Any) -> Any:
    return source.new_empty(source.shape)


@_shapes_of("measure")
def _(layout: Tensor, _: int) -> Any:
    return layout.new_empty(3)


@_shapes_of("evaluate")
def _(_: Tensor, sigma: Tensor, __: Tensor, cost: Tensor, ___: int) -> Any:
    return sigma.new_empty(*sigma.shape, cost.shape[0])


@_shapes_of("adam_steps")
def _(_: Tensor, __: Tensor, ___: bool, ____: float, state: Tensor, *rest: Any) -> Any:
    course = rest[0]
    return state.new_empty(state.shape), state.new_empty(course.shape[1], dtype=torch.float64)


def _batch_first(
    size: int, dims: tuple[int | None, ...], arguments: tuple[Any, ...], *positions: int
) -> list[Any]:
    """The arguments, with the batch axis first in those at the given positions."""
    batched = list(arguments)
    for position, (argument, dim) in enumerate(zip(arguments, dims, strict=True)):
        if position in positions:
            moved = argument.unsqueeze(0) if dim is None else argument.movedim(dim, 0)
            batched[position] = moved.expand(size, *moved.shape[1:])
        elif dim is not None:
            raise RuntimeError(f"argument {position} is a constant and cannot be mapped over")
    return batched


def _for_each_strategy(by_target: Tensor, sigma: Tensor) -> Tensor:
    """Give a batch of shared detection probabilities all of sigma's leading axes."""
    while by_target.dim() < sigma.dim():
        by_target = by_target.unsqueeze(1)
    return by_target.expand(*sigma.shape[:-1], by_target.shape[-1])


@_batching_of("protection")
def _(info: Any, dims: Any, *arguments: Any) -> Any:
    batched = _batch_first(info.batch_size, dims, arguments, 1, 2)
    batched[2] = _for_each_strategy(batched[2], batched[1])
    batched[4] = affordable_tape(batched[4], batched[1])
    return operators.protection(*batched), (0, 0)


@_batching_of("protection_backward")
def _(info: Any, dims: Any, *arguments: Any) -> Any:
    batched = _batch_first(info.batch_size, dims, arguments, 1, 2, 4, 5)
    batched[2] = _for_each_strategy(batched[2], batched[1])
    batched[5] = batched[5][..., : affordable_tape(batched[5].shape[-1], batched[1])]
    return operators.protection_backward(*batched), (0, 0)


@_batching_of("protection_tangents")
def _(info: Any, dims: Any, *arguments: Any) -> Any:
    batched = _batch_first(info.batch_size, dims, arguments, 1, 2, 4, 5, 6)
    for position in (2, 6):
        batched[position] = _for_each_strategy(batched[position], batched[1])
    return operators.protection_tangents(*batched), (0, 0, 0)


@_batching_of("resolvent")
def _(info: Any, dims: Any, *arguments: Any) -> Any:
    return operators.resolvent(*_batch_first(info.batch_size, dims, arguments, 2, 3)), 0
