"""The fused soft value under autograd. Its operator gives the gradient along with the value."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.autograd import Function
from torch.autograd.function import once_differentiable

from .arguments import SoftValueArguments
from .function import below_autograd
from .native import operators

_operator = operators.soft_value.default


class SoftValue(Function):
    """`composed` is the same function in torch operations, for second derivatives."""

    @staticmethod
    def forward(
        ctx: Any, logits: Tensor, record: SoftValueArguments, composed: Callable[[Tensor], Tensor]
    ) -> Tensor:
        with below_autograd():
            value, gradient = _operator(*record)
        ctx.gradient, ctx.move_graph, ctx.composed = gradient, record.move_graph, composed
        ctx.save_for_backward(logits)
        return value

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> Any:
        if not torch.is_grad_enabled():
            return _scaled(ctx.gradient, upstream, ctx.move_graph), None, None
        (logits,) = ctx.saved_tensors
        (gradient,) = torch.autograd.grad(ctx.composed(logits), logits, upstream, create_graph=True)
        return gradient, None, None


def _scaled(gradient: Tensor, upstream: Tensor, move_graph: Tensor) -> Tensor:
    if not upstream.dim():
        return gradient * upstream
    return gradient * (upstream[..., move_graph] if len(move_graph) else upstream.unsqueeze(-1))


def _setup_context(ctx: Any, inputs: Any, output: Any) -> None:
    ctx.mark_non_differentiable(output[1])
    ctx.save_for_backward(output[1], SoftValueArguments(*inputs).move_graph)


@once_differentiable
def _backward(ctx: Any, upstream: Tensor, _: Any) -> Any:
    gradient, move_graph = ctx.saved_tensors
    return tuple(SoftValueArguments(logits=_scaled(gradient, upstream, move_graph)))


torch.library.register_autograd(
    "regstar_torch::soft_value", _backward, setup_context=_setup_context
)
