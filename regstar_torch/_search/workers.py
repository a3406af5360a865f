"""Runs batches of restarts on threads or on any executor, and survives the loss of a worker."""

from collections.abc import Callable
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from weakref import WeakSet

from .._base import warn
from .._budget import Budget, Stopwatch
from .direct.problem import Problem
from .recipe import Outcome, Recipe

Work = Callable[[Problem, Recipe, Budget], Outcome]
Finished = list[tuple[Recipe, Outcome]]

_MOST_FAILURES_IN_A_ROW = 3  # for each worker


def run_batch(work: Work, problem: Problem, recipes: list[Recipe], budget: Budget) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for recipe in recipes:
        if outcomes and budget.passed():
            break
        watch = Stopwatch()
        outcomes.append(work(problem, recipe, budget))
        outcomes[-1].seconds = watch.seconds
    return outcomes


class Workers:
    def __init__(self, work: Work, problem: Problem, count: int, executor: Executor | None) -> None:
        self.count = count
        self._work, self._problem = work, problem
        self._own = ThreadPoolExecutor(count, "regstar")  # starts no thread until it is used
        self._executor = executor or self._own
        self._running: dict[Future[list[Outcome]], list[Recipe]] = {}
        self._remote: WeakSet[Future[list[Outcome]]] = WeakSet()
        self._failures = 0

    @property
    def busy(self) -> int:
        return len(self._running)

    def submit(self, recipes: list[Recipe], budget: Budget) -> None:
        try:
            future = self._executor.submit(run_batch, self._work, self._problem, recipes, budget)
        except BrokenExecutor as error:
            if self._executor is self._own:
                raise
            self._work_here(error)
            self.submit(recipes, budget)
            return
        self._running[future] = recipes
        if self._executor is not self._own:
            self._remote.add(future)

    def collect(self, seconds: float) -> Finished:
        """The restarts that end within this time. Lost ones come back as dropped."""
        finished: Finished = []
        for future in wait(self._running, seconds, FIRST_COMPLETED).done:
            recipes = self._running.pop(future)
            outcomes = self._outcomes(future, len(recipes))
            outcomes += [Outcome() for _ in recipes[len(outcomes) :]]
            finished += zip(recipes, outcomes, strict=True)
        return finished

    def wind_down(self, budget: Budget) -> Finished:
        """Wait for the running restarts to hand in what they have."""
        finished: Finished = []
        while self._running and not budget.passed():
            finished += self.collect(budget.seconds_left)
        return finished

    def close(self) -> None:
        for future in self._running:
            future.cancel()
        self._own.shutdown(wait=False)

    def _outcomes(self, future: Future[list[Outcome]], count: int) -> list[Outcome]:
        try:
            outcomes = future.result()
        except Exception as error:
            if future not in self._remote:
                raise
            warn(f"a worker failed, and {count} of the restarts were lost: {error!r}")
            self._failures += 1
            if self._failures == _MOST_FAILURES_IN_A_ROW * self.count:
                self._work_here(error)
            return []
        self._failures = 0
        return outcomes

    def _work_here(self, error: Exception) -> None:
        warn(f"the executor no longer works ({error!r}), so the search goes on in this process")
        self._executor = self._own
