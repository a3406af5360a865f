"""An autograd.Function that is cheap to call. On small graphs the call costs more than the work."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor
from torch._functorch.utils import unwrap_dead_wrappers
from torch.autograd import Function, forward_ad
from torch.nn import Parameter

from .._base import InputError
from .arguments import Context, Record
from .native import operators

NO_FORWARD_TWICE = "there is no forward-over-forward derivative; use jacrev for one of the two"

# Skips the operator's own autograd rule, which has nothing to do inside a Function's forward.
below_autograd = torch._C._AutoDispatchBelowAutograd


def bare_apply(function: type[Function]) -> Any:
    """`apply` without its Python wrapper, which serves only `torch.func`."""
    return super(Function, function).apply  # type: ignore[misc]


class Transformable(Function):
    """A Function with a separate `setup_context`, as `torch.func` requires.

    For such a Function, `apply` inspects the signature of `forward` at every call. Outside the
    transforms, `run` goes through a twin in the older style, which is spared that.
    """

    generate_vmap_rule = True
    _twin: Any
    _operator: torch._ops.OpOverload

    @classmethod
    def run(cls, record: tuple[Any, ...]) -> Any:
        """Call the operator on a record of its arguments."""
        if torch._C._are_functorch_transforms_active():
            return cls.apply(*record)
        # The function that `vjp` returns runs after its transform has ended, on what that saved.
        record = unwrap_dead_wrappers(record)
        if not torch.is_grad_enabled() and forward_ad._current_level < 0:
            return cls.forward(*record)  # nothing to record, as in an ordinary backward pass
        if any(map(_is_legacy_batch, record)):
            # `is_grads_batched` drops what a Function records, but runs an operator slice by slice.
            return cls._operator(*record)
        return cls._twin(*record)

    @classmethod
    def register(cls, name: str) -> None:
        """Make the twin, and let the operator be differentiated when it is called directly."""

        def forward(ctx: Context, *arguments: Record) -> Any:
            output = cls.forward(*arguments)
            cls.setup_context(ctx, arguments, output)
            return output

        methods = {"forward": forward, "backward": cls.backward, "jvp": cls.jvp}
        members = {name: staticmethod(method) for name, method in methods.items()}
        cls._twin = bare_apply(type(cls.__name__, (Function,), members))
        cls._operator = getattr(operators, name).default
        torch.library.register_autograd(
            cls._operator, cls.backward, setup_context=cls.setup_context
        )


class LastDerivative(Function):
    """A zero that raises with a message if, and only if, it is differentiated."""

    generate_vmap_rule = True

    @staticmethod
    def forward(message: str, *inputs: Tensor) -> Tensor:
        return inputs[0].new_zeros(())

    @staticmethod
    def setup_context(ctx: Context, inputs: Record, output: Record) -> None:
        ctx.message = inputs[0]

    @staticmethod
    def backward(ctx: Context, *_: Record) -> tuple[Tensor | None, ...]:
        raise NotImplementedError(ctx.message)


class LastForwardDerivative(Function):
    """A zero that raises in forward mode. Torch would take a `jvp` rule for a constant there."""

    generate_vmap_rule = True

    @staticmethod
    def forward(*inputs: Tensor) -> Tensor:
        return inputs[0].new_zeros(())

    @staticmethod
    def setup_context(ctx: Context, inputs: Record, output: Record) -> None:
        ctx.save_for_forward()

    @staticmethod
    def backward(ctx: Context, *_: Record) -> tuple[Tensor | None, ...]:
        return (None,) * len(ctx.needs_input_grad)

    @staticmethod
    def jvp(ctx: Context, *_: Record) -> Tensor:
        raise NotImplementedError(NO_FORWARD_TWICE)


def _is_legacy_batch(value: object) -> bool:
    return isinstance(value, Tensor) and torch._C._functorch.is_legacy_batchedtensor(value)


def is_traced() -> bool:
    """Whether tensors may be stand-ins, on whose values Python cannot branch."""
    return torch.compiler.is_compiling() or torch._C._are_functorch_transforms_active()


def is_plain(tensor: Tensor) -> bool:
    """Whether a tensor is on the CPU, with at most a backward pass to come."""
    if torch._C._are_functorch_transforms_active() or forward_ad._current_level >= 0:
        return False
    if torch.compiler.is_compiling():
        return tensor.is_cpu
    is_usual = type(tensor) is Tensor or issubclass(type(tensor), Parameter)
    return is_usual and tensor.is_cpu and not torch._C._functorch.is_gradtrackingtensor(tensor)


def is_one_number(tensor: Tensor) -> bool:
    """Whether it repeats one number. With `is_grads_batched`, one that looks so holds a batch."""
    if is_traced() or _is_legacy_batch(tensor):
        return False
    return not tensor.dim() or (not any(tensor.stride()) and tensor.numel() > 0)


def may_have_slope(value: object) -> bool:
    """Whether some derivative may be taken through a tensor, in either mode."""
    if not (isinstance(value, Tensor) and value.is_floating_point()):
        return False
    is_dual = forward_ad.unpack_dual(value).tangent is not None
    is_wrapped = torch._C._functorch.is_functorch_wrapped_tensor(value)
    return is_dual or is_wrapped or (value.requires_grad and torch.is_grad_enabled())


@contextmanager
def making_constants() -> Iterator[None]:
    """Tensors that are made here are plain, so that autograd can save them and NumPy read them."""
    with torch._C._DisableFuncTorch(), torch.inference_mode(False):
        yield


def plain(tensor: Tensor) -> Tensor:
    """On the CPU, and out from under any transform that differentiates it."""
    inner = torch.func.debug_unwrap(tensor)
    if inner is not tensor and inner.dim() != tensor.dim():
        raise InputError(
            "a batch cannot be made from tensors that vmap maps over; make it outside, and pass "
            "cost=, detection= or sight= to the function that evaluates it"
        )
    return inner if inner.is_cpu else inner.cpu()
