"""Every way to differentiate, applied to every other, beside plain PyTorch."""

import itertools

import pytest
import torch
from graphs import graph_of
from reference import protection_by_steps, soft_value_of
from torch import autograd, func
from torch.autograd import forward_ad, functional
from torch.testing import assert_close

import regstar_torch as rs

GRAPH = graph_of({(0, 1): 1, (1, 0): 1, (1, 1): 1}, {0: (3, 5, 0.7), 1: (2, 4, 0.4)})
SPACE = rs.StateSpace(GRAPH)
POINT, ALONG = torch.tensor([[0.9, 0.3, 0.6], [0.5, -1.0, 2.5]], dtype=torch.float64)
ONE = torch.ones((), dtype=torch.float64)


def by_autograd(f, x, **options):
    x = x if x.requires_grad else x.clone().requires_grad_()
    upstream = ONE[None] if options else ONE
    return autograd.grad(f(x), x, upstream, create_graph=True, **options)[0].flatten()


def by_dual_numbers(f, x):
    with forward_ad.dual_level():
        return forward_ad.unpack_dual(f(forward_ad.make_dual(x, ALONG))).tangent


# Each gives the slope of a scalar function along one direction.
WAYS = {
    "autograd": lambda f, x: by_autograd(f, x) @ ALONG,
    "batched autograd": lambda f, x: by_autograd(f, x, is_grads_batched=True) @ ALONG,
    "functional vjp": lambda f, x: functional.vjp(f, x, create_graph=True)[1] @ ALONG,
    "forward, by reverse twice": lambda f, x: functional.jvp(f, x, ALONG, create_graph=True)[1],
    "jacobian": lambda f, x: functional.jacobian(f, x, create_graph=True, vectorize=True) @ ALONG,
    "grad": lambda f, x: func.grad(f)(x) @ ALONG,
    "vjp": lambda f, x: func.vjp(f, x)[1](ONE)[0] @ ALONG,
    "jacrev": lambda f, x: func.jacrev(f)(x) @ ALONG,
    "jacrev by ones": lambda f, x: func.jacrev(f, chunk_size=1)(x) @ ALONG,
    "forward jvp": lambda f, x: func.jvp(f, (x,), (ALONG,))[1],
    "forward jacfwd": lambda f, x: func.jacfwd(f)(x) @ ALONG,
    "forward dual": by_dual_numbers,
}


def plain_frequency(x):
    """Of the first state, which the walk leaves at once and comes back to by this chance."""
    back = x[1] / (x[1] + x[2])
    return back / (1 + back) + 0 * x[0]


FUNCTIONS = {
    "protection": (
        lambda x: rs.protection(SPACE, x).square().sum(),
        lambda x: protection_by_steps(SPACE, x).square().sum(),
    ),
    "detection": (
        lambda x: rs.protection(SPACE, x, detection=x[:2]).square().sum(),
        lambda x: protection_by_steps(SPACE, x, x[:2]).square().sum(),
    ),
    "soft value": (
        lambda x: rs.soft_value(SPACE, x, 0.1),
        lambda x: soft_value_of(SPACE, x, 0.1, "edge"),
    ),
    "frequencies": (lambda x: rs.frequencies(SPACE, x)[0], plain_frequency),
}


def curvature(outer, inner, f):
    return WAYS[outer](lambda x: WAYS[inner](f, x), POINT.clone())


@pytest.mark.filterwarnings("ignore:There is a performance drop")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_pairing_that_torch_supports_gives_the_second_derivative_or_refuses(name):
    ours, plain = FUNCTIONS[name]
    expected, checked, wrong = ALONG @ functional.hessian(plain, POINT) @ ALONG, 0, {}
    for outer, inner in itertools.product(WAYS, repeat=2):
        try:
            assert_close(curvature(outer, inner, plain), expected)
        except (RuntimeError, AssertionError, TypeError):
            continue  # torch itself cannot nest these two
        checked += 1
        try:
            assert_close(curvature(outer, inner, ours), expected, rtol=1e-5, atol=1e-7)
        except (RuntimeError, AssertionError) as error:
            is_forward_twice = outer.startswith("forward") and inner.startswith("forward")
            may_refuse = is_forward_twice or (outer, inner) == ("forward dual", "batched autograd")
            if not (may_refuse and isinstance(error, NotImplementedError)):
                wrong[outer, inner] = str(error)[:120]
    assert checked > 90
    assert not wrong, "\n".join(map(str, wrong.items()))
