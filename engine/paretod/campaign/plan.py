"""A campaign with nothing left open. It is stored, so a later change of defaults leaves the campaign alone."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import orjson

from paretod import problems
from paretod.arrays import FloatArray
from paretod.campaign.spec import CampaignSpec, Indicator
from paretod.indicators import normalise
from paretod.study.spec import StudySpec
from paretod.validation import Model


class ProblemInstance(Model):
    """A problem, and how runs on it are made and measured."""

    label: str
    name: str
    options: dict[str, Any]
    """The options that differ from the problem's defaults."""
    study: StudySpec | None
    """If `name` is an operator's simulator: its variables, objectives and constraints."""
    objectives: int
    variables: int
    evaluations: int
    seed: int
    indicators: list[Indicator]
    checkpoints: list[int]
    reference: list[float] | None
    """The hypervolume's reference point, with every objective minimised."""
    normalise: bool
    corners: list[list[float]] | None = None
    """The best and the worst, with every objective minimised, if they are not the true front's."""
    front_points: int

    @property
    def signs(self) -> list[int]:
        return list(self.study.signs.values()) if self.study else [1] * self.objectives

    def true_front(self) -> FloatArray | None:
        front = None if self.study else problems.problem(self.name, **self.options).front(self.front_points)
        return front if front is None or self.corners is None else between(front, self.corners)

    def seed_of(self, run: int) -> int:
        """A run's seed, the same for every algorithm so that runs can be paired. It fits a spreadsheet's digits."""
        return int(digest([self.seed, self.name, self.options, run])[:12], 16)


class Experiment(Model):
    """An algorithm on a problem."""

    key: str
    """A digest of everything that affects the results, which labels do not."""
    label: str
    name: str
    options: dict[str, Any]
    contest: int
    runs: int


class RunId(NamedTuple):
    """One run of a cell."""

    key: str
    run: int

    def __str__(self) -> str:
        return f"{self.key}:{self.run}"


class Plan(Model):
    spec: CampaignSpec
    contests: list[ProblemInstance]
    cells: list[Experiment]
    """By problem, and then by algorithm."""

    @property
    def size(self) -> int:
        return self._starts[-1]

    @property
    def indicators(self) -> list[Indicator]:
        """The indicators that any problem has."""
        return list(dict.fromkeys(name for contest in self.contests for name in contest.indicators))

    def in_rounds(self) -> Iterator[RunId]:
        """All runs, with every cell's first run first, so that an unfinished campaign is a balanced one."""
        rounds = range(1, max(cell.runs for cell in self.cells) + 1)
        return (RunId(cell.key, run) for run in rounds for cell in self.cells if run <= cell.runs)

    def places(self, algorithm: str | None = None, problem: str | None = None) -> Iterator[range]:
        """The indices of the runs of each cell with these labels, counting through all cells in turn."""
        for cell, start in zip(self.cells, self._starts, strict=False):
            if algorithm in (None, cell.label) and problem in (None, self.contests[cell.contest].label):
                yield range(start, start + cell.runs)

    def at(self, index: int) -> tuple[Experiment, int]:
        """The cell and the run's number at an index."""
        cell = bisect_right(self._starts, index) - 1
        return self.cells[cell], index - self._starts[cell] + 1

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate((cell.runs for cell in self.cells), initial=0))


def between(front: FloatArray, corners: list[list[float]]) -> FloatArray:
    """The part of a front between the corners. They are rounded, so 1% of their range beyond still counts."""
    return np.asarray(front[(abs(normalise(front, corners) - 0.5) <= 0.51).all(axis=1)])


def digest(facts: object) -> str:
    return hashlib.blake2b(orjson.dumps(facts, option=orjson.OPT_SORT_KEYS), digest_size=8).hexdigest()
