"""The sparse linear solve behind long-run frequencies, differentiable to any order in reverse."""

from typing import Any

from torch import Tensor

from .arguments import Context, Record, ResolventArguments
from .function import LastForwardDerivative, Transformable, below_autograd
from .native import operators


class Resolvent(Transformable):
    """x with (I - discount · P) x = source, or the same with P transposed."""

    @staticmethod
    def forward(*record: Record) -> Any:
        with below_autograd():
            return operators.resolvent.default(*record)

    @staticmethod
    def setup_context(ctx: Context, inputs: Record, output: Tensor) -> None:
        layout, ends, sigma, _, ctx.discount, ctx.transposed = inputs
        ctx.save_for_backward(layout, ends, sigma, output)
        ctx.save_for_forward(layout, ends, sigma, output)

    @staticmethod
    def backward(ctx: Context, upstream: Tensor) -> Any:
        layout, ends, sigma, solution = ctx.saved_tensors
        row, column = ends.flip(0) if ctx.transposed else ends
        record = ResolventArguments(layout, ends, sigma, upstream, ctx.discount, not ctx.transposed)
        adjoint = Resolvent.run(record)
        of_sigma = ctx.discount * adjoint.index_select(-1, row) * solution.index_select(-1, column)
        return tuple(ResolventArguments(sigma=of_sigma, source=adjoint))

    @staticmethod
    def jvp(ctx: Context, *slopes: Record) -> Any:
        slope = ResolventArguments(*slopes)
        layout, ends, sigma, solution = ctx.saved_tensors
        row, column = ends.flip(0) if ctx.transposed else ends
        flow = ctx.discount * slope.sigma * solution.index_select(-1, column)
        source = slope.source.index_add(-1, row, flow) + LastForwardDerivative.apply(
            sigma, solution
        )
        return Resolvent.apply(layout, ends, sigma, source, ctx.discount, ctx.transposed)


Resolvent.register("resolvent")
