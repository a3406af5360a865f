"""Watches a Dask cluster, whose futures wait for ever if it has no workers or no scheduler."""

import contextlib
import threading
from typing import Any

from .._budget import Stopwatch

_POLL_SECONDS = 0.5
_SILENCE_SECONDS = 20.0  # after which the scheduler counts as lost


class Cluster:
    """Knows how many threads a Dask client has, and whether its scheduler still answers."""

    def __init__(self, client: Any) -> None:
        self._client, self._closed = client, threading.Event()
        self.threads = 0
        self._since_answer = Stopwatch()
        self._answered = threading.Event()
        # On a thread of its own, because a question to a lost scheduler can hang.
        threading.Thread(target=self._poll, daemon=True).start()
        while not self._answered.wait(_POLL_SECONDS) and not self.is_lost:
            pass

    @property
    def is_lost(self) -> bool:
        return self._client.status != "running" or self._since_answer.seconds > _SILENCE_SECONDS

    def close(self) -> None:
        self._closed.set()

    def _poll(self) -> None:
        while not self.is_lost:
            with contextlib.suppress(Exception):  # silence is what tells
                self.threads = sum(self._client.nthreads().values())
                self._since_answer = Stopwatch()
                self._answered.set()
            if self._closed.wait(_POLL_SECONDS):
                return
