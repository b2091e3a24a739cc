"""What a campaign has found: all that a report is made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from paretod.arrays import FloatArray
from paretod.statistics.options import Comparison


@dataclass(frozen=True, slots=True)
class Run:
    """Algorithms and problems go by their labels, which are users' text."""

    algorithm: str
    problem: str
    run: int
    """Counted from 1. Runs with one number on one problem share a seed, so they can be paired."""
    seed: int
    seconds: float | None
    error: str | None
    """Why it failed. A failed run has no indicators."""
    indicators: Mapping[str, float]
    """With no feasible design, a distance is infinite and a hypervolume is 0."""
    curves: Mapping[str, Sequence[float]]
    """Each indicator at the problem's checkpoints."""


@dataclass(frozen=True)
class ProblemFacts:
    label: str
    objectives: int
    variables: int
    evaluations: int
    checkpoints: Sequence[int]
    """Numbers of evaluations, rising; empty if there are no curves."""
    true_front: Callable[[], FloatArray | None]


@dataclass(frozen=True)
class Findings:
    name: str
    spec: Mapping[str, Any]
    """As it was submitted, in JSON's types."""
    settings: Mapping[tuple[str, str], Mapping[str, Any]]
    """For each algorithm and problem, the algorithm's name and every option's value."""
    versions: Mapping[str, str]
    """Of the software that made the runs. The report adds SciPy's and Matplotlib's."""
    algorithms: Sequence[str]
    problems: Sequence[ProblemFacts]
    indicators: Mapping[str, bool]
    """For each indicator's name, whether more is better."""
    comparison: Comparison
    """Its control, if it names one, is among the algorithms."""
    planned_runs: Mapping[tuple[str, str], int]
    """For each algorithm on each problem that it is to run on. A campaign that is unfinished has fewer."""
    runs: Sequence[Run]
    fronts: Callable[[str, str, Sequence[int]], Sequence[FloatArray]]
    """Fetches the final feasible fronts of an algorithm's runs on a problem, in the order of the numbers given.

    Every objective is minimised, as in the true front. Only runs that did not fail are asked for.
    """

    @property
    def most_runs(self) -> int:
        return max(self.planned_runs.values())
