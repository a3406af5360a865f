"""Runs batches of restarts on threads or on any executor, and survives the loss of a worker."""

import contextlib
import sys
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import torch

from .._base import InputError, warn
from .._budget import Budget, Stopwatch
from .._objectives import is_from_objective
from .cluster import Cluster
from .recipe import Outcome, Problem, Recipe

Finished = list[tuple[Recipe, Outcome]]

_MOST_FAILURES_IN_A_ROW = 3  # for each worker
_LONGEST_TRIAL = 30.0  # seconds that a worker may take to start and answer


def run_batch(problem: Problem, recipes: list[Recipe], budget: Budget) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for recipe in recipes:
        if outcomes and budget.passed():
            break
        watch = Stopwatch()
        outcomes.append(problem.run(recipe, budget))
        outcomes[-1].seconds = watch.seconds
    return outcomes


class _Batch(NamedTuple):
    """Restarts that one worker has been given."""

    recipes: list[Recipe]
    budget: Callable[[], Budget]
    remote: bool


class Workers:
    """`threads` restarts run at once. The default is the executor's size, or else torch's."""

    def __init__(self, problem: Problem, threads: int | None, executor: Executor | None) -> None:
        self._problem, self._threads, self._executor = problem, threads, executor
        # Executor has no public size. These are where Dask and the standard pools keep theirs.
        client = getattr(executor, "_client", None)
        self._cluster = Cluster(client) if client else None
        self._size: int = getattr(executor, "_max_workers", None) or torch.get_num_threads()
        self._own_size = (
            min(threads or sys.maxsize, torch.get_num_threads()) if executor else self.count
        )
        self._own = ThreadPoolExecutor(self._own_size, "regstar")  # starts no thread until used
        self._running: dict[Future[list[Outcome]], _Batch] = {}
        self._failures = 0
        self._call_for_workers: Future[int] | None = None
        self._is_remote = executor is not None
        self._watch_cluster()

    @property
    def count(self) -> int:
        if self._executor is None:
            return self._threads or self._size
        if not self._is_remote:
            return self._own_size
        return self._threads or (max(self._cluster.threads, 1) if self._cluster else self._size)

    @property
    def busy(self) -> int:
        return len(self._running)

    def check_sendable(self, budget: Budget) -> None:
        """A user's function must reach the workers, which can fail on either side."""
        if not (self._is_remote and self._executor):
            return
        objective = self._problem.objective
        try:
            trial = self._executor.submit(bool, objective)
            if wait([trial], min(budget.seconds_left, _LONGEST_TRIAL)).done:
                trial.result()
        except Exception as error:
            raise InputError(
                f"the objective {objective.name} cannot be sent to a worker ({error!r}); define it "
                "at the top level of a module that the workers can import, or use no executor"
            ) from error

    def submit(self, recipes: list[Recipe], budget: Callable[[], Budget]) -> None:
        if self._is_remote and self._executor:
            try:
                future = self._executor.submit(run_batch, self._problem, recipes, budget())
            except Exception as error:
                self._give_up(repr(error))
        if not self._is_remote:
            future = self._own.submit(run_batch, self._problem, recipes, budget())
        self._running[future] = _Batch(recipes, budget, self._is_remote)

    def collect(self, seconds: float) -> Finished:
        """The restarts that end within this time. Lost ones come back as dropped."""
        finished: Finished = []
        done = wait(self._running, seconds, FIRST_COMPLETED).done
        self._watch_cluster()
        for future in done:
            if batch := self._running.pop(future, None):
                outcomes = self._outcomes(future, batch)
                outcomes += [Outcome() for _ in batch.recipes[len(outcomes) :]]
                finished += zip(batch.recipes, outcomes, strict=True)
        return finished

    def wind_down(self, budget: Budget) -> Finished:
        """Wait for the running restarts to hand in what they have."""
        finished: Finished = []
        while self._running and not budget.passed():
            finished += self.collect(min(budget.seconds_left, 1))
        return finished

    def close(self) -> None:
        for future in [*self._running, self._call_for_workers]:
            if future:
                future.cancel()
        if self._cluster:
            self._cluster.close()
        self._own.shutdown(wait=False)

    def _outcomes(self, future: Future[list[Outcome]], batch: _Batch) -> list[Outcome]:
        try:
            outcomes = future.result()
        except Exception as error:
            if not batch.remote or is_from_objective(error):
                raise
            count = len(batch.recipes)
            warn(f"a worker failed, and {count} of the restarts were lost: {error!r}")
            self._failures += 1
            if self._is_remote and self._failures >= _MOST_FAILURES_IN_A_ROW * self.count:
                self._give_up(repr(error))
            return []
        self._failures = 0
        return outcomes

    def _watch_cluster(self) -> None:
        if not (self._cluster and self._executor):
            return
        if self._cluster.is_lost:
            self._give_up("its scheduler is lost")
        elif self._cluster.threads:
            self._is_remote = True
        elif self._is_remote:
            warn("the cluster has no workers, so the search goes on in this process until it has")
            self._take_back()
            with contextlib.suppress(Exception):  # a waiting task makes an adaptive cluster grow
                self._call_for_workers = self._executor.submit(int)

    def _give_up(self, cause: str) -> None:
        warn(f"the executor no longer works ({cause}), so the search goes on in this process")
        if self._cluster:
            self._cluster.close()
            self._cluster = None
        self._take_back()

    def _take_back(self) -> None:
        self._is_remote = False
        for future, batch in list(self._running.items()):
            if batch.remote:
                future.cancel()
                del self._running[future]
                self.submit(batch.recipes, batch.budget)
