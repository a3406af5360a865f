"""`protection` and `soft_value` under torch's transforms."""

import importlib

import pytest
import torch
from graphs import random_sigma, triangle
from reference import protection_by_steps, soft_value_of
from torch import func
from torch.testing import assert_close

import regstar_torch as rs
from regstar_torch._bindings.native import INSTRUCTION_SET, operators


@pytest.fixture(scope="module")
def space():
    return rs.StateSpace(triangle(), {0: 2})


@pytest.fixture(autouse=True)
def fresh_compiler():
    torch.compiler.reset()


@pytest.fixture(params=["protection", "soft value"])
def pair(request, space):
    """A scalar function of a vector, as ours and as the reference has it."""
    if request.param == "protection":
        return (
            lambda x: rs.protection(space, x).square().sum(),
            lambda x: protection_by_steps(space, x).square().sum(),
        )
    return lambda x: rs.soft_value(space, x, 0.1), lambda x: soft_value_of(space, x, 0.1, "edge")


def each(transform):
    return lambda f: lambda batch: torch.stack([transform(f)(x) for x in batch])


def itself(f):
    return f


TRANSFORMS = {
    "vmap": func.vmap,
    "vmap-grad": lambda f: func.vmap(func.grad(f)),
    "grad-vmap": lambda f: func.grad(lambda x: func.vmap(f)(x).square().sum()),
    "vmap-vmap": lambda f: (
        lambda x: func.vmap(func.vmap(f, 1), 2)(torch.stack([x, x / 2], 2).permute(1, 0, 2))
    ),
    "jacfwd": each(func.jacfwd),
    "hessian": each(func.hessian),
    "jacrev-jacrev": each(lambda f: func.jacrev(func.jacrev(f))),
    "jacrev-jacfwd": each(lambda f: func.jacrev(func.jacfwd(f))),
    "vmap-hessian": lambda f: func.vmap(func.hessian(f)),
    "hvp": each(lambda f: lambda x: torch.autograd.functional.hvp(f, x, x.cos())[1]),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transforms_match_the_reference(space, pair, name):
    batch = random_sigma(space, 3)
    assert_close(*(TRANSFORMS[name](f)(batch) for f in pair))


def test_vmap_over_stakes(space):
    sigma, detection = random_sigma(space, 2), torch.rand(4, 3, dtype=torch.float64)

    def ours(found):
        return rs.protection(space, sigma, detection=found, cost=found * space.target_cost).sum()

    def reference(found):
        return sum((protection_by_steps(space, row, found) * found).sum() for row in sigma)

    for transform in (itself, func.grad, func.hessian):
        assert_close(func.vmap(transform(ours))(detection), each(transform)(reference)(detection))


@pytest.mark.parametrize("name", ["vmap", "vmap-grad", "grad-vmap"])
def test_transforms_compile_to_one_graph(space, pair, name):
    batch = random_sigma(space, 3)
    compiled = torch.compile(TRANSFORMS[name](pair[0]), fullgraph=True, backend="aot_eager")
    assert_close(compiled(batch), TRANSFORMS[name](pair[1])(batch))


@pytest.mark.parametrize(("backend", "attacker"), [("inductor", "edge"), ("aot_eager", "vertex")])
def test_a_compiled_strategy_trains(backend, attacker):
    strategy = rs.Strategy(triangle(), 2, attacker=attacker)
    compiled = torch.compile(strategy, fullgraph=True, backend=backend)
    detection = torch.rand(3, requires_grad=True)
    for temperature in torch.tensor([0.1, 0.05]):
        values = [module(temperature, detection=detection) for module in (compiled, strategy)]
        gradients = [torch.autograd.grad(v, (strategy.logits, detection)) for v in values]
        assert_close(*values)
        assert_close(*gradients, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("kind", ["alone", "team", "masked"])
def test_a_module_compiles_whole_and_is_exported(kind):
    module = rs.TeamStrategy(triangle(), 2, 2) if kind == "team" else rs.Strategy(triangle(), 2)
    module = rs.Strategy.from_patrol(module.to_patrol()) if kind == "masked" else module
    heat, cooler = torch.tensor([0.1, 0.05])
    exported = [torch.export.export(module, (heat,), strict=s).module() for s in (False, True)]
    compiled = torch.compile(module, fullgraph=True, backend="aot_eager")
    expected = torch.autograd.grad(module(cooler), module.logits)
    for other in (compiled, *exported):
        assert_close(value := other(cooler), module(cooler))
        assert_close(torch.autograd.grad(value, list(other.parameters())), expected)


def test_return_times_compile_whole_and_refuse_a_vast_horizon(space):
    sigma = random_sigma(space)
    compiled = torch.compile(rs.return_times, fullgraph=True, backend="aot_eager")
    assert_close(compiled(space, sigma, 6), rs.return_times(space, sigma, 6))
    with pytest.raises(rs.InputError, match="limit of 100,000"):
        rs.return_times(space, sigma, 10**9)
    with pytest.raises(rs.InputError, match="too long for this space"):
        rs.return_times(space, sigma.expand(10_000, -1), 10**5)


def test_changing_shapes_and_temperatures_compile_a_few_times_only(space):
    compiled = torch.compile(rs.soft_value, fullgraph=True, backend="aot_eager")
    for batch in range(2, 14):  # fullgraph raises at the ninth compilation
        logits = torch.randn(batch, len(space.moves), requires_grad=True)
        assert_close(compiled(space, logits, 1 / batch), rs.soft_value(space, logits, 1 / batch))


@pytest.mark.parametrize("axes", [(), (2,)])
def test_opcheck(space, axes):
    def trainable(tensor):
        return tensor.detach().clone().requires_grad_()

    layout, sigma, cost = space._packed, random_sigma(space, *axes), space.target_cost
    fixed = layout, sigma, space.target_detection, cost
    game = layout, trainable(sigma), trainable(space.target_detection), cost
    table, tape = operators.protection(*fixed, space._tape[sigma.dtype], INSTRUCTION_SET)
    source = torch.rand(*axes, len(space.states), dtype=torch.float64, requires_grad=True)
    calls = [
        (operators.protection, (*game, tape.shape[-1], INSTRUCTION_SET)),
        (operators.protection, (*game, 0, INSTRUCTION_SET)),
        (operators.protection_backward, (*game, trainable(table), tape, True, INSTRUCTION_SET)),
        (operators.protection_backward, (*game, table, tape[..., :0], False, INSTRUCTION_SET)),
        (operators.protection_tangents, (*fixed, table, sigma, cost)),
        (operators.resolvent, (layout, space._ends, game[1], source, 0.9, True)),
    ]
    for operator, arguments in calls:
        assert set(torch.library.opcheck(operator.default, arguments).values()) == {"SUCCESS"}


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_soft_value_has_right_derivatives_in_logits_and_stakes(space, attacker):
    def value(logits, cost, detection):
        return rs.soft_value(space, logits, 0.1, attacker=attacker, cost=cost, detection=detection)

    inputs = random_sigma(space).log(), space.target_cost.clone(), space.target_detection.clone()
    assert_close(value(*inputs), soft_value_of(space, inputs[0], 0.1, attacker))
    inputs = [tensor.requires_grad_() for tensor in inputs]
    assert torch.autograd.gradcheck(value, inputs, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(value, inputs)


def test_derivatives_that_are_missing_raise_rather_than_mislead(space):
    def total(x):
        return rs.protection(space, x).sum()

    sigma = random_sigma(space)
    with pytest.raises(NotImplementedError, match="no third"):
        func.jacrev(func.jacrev(func.grad(total)))(sigma)
    with pytest.raises(NotImplementedError, match="forward-over-forward"):
        func.jacfwd(func.jacfwd(total))(sigma)


def test_autocast_computes_in_float32(space):
    layer = torch.nn.Linear(4, len(space.moves))
    with torch.autocast("cpu", torch.bfloat16):
        logits = layer(torch.randn(4))
        table, value = rs.protection(space, logits), rs.soft_value(space, logits)
    assert (logits.dtype, table.dtype) == (torch.bfloat16, torch.float32)
    expected = rs.protection(space, logits.float()), rs.soft_value(space, logits.float())
    assert_close((table, value), expected, rtol=0, atol=0)
    value.backward()
    assert layer.weight.grad.abs().sum() > 0


@pytest.mark.parametrize("other", ["lazy", "cuda"])
def test_another_device_goes_through_a_differentiable_copy(space, other):
    """The lazy device computes real values, and needs no accelerator."""
    if other == "lazy":
        importlib.import_module("torch._lazy.ts_backend").init()
    elif not torch.cuda.is_available():
        pytest.skip("needs a GPU")
    results = []
    for device in ("cpu", other):
        sigma = torch.full((len(space.moves),), 0.3).to(device).requires_grad_()
        table, value = rs.protection(space, sigma), rs.soft_value(space, sigma)
        (gradient,) = torch.autograd.grad(table.sum() + value, sigma)
        others = (f(space, sigma) for f in (rs.rval, rs.exact_value, rs.frequencies))
        tensors = table, value, gradient, *others, rs.return_times(space, sigma, 5)
        assert {tensor.device.type for tensor in tensors} == {device}
        results.append([tensor.cpu() for tensor in tensors])
    assert_close(*results)


def test_a_space_made_in_inference_mode_can_be_trained_on():
    with torch.inference_mode():
        space = rs.StateSpace(triangle())
    logits = torch.randn(6, requires_grad=True)
    rs.soft_value(space, logits).backward()
    assert logits.grad.abs().sum() > 0
