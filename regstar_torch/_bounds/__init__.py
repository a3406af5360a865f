"""Proofs that no strategy of one defender beats a bound. docs/internals/proofs.md has the argument."""

from .entry import Bound, upper_bound
from .prover import Prover

__all__ = ["Bound", "Prover", "upper_bound"]
