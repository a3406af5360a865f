"""What a strategy does in the long run: how often it visits a state, and how soon it detects."""

import torch
from torch import Tensor

from .._base import InputError, limits, public, whole
from .._bindings import calls
from .functional import checked_moves, require_one_space, row_sums
from .space import Space, StateSpace

# The plain equations are singular where a chain falls apart into classes. A discounted solve is
# not, and each one shrinks the error by this leak times the moves that the chain takes to mix.
_LEAK, _SOLVES = 1e-9, 2
_NEVER_VISITED = 1e-14  # a share of the visits that those solves cannot tell from 0
_COPIES_IN_A_PRODUCT = 20  # an entry that is only copied costs less, and autograd does not keep it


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
    sigma, tail, head = given.cpu().double(), space._tail, space._head
    sums = row_sums(space, sigma)  # float32's rounding would act as a larger leak
    sigma = sigma / sums.where(sums > 0, 1).index_select(-1, tail)
    visits = (sums > 0).double()
    for _ in range(_SOLVES):
        # Solving for the change keeps the nearly singular direction out of the solve.
        flow = visits.index_select(-1, tail) * sigma
        change = (1 - _LEAK) * (torch.zeros_like(visits).index_add(-1, head, flow) - visits)
        visits = visits + space._resolve(sigma, change, 1 - _LEAK, transposed=True)
    return space._shares(visits.clamp_min(0)).to(given.device, given.dtype)


@public
def return_times(space: StateSpace, sigma: Tensor, horizon: int) -> Tensor:
    """Compute how the time from one arrival at each target to the next is distributed.

    It is differentiable, and ignores attack times, detection and sight.

    Args:
        space: A `StateSpace`.
        sigma: `[..., moves]`, the probability of each move.
        horizon: The longest time to give, in planned steps, up to 100,000.

    Returns:
        `[..., targets, horizon]`. Entry k is the long-run chance that k + 1 steps pass. What a row
        lacks of 1 is the chance of a longer time, and a target that is never visited has zeros.

    Raises:
        InputError: A tensor's shape does not fit the space, or the horizon is too long for it.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> sigma = rs.probabilities(space, torch.zeros(len(space.moves)))
        >>> rs.return_times(space, sigma, 100).shape
        torch.Size([10, 100])
    """
    sigma = checked_moves(require_one_space(space), sigma, "sigma")
    horizon, states = whole(horizon, "the horizon", most=limits.HORIZON), space._state_count
    longest = min(space._longest_move, horizon + 1)
    by_step = sigma.numel() // space._move_count * space._target_count
    by_step *= space._move_count + longest * states // _COPIES_IN_A_PRODUCT
    if horizon * by_step > limits.RETURN_ENTRIES:
        raise InputError(
            f"a horizon of {horizon:,} is too long for this space, whose limit is about "
            f"{limits.RETURN_ENTRIES // by_step:,}; use a coarser time unit or a smaller batch"
        )
    is_there = (space.state_vertex[:, None] == space.target_vertex).to(sigma)
    visits = frequencies(space, sigma).unsqueeze(-1) * is_there
    shares = visits.sum(-2, keepdim=True)
    leaving = torch.where(shares > _NEVER_VISITED, visits / shares.clamp_min(_NEVER_VISITED), 0)
    # For each target, the chance of each arrival to come: by its delay, and then by its state.
    delay = space.move_time.clamp_max(horizon + 1)
    tail = space.move_tail.to(sigma.device)
    place = ((delay - 1) * states + space.move_head).to(sigma.device)
    nothing, returned = torch.zeros_like(leaving), []
    coming = torch.cat([nothing] * longest, -2)
    for _ in range(horizon):
        coming = coming.index_add(-2, place, leaving.index_select(-2, tail) * sigma.unsqueeze(-1))
        arriving, later = coming.tensor_split([states], -2)
        returned.append((arriving * is_there).sum(-2))
        leaving, coming = arriving * (1 - is_there), torch.cat([later, nothing], -2)
    return torch.stack(returned, -1)


@public
def detection_time(space: StateSpace, sigma: Tensor) -> Tensor:
    """Compute the expected time from the start of each move until an attack is detected.

    It ignores attack times, and is differentiable. It is the basis of the objective of Klaška,
    Kučera, Musil and Řehák, AAMAS 2022.

    Args:
        space: A `StateSpace`.
        sigma: `[..., moves]`. Each state's probabilities must sum to 1, or be all 0.

    Returns:
        `[..., moves, targets]`, in steps. An entry is infinite, with no gradient, where detection
        is not certain to come.

    Raises:
        InputError: A tensor's shape does not fit the space.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> sigma = rs.probabilities(space, torch.zeros(len(space.moves)))
        >>> damage = space.target_cost * rs.detection_time(space, sigma)
        >>> damage.shape
        torch.Size([26, 10])
    """
    given = checked_moves(require_one_space(space), sigma, "sigma")
    sigma, tail, head = given.cpu().double(), space.move_tail, space.move_head
    if given.dtype == torch.float32:  # its rounding would act as a leak, and long waits magnify it
        sums = row_sums(space, sigma.detach()).index_select(-1, tail)
        sigma = sigma / sums.where((sums - 1).abs() < 1e-5, 1)
    chain = space._packed, space._for_kernel(sigma)
    sure = calls.sure_states(*chain, space._own_detection, space._state_count)
    targets = torch.cat([torch.arange(space._target_count), space.look_target])
    looks = targets, torch.cat([space.target_vertex, space.look_vertex])
    chances = sigma.new_zeros(space._target_count, space._vertex_count)
    chances = chances.index_put(looks, torch.cat([space.target_detection, space.look_chance]))
    missed = 1 - chances.index_select(-1, space.state_vertex)
    going_on = sigma.unsqueeze(-2) * (missed * sure).index_select(-1, tail)
    next_move = row_sums(space, going_on * space.move_time)
    on_arrival = space._resolve(going_on, next_move, 1.0, transposed=False)
    # A wait of some 1e16 moves cannot be told from an endless one, and may come out below 0.
    on_arrival = on_arrival.where(sure & ~(on_arrival < -0.5), torch.inf)
    times = space.move_time + on_arrival.index_select(-1, head)
    return times.transpose(-1, -2).to(given.device, given.dtype)
