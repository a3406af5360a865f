"""Generated graphs as one batch of tensors."""

import numpy as np
import torch
from torch import Tensor

from .._base import public, whole
from .._graphs import USUAL_SHARE, sketch_of


@public
def generate_tensors(
    family: str,
    size: int,
    graphs: int,
    *,
    seed: int = 0,
    attack_time: int | None = None,
    attack_share: float = USUAL_SHARE,
) -> tuple[dict[str, Tensor], Tensor]:
    """Make graphs of a family as tensors, for a training step.

    Args:
        family: As for `generate`.
        size: Likewise.
        graphs: How many. Graph k is that of `generate` with the seed `seed * graphs + k`, so every
            seed gives new ones.
        seed: Which batch, such as the number of the step.
        attack_time: As for `generate`. Giving one is quicker.
        attack_share: Likewise.

    Returns:
        The keyword arguments of `SpaceBatch.from_tensors`, and each vertex's position as
        `[vertices, 2]`. The edges are sorted by tail and then head.

    Raises:
        InputError: The family is unknown, or a number is out of range.

    Examples:
        >>> tensors, position = rs.generate_tensors("lattice", 9, graphs=4)
        >>> rs.SpaceBatch.from_tensors(**tensors)
        SpaceBatch(4 graphs, 36 states, 96 moves, 36 targets)
    """
    first = whole(seed, "the seed", 0) * whole(graphs, "the number of graphs")
    made = [sketch_of(family, size, first + k, attack_time, attack_share) for k in range(graphs)]
    sketches = [sketch for sketch, _ in made]
    ptr = np.cumsum([0, *(len(sketch.cost) for sketch in sketches)])
    ends = [np.stack([each.tail, each.head]) + ptr[k] for k, each in enumerate(sketches)]
    arrays = {
        "edge_index": np.hstack(ends),
        "time": np.hstack([sketch.time for sketch in sketches]),
        "cost": np.hstack([sketch.cost for sketch in sketches], dtype=np.float32),
        "attack_time": np.hstack([times for _, times in made]),
        "ptr": ptr,
        "detection": np.full(ptr[-1], sketches[0].detection),
    }
    position = np.vstack([sketch.position for sketch in sketches], dtype=np.float32)
    return {name: torch.from_numpy(array) for name, array in arrays.items()}, torch.tensor(position)
