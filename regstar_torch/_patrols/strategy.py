"""A trainable strategy, and the step from any logits to an exact patrol."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from .._base import ATTACKERS, InputError, as_percent, one_of, public, show, whole
from .._evaluator import (
    MASKED,
    Memory,
    Move,
    StateSpace,
    memory_sizes,
    probabilities,
    require_one_space,
)
from .._graphs import PatrolGraph
from .._objectives import Protection, rval, sigmas_of, soft_value
from .patrol import Patrol, require_patrol

_MOVE_KEYS = "move_keys"
_INITIAL_SPREAD = 2.0


@public
def to_patrol(space: StateSpace, logits: Tensor, *, attacker: str = "edge") -> Patrol:
    """Cut small probabilities, choose the best closed class, and evaluate it exactly.

    The cut is the one of several that gives the highest value. Of a batch, the best is returned.
    """
    sigmas = sigmas_of(require_one_space(space), logits)
    one_of(attacker, ATTACKERS, "attacker")
    objective = Protection(space._layout.game.with_attack_times(), attacker)
    best = min((objective.settle(space._layout, row) for row in sigmas), key=lambda s: s.loss)
    return Patrol._of_chain(space.graph, best.chain, attacker, late=space.late)


@public
class Strategy(nn.Module):
    """A finite-memory strategy with one logit for each move, for any torch optimiser to train.

    With `batch`, it holds that many independent strategies, and every value gains a first axis.
    Logits start at random, from torch's generator. `memory`, `moves` and `late` are its space's.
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
        """A strategy that follows a patrol, with the patrol's memory sizes or larger ones.

        The moves that the patrol never makes are masked. With `only_used` they are left out of
        the space, which makes a step cheaper and lets a large patrol fit.
        """
        sizes, moves = room_for([require_patrol(patrol)], memory, only_used)
        strategy = cls(
            patrol.graph,
            sizes,
            attacker=patrol.attacker,
            batch=batch,
            moves=moves,
            late=as_percent(patrol.late),
        )
        strategy._follow([patrol])
        return strategy

    def _follow(self, patrols: Sequence[Patrol]) -> None:
        """Take the logits of one patrol, or of one for each member of the batch."""
        # Merely unlikely would not do: at a low temperature, a bad move outweighs any finite odds.
        rows = [
            [math.log(table[move]) if move in table else MASKED for move in self.space.moves]
            for table in (patrol.transitions for patrol in patrols)
        ]
        with torch.no_grad():
            self.logits.copy_(torch.tensor(rows, dtype=torch.float64).squeeze(0))

    @property
    def graph(self) -> PatrolGraph:
        return self.space.graph

    def reset_parameters(self) -> None:
        nn.init.normal_(self.logits, std=_INITIAL_SPREAD)

    def probabilities(self) -> Tensor:
        """Sigma, in the order of `space.moves`."""
        return probabilities(self.space, self.logits)

    def soft_value(
        self,
        temperature: float | Tensor = 0.02,
        *,
        cost: Tensor | None = None,
        detection: Tensor | None = None,
    ) -> Tensor:
        """The smooth objective to maximise. See the function `soft_value`."""
        return soft_value(
            self.space,
            self.logits,
            temperature,
            attacker=self.attacker,
            cost=cost,
            detection=detection,
        )

    def forward(self, *arguments: Any, **options: Any) -> Tensor:
        """The same as `soft_value`, for `torch.compile` and `torch.func.functional_call`."""
        return self.soft_value(*arguments, **options)

    def rval(self) -> Tensor:
        """The paper's RVal in float64. It counts every move, however unlikely."""
        sigma = probabilities(self.space, self.logits.cpu().double())
        return rval(self.space, sigma, attacker=self.attacker)

    def to_patrol(self, index: int | None = None) -> Patrol:
        """The exactly evaluated patrol: of a batch, the best one, or the one at `index`."""
        if index is not None and self.logits.dim() == 1:
            raise InputError("this strategy is not a batch, so it takes no index")
        logits = self.logits if index is None else self.logits[index]
        return to_patrol(self.space, logits, attacker=self.attacker)

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(destination, prefix, keep_vars)
        destination[prefix + _MOVE_KEYS] = self.space._move_keys()

    def _load_from_state_dict(
        self, state_dict: Any, prefix: str, *others: Any, **options: Any
    ) -> None:
        # Dicts from 0.1 have no keys, and those of averaged dicts mean nothing.
        keys, logits = state_dict.pop(prefix + _MOVE_KEYS, None), state_dict.get(prefix + "logits")
        own = self.space._move_keys()
        if (
            keys is not None
            and keys.dtype == own.dtype
            and keys.shape == own.shape
            and logits is not None
        ):
            order = _matching(own, keys.cpu())
            if order is not None and logits.shape[-1:] == order.shape:
                state_dict[prefix + "logits"] = logits.detach()[..., order]
        super()._load_from_state_dict(state_dict, prefix, *others, **options)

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


def _matching(own: Tensor, stored: Tensor) -> Tensor | None:
    """Where each move is among the stored ones, or None if they are in the same order."""
    renamed = torch.equal(own[1], stored[1]) and not torch.isin(own[0], stored[0]).any()
    if torch.equal(own[0], stored[0]) or renamed:
        return None
    mine, theirs = own[0].sort(), stored[0].sort()
    if not torch.equal(mine.values, theirs.values) or not mine.values.diff().all():
        raise RuntimeError(
            "the state dict is for other moves: its graph or its memory sizes differ from this "
            "strategy's. To load its logits as they are, remove its 'move_keys'"
        )
    return theirs.indices[mine.indices.argsort()]
