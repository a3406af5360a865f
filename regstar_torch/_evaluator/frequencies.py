"""How often a strategy visits each state, in the long run."""

import torch
from torch import Tensor

from .._base import public
from .._bindings import ResolventArguments, calls
from .functional import checked_moves, row_sums
from .space import Space

# The plain equations are singular where a chain falls apart into classes. A discounted solve is
# not, and each one shrinks the error by this leak times the moves that the chain takes to mix.
_LEAK, _SOLVES = 1e-9, 2


@public
def frequencies(space: Space, sigma: Tensor) -> Tensor:
    """Compute the long-run share of visits to each state, differentiably.

    It counts visits, not time. A move's share is that of the state it leaves, times its
    probability. If the strategy falls into parts that never meet, the walk begins at random.

    Args:
        space: A `StateSpace` or a `SpaceBatch`.
        sigma: `[..., moves]`, the probability of each move.

    Returns:
        `[..., states]`. The shares of each graph sum to 1.

    Raises:
        InputError: A tensor's shape does not fit the space.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> sigma = rs.probabilities(space, torch.zeros(len(space.moves)))
        >>> round(rs.frequencies(space, sigma).sum().item(), 4)
        1.0
    """
    given = checked_moves(space, sigma, "sigma")
    sigma, tail, head = given.cpu().double(), space.move_tail, space.move_head
    sums = row_sums(space, sigma)  # float32's rounding would act as a larger leak
    sigma = sigma / sums.where(sums > 0, 1).index_select(-1, tail)
    visits = (sums > 0).double()
    for _ in range(_SOLVES):
        # Solving for the change keeps the nearly singular direction out of the solve.
        flow = visits.index_select(-1, tail) * sigma
        change = (1 - _LEAK) * (torch.zeros_like(visits).index_add(-1, head, flow) - visits)
        chain = space._packed, space._ends, sigma
        visits = visits + calls.resolve(ResolventArguments(*chain, change, 1 - _LEAK, True))
    return space._shares(visits.clamp_min(0)).to(given.device, given.dtype)
