"""The keys in a state dict that say which move each logit is for.

They are bytes held as floats, so that averaging state dicts or casting them keeps them whole.
"""

import torch
from torch import Tensor

MOVE_KEYS = "move_keys"
_BYTES = 8  # in a key
_BLUR = 8  # how far a long average in half precision may move a byte


def as_bytes(keys: Tensor) -> Tensor:
    """From a space's keys, a row for each move. Then come the places' checksum, and ones."""
    by_name, by_place = keys
    places = (by_place * torch.arange(1, 2 * len(by_place), 2)).sum(0, keepdim=True)
    rows = torch.cat([by_name, places]).view(torch.uint8).view(-1, _BYTES)
    return torch.cat([rows.float(), torch.ones(1, _BYTES)])


def order_in(stored: Tensor, keys: Tensor) -> Tensor | None:
    """Where each of a space's moves is among the stored ones, or None to load them as they are."""
    if stored.shape == keys.shape:  # as release 0.4 wrote them, which averaging blurred
        if stored.is_floating_point() or torch.allclose(stored.double(), keys.double(), rtol=0.01):
            return None
        stored = as_bytes(stored)
    present = as_bytes(keys)
    if stored.shape != present.shape or not stored[-1].all():  # as in a difference of two dicts
        return None
    stored = stored.float() / stored[-1]  # the weights of an average may not sum to 1
    if (stored - present).abs().max() < _BLUR:
        return None
    numbers = torch.stack([present, stored])[:, :-1].round().to(torch.uint8).view(torch.int64)
    (mine, theirs), (my_places, their_places) = numbers[:, :-1, 0], numbers[:, -1, 0]
    if my_places == their_places and not torch.isin(mine, theirs).any():  # only the names differ
        return None
    ours, others = mine.sort(), theirs.sort()
    if not torch.equal(ours.values, others.values) or not ours.values.diff().all():
        raise RuntimeError(
            "the state dict is for other moves: its graph or its memory sizes differ from this "
            f"strategy's. To load its logits as they are, remove its '{MOVE_KEYS}'"
        )
    return others.indices[ours.indices.argsort()]
