"""How long an attack goes on before it is detected, for when the attack time is unknown."""

import torch
from torch import Tensor

from .._base import public
from .._bindings import ResolventArguments, calls
from .._evaluator import StateSpace, checked_moves, require_one_space, row_sums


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
    sure = calls.sure_states(space._packed, sigma, space.target_detection, space._state_count)
    found = (space.state_vertex == space.target_vertex[:, None]) * space.target_detection[:, None]
    going_on = sigma.unsqueeze(-2) * ((1 - found) * sure).index_select(-1, tail)
    next_move = row_sums(space, going_on * space.move_time)
    on_arrival = calls.resolve(
        ResolventArguments(space._packed, space._ends, going_on, next_move, 1.0, transposed=False)
    )
    # A wait of some 1e16 moves cannot be told from an endless one, and may come out below 0.
    on_arrival = on_arrival.where(sure & ~(on_arrival < -0.5), torch.inf)
    times = space.move_time + on_arrival.index_select(-1, head)
    return times.transpose(-1, -2).to(given.device, given.dtype)
