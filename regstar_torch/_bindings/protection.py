"""The evaluator under autograd.

With x = (sigma, detection) and J the Jacobian of protection, three functions cover every first
and second derivative: `Protection` is P(x), `_Gradient` is Jᵀu, and `_Tangents` is J·d together
with the change of Jᵀu along d. `layout` and `cost` are constants throughout.
"""

from typing import Any

from torch import Tensor
from torch.autograd import Function

from .arguments import Context, GradientArguments, ProtectionArguments, Record, TangentArguments
from .function import NO_FORWARD_TWICE, LastDerivative, Transformable, bare_apply, below_autograd
from .native import INSTRUCTION_SET, operators

_NO_THIRD = "protection has first and second derivatives, but no third"


class Protection(Transformable):
    @staticmethod
    def forward(*record: Record) -> Any:
        with below_autograd():
            return operators.protection.default(*record)

    @staticmethod
    def setup_context(ctx: Context, inputs: Record, output: Record) -> None:
        given, tape = ProtectionArguments(*inputs), output[1]
        ctx.instruction_set = given.instruction_set
        ctx.mark_non_differentiable(tape)
        ctx.set_materialize_grads(False)  # or torch would fill a tape's worth of zeros
        saved = given.layout, given.sigma, given.detection, given.cost, tape
        ctx.save_for_backward(*saved)
        ctx.save_for_forward(*saved)

    @staticmethod
    def backward(ctx: Context, upstream: Tensor | None, _: object) -> tuple[Tensor | None, ...]:
        if upstream is None:
            return tuple(ProtectionArguments())
        layout, sigma, detection, cost, tape = ctx.saved_tensors
        for_detection = ProtectionArguments(*ctx.needs_input_grad).detection
        game = layout, sigma, detection, cost
        record = GradientArguments(*game, upstream, tape, for_detection, ctx.instruction_set)
        of_sigma, of_detection = _Gradient.run(record)
        of_detection = of_detection if for_detection else None
        return tuple(ProtectionArguments(sigma=of_sigma, detection=of_detection))

    @staticmethod
    def jvp(ctx: Context, *slopes: Record) -> tuple[Tensor | None, ...]:
        *game, _ = ctx.saved_tensors
        slope = ProtectionArguments(*slopes)
        return _tangents(game, None, slope.sigma, slope.detection)[0], None


class _InSigma(Function):
    """`Protection` for a training loop. With one input and one output, autograd has less to do."""

    @staticmethod
    def forward(ctx: Context, sigma: Tensor, record: Record) -> Tensor:
        table, tape = Protection.forward(*record)
        ctx.save_for_backward(sigma, record.detection, tape)
        ctx.layout, ctx.cost = record.layout, record.cost
        ctx.instruction_set = record.instruction_set
        return table

    @staticmethod
    def backward(ctx: Context, upstream: Tensor) -> tuple[Tensor | None, ...]:
        sigma, detection, tape = ctx.saved_tensors
        game = ctx.layout, sigma, detection, ctx.cost
        return _Gradient.run((*game, upstream, tape, False, ctx.instruction_set))[0], None


class _Gradient(Transformable):
    @staticmethod
    def forward(*record: Record) -> Any:
        with below_autograd():
            return operators.protection_backward.default(*record)

    @staticmethod
    def setup_context(ctx: Context, inputs: Record, output: Record) -> None:
        given = GradientArguments(*inputs)
        ctx.for_detection = given.for_detection
        saved = given.layout, given.sigma, given.detection, given.cost, given.upstream
        ctx.save_for_backward(*saved)
        ctx.save_for_forward(*saved)

    @staticmethod
    def backward(
        ctx: Context, along_sigma: Tensor, along_detection: Tensor
    ) -> tuple[Tensor | None, ...]:
        *game, upstream = ctx.saved_tensors
        of_upstream, of_sigma, of_detection = _tangents(
            game, upstream, along_sigma, along_detection if ctx.for_detection else None
        )
        return tuple(
            GradientArguments(sigma=of_sigma, detection=of_detection, upstream=of_upstream)
        )

    @staticmethod
    def jvp(ctx: Context, *slopes: Record) -> tuple[Tensor | None, ...]:
        *game, upstream = ctx.saved_tensors
        slope = GradientArguments(*slopes)
        _, of_sigma, of_detection = _tangents(game, upstream, slope.sigma, slope.detection)
        if slope.upstream is not None:
            more_sigma, more_detection = _gradient(game, slope.upstream)
            of_sigma, of_detection = of_sigma + more_sigma, of_detection + more_detection
        return of_sigma, of_detection if ctx.for_detection else of_detection[..., :0].clone()


class _Tangents(Transformable):
    """Its backward pass leaves out the third-order terms, which `_tangents` guards."""

    @staticmethod
    def forward(*record: Record) -> Any:
        with below_autograd():
            return operators.protection_tangents.default(*record)

    @staticmethod
    def setup_context(ctx: Context, inputs: Record, output: Record) -> None:
        ctx.save_for_backward(*inputs)
        ctx.save_for_forward(*inputs)  # or the generated vmap rule fails before `jvp` can explain

    @staticmethod
    def backward(
        ctx: Context, on_table: Tensor, on_sigma: Tensor, on_detection: Tensor
    ) -> tuple[Tensor | None, ...]:
        *game, upstream, sigma_slope, detection_slope = ctx.saved_tensors
        _, of_sigma, of_detection = _tangents(game, on_table, sigma_slope, detection_slope)
        first = _gradient(game, on_table)
        _, *second = _tangents(game, upstream, on_sigma, on_detection)
        gradients = TangentArguments(
            sigma=of_sigma,
            detection=of_detection,
            sigma_slope=first[0] + second[0],
            detection_slope=first[1] + second[1],
        )
        return tuple(gradients)

    @staticmethod
    def jvp(ctx: Context, *_: Record) -> tuple[Tensor | None, ...]:
        raise NotImplementedError(NO_FORWARD_TWICE)


def _gradient(game: Record, upstream: Tensor) -> Any:
    return _Gradient.run((*game, upstream, game[1].new_empty(0), True, INSTRUCTION_SET))


def _tangents(
    game: Record,
    upstream: Tensor | None,
    sigma_slope: Tensor | None,
    detection_slope: Tensor | None,
) -> tuple[Tensor, Tensor, Tensor]:
    """`_Tangents` in float64, with zeros for whatever is None."""
    layout, sigma, detection, cost = game
    detection = detection.expand(*sigma.shape[:-1], -1)

    def given(tensor: Tensor | None, *shape: int) -> Tensor:
        return (sigma.new_zeros(()) if tensor is None else tensor).double().expand(shape)

    seeds = given(upstream, *sigma.shape, cost.shape[-1])
    slopes = given(sigma_slope, *sigma.shape), given(detection_slope, *detection.shape)
    parts = _Tangents.run(
        (layout, sigma.double(), detection.double(), cost.double(), seeds, *slopes)
    )
    table, of_sigma, of_detection = (part.to(sigma.dtype) for part in parts)
    # Apart, since `is_grads_batched` drops what is recorded of a batch of seeds.
    guard = LastDerivative.apply(_NO_THIRD, sigma, detection) + LastDerivative.apply(
        _NO_THIRD, seeds
    )
    return table, of_sigma + guard, of_detection + guard


apply_in_sigma = bare_apply(_InSigma)
Protection.register("protection")
_Gradient.register("protection_backward")
_Tangents.register("protection_tangents")
