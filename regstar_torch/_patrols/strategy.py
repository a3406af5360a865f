"""A trainable strategy, and the step from any logits to an exact patrol."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from .._base import ATTACKERS, InputError, as_percent, one_of, public, show, whole
from .._evaluator import (
    CUTS,
    MASKED,
    MASKING,
    Memory,
    Move,
    Stakes,
    StateSpace,
    exact_stakes,
    lesser,
    memory_sizes,
    probabilities,
    require_one_space,
    rval,
    sigmas_of,
)
from .._graphs import Attributes, Looks, PatrolGraph, game_of, with_stakes
from .._objectives import Protection, soft_value
from .move_keys import MOVE_KEYS, as_bytes, order_in
from .patrol import Patrol, patrol_of, require_patrol

_INITIAL_SPREAD = 2.0


@public
def to_patrol(
    space: StateSpace,
    logits: Tensor,
    *,
    attacker: str = "edge",
    cost: Tensor | None = None,
    detection: Tensor | None = None,
    sight: Tensor | None = None,
    cut: bool = True,
) -> Patrol:
    """Turn logits into a patrol with an exact value.

    A softmax never reaches 0, and the attacker can wait for the rarest move. So this cuts small
    probabilities, at the one of several thresholds that gives the highest value. It then keeps the
    set of states that protects best, of those that the walk never leaves.

    Args:
        space: A `StateSpace`.
        logits: `[..., moves]`.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        cost: `[targets]`, in place of the graph's. The patrol's graph then has these.
        detection: `[targets]`, likewise.
        sight: `[looks]`, likewise, in place of `space.look_chance`.
        cut: Whether small probabilities may be cut. Without, it is the strategy as it is.

    Returns:
        The patrol, or of several strategies the best one's.

    Raises:
        InputError: The logits do not fit the space or hold NaN, a figure is out of range, or
            attack times are unknown.

    Examples:
        >>> space = rs.StateSpace(rs.load_graph("example:office-1"))
        >>> len(rs.to_patrol(space, torch.zeros(len(space.moves))).transitions)
        26
    """
    sigmas = sigmas_of(require_one_space(space), logits)
    graph = _graph_with(space, exact_stakes(space, logits, Stakes(cost, detection, sight)))
    game = game_of(graph, space.late).with_attack_times()
    layout = space._layout if graph is space.graph else space._layout.in_game(game)
    objective = Protection(game, one_of(attacker, ATTACKERS, "attacker"))
    best = lesser(*(objective.settle(layout, row, CUTS if cut else [0]) for row in sigmas))
    return patrol_of(graph, best.chain, attacker, space.late)


def _graph_with(space: StateSpace, given: Stakes) -> PatrolGraph:
    if all(stake is None for stake in given):
        return space.graph
    own = space._own_cost, space._own_detection, space._own_sight
    cost, detection, sight = (
        b.numpy() if a is None else a.numpy() for a, b in zip(given, own, strict=True)
    )
    if max(cost.ndim, detection.ndim, sight.ndim) > 1:
        raise InputError(
            "a patrol has one graph, so cost, detection and sight have no leading axes"
        )
    looks = Looks(space.look_target.numpy(), space.look_vertex.numpy(), sight)
    return with_stakes(space.graph, cost, detection, looks)


@public
class Strategy(nn.Module):
    """A strategy with one logit for each move, as a module that any torch optimiser can train.

    Args:
        graph: The graph.
        memory: How many memory elements each vertex has: one number, or a mapping from vertex to
            number that defaults to 1.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.
        batch: Hold this many independent strategies. Every value then gains a first axis.
        moves: The moves to hold, as for `StateSpace`; by default all.
        late: Allow for trips and stops that take longer by this share, as 0.1 or "10%".

    Attributes:
        logits: The parameter, `[moves]` or `[batch, moves]`. It starts at random.
        space: The `StateSpace` that orders the moves.
        attacker: The attacker that its values are for.

    Raises:
        InputError: A move follows no edge, or the space is too large.

    Examples:
        >>> strategy = rs.Strategy(rs.load_graph("example:office-1"), memory=2)
        >>> optimizer = torch.optim.Adam(strategy.parameters(), lr=0.2, betas=(0.9, 0.95))
        >>> for _ in range(200):
        ...     optimizer.zero_grad()
        ...     (-strategy.soft_value(temperature=0.02)).backward()
        ...     optimizer.step()
        >>> strategy.to_patrol().value > 25
        True
    """

    def __init__(
        self,
        graph: PatrolGraph,
        memory: Memory = 1,
        *,
        attacker: str = "edge",
        batch: int | None = None,
        moves: Iterable[Move] | None = None,
        late: float | str = 0.0,
    ) -> None:
        super().__init__()
        self.attacker = one_of(attacker, ATTACKERS, "attacker")
        self.space = StateSpace(graph, memory, moves=moves, late=late)
        axes = () if batch is None else (whole(batch, "batch"),)
        self.logits = nn.Parameter(torch.empty(*axes, self.space._move_count))
        self.reset_parameters()

    @classmethod
    def from_patrol(
        cls,
        patrol: Patrol,
        memory: Memory | None = None,
        *,
        batch: int | None = None,
        only_used: bool = False,
    ) -> "Strategy":
        """Make a strategy that follows a patrol, to train it further.

        The moves that the patrol never makes are masked, with a logit between −10¹² and −10¹¹.
        They stay so under every optimiser of `torch.optim`, and under weight decay.

        Args:
            patrol: The patrol.
            memory: Memory sizes, which must be at least the patrol's own. Those are the default.
            batch: Hold this many copies.
            only_used: Leave the unused moves out of the space. That makes a step cheaper, and lets
                a large patrol fit.

        Returns:
            A strategy with the patrol's graph, attacker and lateness.

        Raises:
            InputError: The memory is smaller than the patrol's, or the space is too large.
        """
        sizes, moves = room_for([require_patrol(patrol)], memory, only_used)
        attacker, late = patrol.attacker, as_percent(patrol.late)
        strategy = cls(patrol.graph, sizes, attacker=attacker, batch=batch, moves=moves, late=late)
        strategy._follow([patrol])
        return strategy

    def _follow(self, patrols: Sequence[Patrol]) -> None:
        """Take the logits of one patrol, or of one for each member of the batch."""
        # Merely unlikely would not do: at a low temperature, a bad move outweighs any finite odds.
        tables, moves = (patrol.transitions for patrol in patrols), self.space.moves
        rows = [[math.log(table[m]) if m in table else MASKED for m in moves] for table in tables]
        with torch.no_grad():
            self.logits.copy_(torch.tensor(rows, dtype=torch.float64).squeeze(0))
        _guard_masks(self.logits)

    @property
    def graph(self) -> PatrolGraph:
        """The graph that it walks."""
        return self.space.graph

    def reset_parameters(self) -> None:
        """Draw new logits from torch's generator."""
        nn.init.normal_(self.logits, std=_INITIAL_SPREAD)

    def probabilities(self) -> Tensor:
        """Return sigma, with the shape of `logits` and in the order of `space.moves`."""
        return probabilities(self.space, self.logits)

    def soft_value(
        self,
        temperature: float | Tensor = 0.02,
        *,
        cost: Tensor | None = None,
        detection: Tensor | None = None,
        sight: Tensor | None = None,
    ) -> Tensor:
        """Return the smooth objective to maximise: a scalar, or `[batch]`.

        The function `soft_value` describes it, and `temperature`, `cost`, `detection` and `sight`.
        """
        stakes = {"cost": cost, "detection": detection, "sight": sight}
        return soft_value(self.space, self.logits, temperature, attacker=self.attacker, **stakes)

    def forward(self, *arguments: Any, **options: Any) -> Tensor:
        """Return `soft_value(*arguments, **options)`, for `torch.compile` and `torch.func`."""
        return self.soft_value(*arguments, **options)

    def rval(self) -> Tensor:
        """Return the paper's RVal in float64. It counts every move, however unlikely."""
        sigma = probabilities(self.space, self.logits.double())
        return rval(self.space, sigma, attacker=self.attacker)

    def to_patrol(self, index: int | None = None) -> Patrol:
        """Make the patrol with its exact value, as the function `to_patrol` does.

        Args:
            index: Of a batch, which strategy to take. The default is the best.

        Returns:
            The patrol.

        Raises:
            InputError: An index is given, and this is no batch.
        """
        if index is not None and self.logits.dim() == 1:
            raise InputError("this strategy is not a batch, so it takes no index")
        logits = self.logits if index is None else self.logits[index]
        return to_patrol(self.space, logits, attacker=self.attacker)

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(destination, prefix, keep_vars)
        destination[prefix + MOVE_KEYS] = as_bytes(self.space._move_keys())

    def _load_from_state_dict(
        self, state_dict: Any, prefix: str, *others: Any, **options: Any
    ) -> None:
        keys, logits = state_dict.pop(prefix + MOVE_KEYS, None), state_dict.get(prefix + "logits")
        if keys is not None and logits is not None:  # dicts from 0.1 have no keys
            order = order_in(keys.cpu(), self.space._move_keys())
            if order is not None and logits.shape[-1:] == order.shape:
                state_dict[prefix + "logits"] = logits.detach()[..., order]
        super()._load_from_state_dict(state_dict, prefix, *others, **options)
        _guard_masks(self.logits)

    def __setstate__(self, state: Attributes) -> None:
        super().__setstate__(state)
        _guard_masks(self.logits)

    def extra_repr(self) -> str:
        batch = f", batch={len(self.logits)}" if self.logits.dim() > 1 else ""
        return f"{self.space!r}, attacker={self.attacker!r}{batch}"


