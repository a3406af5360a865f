"""Opens what earlier releases stored. Nothing else in the package knows of an older version."""

from . import pickles
from .documents import forget_false_bounds, newest_graph, newest_graphml, newest_patrol
