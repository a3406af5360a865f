"""When a piece of work must end."""

import math
import threading
import time


class Budget:
    """Some seconds from now, or the moment that `stop` is set.

    Work that is past its budget may still finish off, until `cutoff` seconds from now.
    """

    def __init__(
        self,
        seconds: float = math.inf,
        stop: threading.Event | None = None,
        cutoff: float = math.inf,
    ) -> None:
        now = time.monotonic()
        self._end, self._cutoff, self._stop = now + seconds, now + cutoff, stop

    @property
    def seconds_to_cutoff(self) -> float:
        return self._cutoff - time.monotonic()

    @property
    def seconds_left(self) -> float:
        if self._stop is not None and self._stop.is_set():
            return 0.0
        return max(0.0, self._end - time.monotonic())

    def passed(self) -> bool:
        return self.seconds_left == 0

    def share(self, part: float) -> "Budget":
        """An earlier budget, that leaves the rest of the time for later stages."""
        return Budget(part * self.seconds_left, self._stop, self.seconds_to_cutoff)
