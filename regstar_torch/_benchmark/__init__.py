"""`benchmark`: methods side by side on generated graphs, scored exactly."""

from .entry import BenchmarkRow, benchmark
from .tensors import generate_tensors
