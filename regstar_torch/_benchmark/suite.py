"""The benchmark's graphs, and the best values that are known on them.

Each is the highest exact value of any run so far: `solve` for up to a minute with several seeds.
For the signatures it is the proven optimum. Only the table reads them, and never the search.
"""

from typing import NamedTuple


class Case(NamedTuple):
    """A graph, by its name as an example."""

    best_known: float
    attacker: str = "edge"


SUITE = {
    "office-2": Case(66.4665),
    "grid-8-1": Case(78.8806),
    "signature-24-1": Case(100 / 7, "vertex"),
    "signature-60-2": Case(100 / 15, "vertex"),
    "complete-30-1": Case(27.1618),
    "star-40-1": Case(18.507),
    "tree-50-1": Case(10.1514),
    "lattice-49-1": Case(27.5857),
    "network-60-1": Case(27.9714),
    "hubs-60-1": Case(22.2357),
    "square-60-1": Case(13.1736),
    "towns-50-1": Case(14.8749),
    "uneven-50-1": Case(22.9485),
    "city-100-1": Case(26.5001),
}
