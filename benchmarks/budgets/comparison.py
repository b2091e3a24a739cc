"""The tables of docs/small-budgets.md. Each cell is from the runs that are kept, and empty if there are none."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.budgets.cases import SET_ASIDE, TUNING
from benchmarks.budgets.results import Entrant, Results
from benchmarks.budgets.runs import Run
from benchmarks.budgets.structured import STRUCTURED
from benchmarks.speed import table

# A run of 100 trials is read off the start of one of 300. Only the last repeats of a noisy study would differ.
AUTO, RELEASE, TPE, PYMOO = (Entrant(name, 300) for name in ("auto", "release", "optuna-tpe", "pymoo-nsga2"))
PARALLEL, BOTORCH = Entrant("auto,out=16", 160), Entrant("qlognehvi", 100, seeds=3)
_LONG = [each._replace(trials=1000) for each in (AUTO, RELEASE)]
_IN_OPTUNA, _FIRST_SIX = Entrant("optuna-paretod", 100), [*SET_ASIDE][:6]
_ON_STRUCTURED = [Entrant(name, 100, seeds=20) for name in ("auto", "optuna-tpe", "optuna-tpe-group", "random")]


def runs() -> Iterator[Run]:
    for names, entrants in (
        (SET_ASIDE, (AUTO, RELEASE, TPE, PYMOO, PARALLEL)),
        (_FIRST_SIX, [_IN_OPTUNA]),
        (STRUCTURED, _ON_STRUCTURED),
        (SET_ASIDE, (BOTORCH, *_LONG)),
        (TUNING, (AUTO, RELEASE, TPE, PYMOO, *_LONG)),
    ):
        yield from (run for name in names for entrant in entrants for run in entrant.runs(name))


def print_all(results: Results) -> None:
    for names in (SET_ASIDE, TUNING):
        print_gaps(results, [*names], [AUTO, RELEASE, BOTORCH, TPE, PYMOO], 100)
        print_gaps(results, [*names], [AUTO, RELEASE, TPE, PYMOO], 300)
        print_gaps(results, [*names], _LONG, 1000)
    print_gaps(results, _FIRST_SIX, [_IN_OPTUNA, TPE], 100)
    _print_costs(results)
    _print_structured(results)


def print_gaps(results: Results, cases: Sequence[str], entrants: Sequence[Entrant], trials: int) -> None:
    table.heading(f"The median gap in % after {trials} trials", "Problem", *(each.contender for each in entrants))
    for name in cases:
        table.row(name, *(_figure(100 * _median(results.gaps(name, each, trials))) for each in entrants))


def _print_costs(results: Results) -> None:
    columns = "Seconds for 100", "qLogNEHVI's", "Its runs", "First feasible", "The release's", "Gap at 140, 16 out"
    table.heading("Medians of auto", "Problem", *columns)
    for name in SET_ASIDE:
        seconds = [_median(results.by_seed(name, each, "seconds")) for each in (AUTO, BOTORCH)]
        firsts = [_median(results.by_seed(name, each, "first feasible")) for each in (AUTO, RELEASE)]
        parallel = 100 * _median(results.gaps(name, PARALLEL, 140))
        table.row(name, *map(_figure, (*seconds, len(results.gaps(name, BOTORCH, 100)), *firsts, parallel)))


def _print_structured(results: Results) -> None:
    title = "Hypervolume after 100 trials in % of the best known, as median (quartiles); p against the better TPE"
    table.heading(title, "Problem", *(each.contender for each in _ON_STRUCTURED), "p")
    for name in STRUCTURED:
        volumes = [100 * (1 - np.array(results.by_seed(name, each, "gap 100"))) for each in _ON_STRUCTURED]
        spreads = ("{:.1f} ({:.1f} to {:.1f})".format(*np.quantile(each, (0.5, 0.25, 0.75))) for each in volumes)
        table.row(name, *spreads, f"{mannwhitneyu(volumes[0], max(volumes[1:3], key=np.median)).pvalue:.1g}")


def _median(values: Sequence[float]) -> float:
    return float(np.median(values)) if values else np.nan


def _figure(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.3g}"
