"""The fused soft value under autograd. Its operator gives the gradient along with the value."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.autograd import Function

from .arguments import Context, Record, SoftValueArguments
from .function import LastDerivative, bare_apply, below_autograd, is_one_number
from .native import operators

_operator = operators.soft_value.default
_NO_SECOND = "under torch.compile, soft_value has no second derivative; call it uncompiled"


class SoftValue(Function):
    """Takes the operator's arguments, and the same function in torch for second derivatives."""

    @staticmethod
    def forward(
        ctx: Context, logits: Tensor, call: tuple[Any, Callable[[Tensor], Tensor]]
    ) -> Tensor:
        with below_autograd():
            value, ctx.gradient = _operator(*call[0])
        ctx.call = call
        ctx.save_for_backward(logits)
        return value

    @staticmethod
    def backward(ctx: Context, upstream: Tensor) -> tuple[Tensor | None, ...]:
        record, composed = ctx.call
        if not torch.is_grad_enabled():
            if is_one_number(upstream):  # torch's product would take a tenth of a small step
                number = (upstream.as_strided((), ()) if upstream.dim() else upstream).item()
                return torch.from_numpy(ctx.gradient.numpy() * number), None
            return _scaled(ctx.gradient, upstream, SoftValueArguments(*record).move_graph), None
        # Differentiating in the logits themselves would run their hooks a second time.
        logits = ctx.saved_tensors[0].view_as(ctx.saved_tensors[0])
        (gradient,) = torch.autograd.grad(composed(logits), logits, upstream, create_graph=True)
        return gradient, None


apply_soft_value = bare_apply(SoftValue)


def _scaled(gradient: Tensor, upstream: Tensor, move_graph: Tensor) -> Tensor:
    if not upstream.dim():
        return gradient * upstream
    return gradient * (
        upstream.index_select(-1, move_graph) if len(move_graph) else upstream.unsqueeze(-1)
    )


def _setup_context(ctx: Context, inputs: Record, output: Record) -> None:
    ctx.mark_non_differentiable(output[1])
    given = SoftValueArguments(*inputs)
    ctx.save_for_backward(output[1], given.move_graph, given.logits)


def _backward(ctx: Context, upstream: Tensor, _: object) -> tuple[Tensor | None, ...]:
    gradient, move_graph, logits = ctx.saved_tensors
    if torch.is_grad_enabled():
        gradient = gradient + LastDerivative.apply(_NO_SECOND, logits)
    return tuple(SoftValueArguments(logits=_scaled(gradient, upstream, move_graph)))


torch.library.register_autograd(
    "regstar_torch::soft_value", _backward, setup_context=_setup_context
)
