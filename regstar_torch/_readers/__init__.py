"""Turns users' files into graphs. A new format goes here.

Each format gives a table of rows or a draft, and shared rules do the rest. Nothing needs torch.
"""

from .build import load_sites
from .formats.tables import Opening, read_table, tidied
from .load import check_is_graph, holds_table, load_graph
from .numbers import Numbers
from .table import Table
from .visits import LogChoices, Visits, read_visits, visits_of
