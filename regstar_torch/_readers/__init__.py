"""Turns users' files into graphs. A new format goes here.

Each format gives a table of rows or a draft, and shared rules do the rest. Nothing needs torch.
"""

from .build import FAR_METRES, load_sites
from .columns import ROLES
from .load import holds_sites, load_graph
from .travel import METRICS

__all__ = ["FAR_METRES", "METRICS", "ROLES", "holds_sites", "load_graph", "load_sites"]
