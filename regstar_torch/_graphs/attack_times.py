"""How long attacks take, counted in the planned steps of a defender who may be late."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from .._base import Flags, Floats, Ints, limits

ON_TIME = Fraction(1)


def pace_of(late: float) -> Fraction:
    """The planned steps that are covered in one real step. A float would make 110 / 1.1 be 99.

    Its numbers fit the extension's, and it rounds down as the true one does at every legal time.
    """
    if not late:
        return ON_TIME
    pace, most = 1 / (1 + Fraction(str(late))), limits.TIME + 1
    near = max(pace, Fraction(1, most)).limit_denominator(most)
    if near <= pace or near == Fraction(1, most):
        return near
    # Take its lower neighbour among such fractions. Neighbours' cross products differ by 1.
    real = most - (most - pow(near.numerator, -1, near.denominator)) % near.denominator
    return Fraction((near.numerator * real - 1) // near.denominator, real)


@dataclass(frozen=True, eq=False)
class AttackTimes:
    """An attack on each target takes any whole time from `shortest` to `longest`, all alike.

    Both are -1 where they are unknown. A late defender covers the same planned step in several of
    those times, so scaling the two ends alone would give wrong chances.
    """

    shortest: Ints
    longest: Ints
    pace: Fraction = ON_TIME

    def __getitem__(self, targets: Ints | Flags) -> "AttackTimes":
        return replace(self, shortest=self.shortest[targets], longest=self.longest[targets])

    @cached_property
    def planned(self) -> Ints:
        """The planned steps within each shortest attack, and in a second row each longest."""
        return self.covered_in(np.array([self.shortest, self.longest]))

    def covered_in(self, times: Ints) -> Ints:
        return _scaled_down(times, self.pace)

    def lasting(self, steps: Ints) -> Ints:
        """How many of each target's attack times are long enough to reach these planned steps."""
        due = -_scaled_down(-np.minimum(steps, self.planned[1] + 1), 1 / self.pace)
        return (self.longest + 1 - np.maximum(due, self.shortest)).clip(min=0)

    def share_lasting(self, steps: Ints) -> Floats:
        return self.lasting(steps) / (self.longest + 1 - self.shortest)

    def chances(self, target: int) -> Floats:
        """That an attack on a target ends at each planned step, from its first to its last."""
        times = self[np.array([target])]
        lasting = times.lasting(np.arange(times.planned.min(), times.planned.max() + 2))
        return -np.diff(lasting) / lasting[0]


def _scaled_down(times: Ints, factor: Fraction) -> Ints:
    """Times a fraction, rounded down, with no overflow on the way."""
    if factor == 1:
        return times
    fits = int(np.abs(times).max(initial=0)) * factor.numerator < 2**63
    product = (times if fits else times.astype(object)) * factor.numerator
    return (product // factor.denominator).astype(np.int64)