def room_for(
    patrols: Sequence[Patrol], memory: Memory | None, only_used: bool
) -> tuple[Memory, set[Move] | None]:
    """The memory and the moves of a space that holds all these patrols."""
    graph = patrols[0].graph
    needed = np.max([memory_sizes(graph, patrol.memory) for patrol in patrols], axis=0)
    if memory is None:
        memory = dict(zip(graph.vertices, needed.tolist(), strict=True))
    for short in np.flatnonzero(needed > memory_sizes(graph, memory)):
        raise InputError(
            f"the patrol needs {needed[short]} memory elements at {show(graph.vertices[short])}"
        )
    used = {move for patrol in patrols for move in patrol.transitions}
    return memory, used if only_used else None


class _MaskedLogits(nn.Parameter):
    """The mask is the logit itself, so that every function of the logits sees it. A separate table
    of flags would be lost by `rs.soft_value(space, strategy.logits)`, and by a state dict."""

    def norm(self, *arguments: Any, **options: Any) -> Tensor:
        """Without the masks. Adafactor's step is in proportion to this."""
        return self.masked_fill(_is_masked(self), 0).norm(*arguments, **options)


def _guard_masks(logits: nn.Parameter) -> None:
    """If these logits mask any move, keep that from setting a step's size or being worn away."""
    if not logits.is_meta and _is_masked(logits).any():
        logits.__class__ = _MaskedLogits
        if logits.requires_grad:
            logits.register_post_accumulate_grad_hook(_renew)


def _is_masked(logits: Tensor) -> Tensor:
    return (logits > MASKING[0]) & (logits < MASKING[1])


def _renew(logits: Tensor) -> None:
    """Undoes what weight decay did to the masks in the last step."""
    logits.data.masked_fill_(_is_masked(logits), MASKED)
