"""The soft value of a batch and its gradient, compiled by JAX. Attack times must be equal."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

import regstar_torch as rs
from regstar_torch._objectives.soft import JUMP


def step_of(
    space: rs.StateSpace, temperature: float, is_dense: bool, longest: int | None = None
) -> Callable[..., object]:
    """Each step of the clock is a dense product, or else a gather and a sum.

    With `longest`, each strategy comes with travel times of its own, up to that many steps.
    """
    tail, head, own = (part.numpy() for part in (space.move_tail, space.move_head, space.move_time))
    states, cost = len(space.states), space.target_cost.float().numpy()
    seen = (space.state_vertex[:, None] == space.target_vertex) * space.target_detection
    found, delays = seen.float().numpy(), np.arange(1, longest + 1) if longest else np.unique(own)

    def value(logits: jax.Array, time: jax.Array = own) -> jax.Array:
        delay_of = time - 1 if longest else delays.searchsorted(own)
        weights = jnp.exp(logits)
        sigma = weights / jax.ops.segment_sum(weights, tail, states)[tail]
        by_delay = jnp.zeros((len(delays), states, states)).at[delay_of, tail, head].set(sigma)

        def earlier(recent: jax.Array, _: None) -> tuple[jax.Array, None]:
            if is_dense:
                onward = jnp.einsum("dij,djt->it", by_delay, recent[delays - 1])
            else:
                onward = jax.ops.segment_sum(sigma[:, None] * recent[time - 1, head], tail, states)
            return jnp.concatenate([(found + (1 - found) * onward)[None], recent[:-1]]), None

        nothing = jnp.zeros((delays.max(), *found.shape))
        caught, _ = jax.lax.scan(earlier, nothing, length=int(space.target_attack_time.max()))
        leaking = jnp.eye(states) - (1 - JUMP) * by_delay.sum(0).T
        flow = jnp.linalg.solve(leaking, jnp.full(states, JUMP / states))[tail] * sigma
        gains = cost * (1 - caught[time - 1, head]) / (temperature * cost.max())
        return cost.max() * (1 - temperature * jax.nn.logsumexp(gains, b=flow[:, None]))

    compiled = jax.jit(jax.vmap(jax.value_and_grad(value)))
    return lambda *given: jax.block_until_ready(compiled(*given))
