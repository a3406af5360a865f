"""How a search's time limit is shared out."""

import math

from .budget import Budget, Stop, Stopwatch

_FIRST_SHARE, _FIRST_SECONDS = 0.05, 0.2  # for the result that stands until a restart ends
_FINISH_SHARE = 0.04  # for the final polish, or for restarts that use all the time to hand in
_LONGEST_RESTART = 0.3  # so that large problems get a few generations
_INTERRUPT_GRACE, _LONGEST_GRACE = 3.0, 60.0


class Timetable:
    """Counts from when it is made. The limit may be infinite.

    With `paced` restarts, each fits itself into the time it is given, and a polish follows them.
    """

    def __init__(self, limit: float, paced: bool) -> None:
        self.limit, self.paced = limit, paced
        self.closing = 0.0  # seconds kept free at the end, to make and write the result
        self.evaluation = 0.0  # the seconds for one exact value
        self._watch, self._stop = Stopwatch(), Stop()

    @property
    def elapsed(self) -> float:
        return self._watch.seconds

    @property
    def left(self) -> float:
        """Until the best so far must be made into the result."""
        return max(0.0, self.limit - self.elapsed - self.closing)

    @property
    def left_for_restarts(self) -> float:
        if self.limit == math.inf:
            return math.inf
        # A restart that is told to stop also needs one evaluation, to hand in what it has.
        return max(0.0, self.left - _FINISH_SHARE * self.limit * self.paced - self.evaluation)

    def for_first_result(self) -> Budget:
        seconds = max(_FIRST_SECONDS, _FIRST_SHARE * self.limit)
        return Budget(seconds, cutoff=seconds)

    def for_restarts(self) -> Budget:
        longest = _LONGEST_RESTART * self.limit if self.paced else math.inf
        return Budget(min(self.left_for_restarts, longest), self._stop, self.left)

    def stop_restarts(self, interrupted: bool = False) -> Budget:
        """Tell restarts in this process to hand in what they have. Returns the time to wait."""
        self._stop.set()
        grace = self.left if self.paced else _FINISH_SHARE * self.limit
        return Budget(_INTERRUPT_GRACE if interrupted else min(grace, _LONGEST_GRACE))

    def for_finish(self) -> Budget:
        return Budget(self.left - self.evaluation, cutoff=self.left)
