"""Real algorithms on a simulated clock, where an evaluation takes a log-normal time of mean 1."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any, NamedTuple

import moocore
import numpy as np

import paretod
from paretod.algorithms import AlgorithmConfig
from paretod.arrays import FloatArray
from paretod.search import ProblemInfo, Task

SIGMA = 1.0


class Case(NamedTuple):
    algorithm: str
    problem: str
    objectives: int
    budget: int
    goal: float
    """A hypervolume, from 1.1 in every objective."""


def lognormal(generator: np.random.Generator, size: int) -> FloatArray:
    return generator.lognormal(-(SIGMA**2) / 2, SIGMA, size)


def volume(f: FloatArray) -> float:
    return float(moocore.hypervolume(moocore.filter_dominated(f), ref=1.1))


class Simulation:
    """With a study's defaults. With `slow_end`, the time grows tenfold along the front."""

    def __init__(self, case: Case, workers: int, seed: int, *, slow_end: bool = False, **options: Any) -> None:
        size = {"objectives": case.objectives} if case.objectives > 2 else {}
        self._problem = paretod.problem(case.problem, **size)
        setting = ProblemInfo(case.objectives, case.budget, any_units=True)
        method = AlgorithmConfig.resolve(case.algorithm, options, setting)
        self.search = method.start(Task(self._problem._encoding, case.objectives), seed)
        self._generator = np.random.default_rng([seed, 1])
        self._workers, self._slow_end = workers, slow_end
        self.times: list[float] = []
        self.f: list[FloatArray] = []

    def without_barrier(self) -> Iterator[None]:
        """A worker that ends gets the next design at once."""
        running = self._start(self._workers, 0.0)
        heapq.heapify(running)
        while True:
            now, ticket, f = heapq.heappop(running)
            self._finish(now, [ticket], f[None])
            yield
            heapq.heappush(running, *self._start(1, now))

    def with_barrier(self) -> Iterator[None]:
        """A round is a generation, or a design for each worker if that is more. The next waits for all of it."""
        now = 0.0
        while True:
            durations, tickets, f = zip(*self._start(max(self.search.ready(), self._workers), 0.0), strict=True)
            free = [now] * self._workers
            for duration in durations:
                heapq.heapreplace(free, free[0] + duration)
            self._finish(now := max(free), list(tickets), np.array(f))
            yield

    def time_to_reach(self, steps: Iterator[None], goal: float, most: int) -> float:
        """When the front of all results first has this hypervolume; infinity if `most` results do not."""
        checked = 0
        while checked < most:
            before = checked
            while len(self.f) < 1.2 * before + 100:
                next(steps)
            checked, f = len(self.f), np.array(self.f)
            if volume(f) >= goal:
                return self.times[bisect_left(range(checked), goal, before, key=lambda n: volume(f[: n + 1]))]
        return np.inf

    def _start(self, count: int, now: float) -> list[tuple[float, int, FloatArray]]:
        tickets, x = self.search.propose(count)
        f, _ = self._problem.evaluate(x)
        durations = lognormal(self._generator, count) * (10 ** f[:, 0].clip(0, 1) if self._slow_end else 1)
        return list(zip((now + durations).tolist(), tickets, f, strict=True))

    def _finish(self, now: float, tickets: list[int], f: FloatArray) -> None:
        self.search.observe(tickets, f, np.zeros(len(f)))
        self.times += [now] * len(f)
        self.f += list(f)
