"""Arcs as arrays that are sorted by tail."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from .._base import Floats, Ints


def adjacency(count: int, tail: Ints, head: Ints, weight: Floats | Ints) -> csr_matrix:
    """The sparse matrix of arcs that are sorted by tail."""
    starts = np.searchsorted(tail, np.arange(count + 1)).astype(np.int32)
    entries = (weight.astype(np.float64), head.astype(np.int32), starts)
    return csr_matrix(entries, shape=(count, count))


def strong_components(count: int, tail: Ints, head: Ints) -> Ints:
    """Each node's strongly connected component, for arcs sorted by tail."""
    matrix = adjacency(count, tail, head, np.ones(len(tail)))
    matrix.sum_duplicates()  # with parallel arcs, SciPy's search may never return
    return connected_components(matrix, connection="strong")[1].astype(np.int64)
