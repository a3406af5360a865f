"""Turns users' files into graphs. A new format goes here.

Each format gives a table of rows or a draft, and shared rules do the rest. Nothing needs torch.
"""

from .build import load_sites
from .load import holds_table, load_graph

__all__ = ["holds_table", "load_graph", "load_sites"]
