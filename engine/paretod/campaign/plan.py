"""A campaign with nothing left open. It is stored, so a later change of defaults leaves the campaign alone."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple, Self

import numpy as np
import orjson
from pydantic import Field

from paretod import problems
from paretod.arrays import FloatArray
from paretod.campaign.measures import OURS
from paretod.campaign.spec import CampaignSpec
from paretod.campaign.sweeps import expand
from paretod.indicators import normalise
from paretod.study.spec import StudySpec
from paretod.validation import Model


class OwnIndicator(Model):
    """An indicator that is a plug-in."""

    name: str
    version: str | None
    more_is_better: bool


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
    indicators: list[str]
    """By their names in results."""
    checkpoints: list[int]
    reference: list[float] | None
    """The hypervolume's reference point, with every objective minimised."""
    normalise: bool
    corners: list[list[float]] | None = None
    """The best and the worst, with every objective minimised, if they are not the true front's."""
    front_points: int
    own_indicators: dict[str, OwnIndicator] = Field({})
    population: int | None = None
    """For the algorithms that state none."""
    version: str | None = None
    """Of its code, if it is a plug-in."""

    @cached_property
    def identity(self) -> str:
        """A digest of all that runs on it depend on, but for its code. How they are measured is no part of it."""
        terms = self.model_dump(include={"name", "options", "variables", "evaluations", "seed", "checkpoints"})
        study = self.study and self.study.model_dump(exclude={"objectives"}, exclude_defaults=True)
        return digest([terms, study, list(self.study.signs.items()) if self.study else self.objectives])

    @cached_property
    def measures(self) -> dict[str, str]:
        """For each indicator, the key that its values are stored under. It changes with all that they depend on.

        This is a stored format.
        """
        return {
            name: f"{name}@{digest([self.normalise, self.corners, *self._terms(name)])}" for name in self.indicators
        }

    def _terms(self, indicator: str) -> list[object]:
        if own := self.own_indicators.get(indicator):
            return [own.name, own.version, self.reference, self.front_points]
        if indicator == "hv":
            return [self.reference, self.normalise and not self.corners and self.front_points]
        return [self.front_points]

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
    """What its results are stored under. It stays for as long as nothing changes that affects its runs."""
    label: str
    name: str
    options: dict[str, Any]
    contest: int
    runs: int
    version: str | None = None
    """Of the algorithm's code, if it is a plug-in."""
    imported: list[int] = Field([])
    """If its runs were made elsewhere: the number that each had there."""
    aliases: dict[str, str] = Field({})
    """By a measure's key, the plain name that format 1 stored its values under."""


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
    has_plain_names: bool = True
    """Whether it was made by a release that stored values under their indicators' names."""

    @classmethod
    def loads(cls, stored: bytes) -> Self:
        plan = cls.model_validate_json(stored)
        if not plan.has_plain_names:
            return plan
        aliases = [{key: name for name, key in contest.measures.items()} for contest in plan.contests]
        return plan.with_cells(cell.model_copy(update={"aliases": aliases[cell.contest]}) for cell in plan.cells)

    def with_cells(self, cells: Iterable[Experiment]) -> Self:
        ordered = sorted(cells, key=lambda cell: cell.contest)
        return type(self)(
            spec=self.spec, contests=self.contests, cells=ordered, has_plain_names=self.has_plain_names
        )

    @property
    def size(self) -> int:
        return self._starts[-1]

    @property
    def algorithms(self) -> list[str]:
        """The labels of the spec's algorithms, and then of the imported ones."""
        imported = dict.fromkeys(cell.label for cell in self.cells if cell.imported)
        return [*(variant.label for variant in expand(self.spec.algorithms)), *imported]

    @property
    def indicators(self) -> dict[str, bool]:
        """The indicators that any problem has, and for each whether more is better."""
        return {
            name: (contest.own_indicators.get(name) or OURS[name]).more_is_better
            for contest in self.contests
            for name in contest.indicators
        }

    @property
    def plug_ins(self) -> dict[str, str]:
        """The version of each, by its name."""
        own = (each for contest in self.contests for each in contest.own_indicators.values())
        parts: list[Experiment | ProblemInstance | OwnIndicator] = [*self.cells, *self.contests, *own]
        return {part.name: part.version for part in parts if part.version}

    @cached_property
    def by_labels(self) -> dict[tuple[str, str], Experiment]:
        """The cells, by the labels of the algorithm and the problem."""
        return {(cell.label, self.contests[cell.contest].label): cell for cell in self.cells}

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
