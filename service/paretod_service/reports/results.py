"""A campaign's results, as a report and `runs.csv` are made from them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from paretod.arrays import FloatArray
from paretod.campaign.report_options import ReportOptions
from paretod.campaign.sweeps import Variant
from paretod.statistics.options import Comparison
from paretod_client.records import RUN_FACTS, Run
from paretod_service.spreadsheets import cell


@dataclass(frozen=True)
class ProblemFacts:
    label: str
    objectives: int
    variables: int
    evaluations: int
    checkpoints: Sequence[int]
    """Numbers of evaluations, rising; empty if there are no curves."""
    true_front: Callable[[], FloatArray | None]
    reference: Sequence[float] | None = None
    """The hypervolume's reference point: in the problem's own signs, unless the objectives are normalised."""
    normalised: bool = False

    @property
    def reference_text(self) -> str:
        if self.reference is None:
            return ""
        values = [f"{value:.10g}" for value in self.reference]
        if len(values) > 3 and len(set(values)) == 1:
            values[1:-1] = ["..."]
        return f"({', '.join(values)})" + ", normalised" * self.normalised


@dataclass(frozen=True)
class CampaignResults:
    """All that a report is made from. Algorithms and problems go by their labels, which are users' text."""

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
    """With no feasible design, a run's distances are infinite and its hypervolume is 0."""
    fronts: Callable[[str, str, Sequence[int]], Sequence[FloatArray]]
    """Fetches the final feasible fronts of an algorithm's runs on a problem, in the order of the numbers given.

    Every objective is minimised, as in the true front. Only runs that did not fail are asked for.
    """
    options: ReportOptions = field(default_factory=ReportOptions)
    algorithm_variants: Mapping[str, Variant[Any]] = field(default_factory=dict)
    """Where in the spec each label comes from. One that is not here is shown as it is."""
    problem_variants: Mapping[str, Variant[Any]] = field(default_factory=dict)

    @property
    def max_runs(self) -> int:
        return max(self.planned_runs.values(), default=0)


def runs_csv_header(indicators: Iterable[str]) -> list[object]:
    return [cell(name) for name in ("algorithm", "problem", "run", *indicators, *RUN_FACTS)]


def runs_csv_row(run: Run, indicators: Iterable[str]) -> list[object]:
    """A row for `csv.writer`. An indicator that the run lacks is left empty."""
    values = (run.algorithm, run.problem, run.run, *map(run.indicators.get, indicators))
    return [cell(value) for value in (*values, *(getattr(run, name) for name in RUN_FACTS))]
