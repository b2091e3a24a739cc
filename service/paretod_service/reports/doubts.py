"""Warnings of what the numbers in a report's tables would hide."""

import math
from collections import defaultdict
from collections.abc import Callable

from paretod.statistics.verdicts import fewest_runs
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import counted, listed


def doubts_of(analysis: Analysis) -> list[str]:
    doubts = []
    if infeasible := analysis.infeasible.total():
        pairs = [
            f"{algorithm} on {problem} ({runs})"
            for (algorithm, problem), runs in analysis.infeasible.items()
            if runs
        ]
        doubts.append(
            f"{counted(infeasible, 'run')} ended with no feasible design, which counts as the worst result: "
            f"{listed(pairs, ', ')}."
        )
    return doubts + _too_few_runs(analysis)


def _too_few_runs(analysis: Analysis) -> list[str]:
    results = analysis.results
    planned = defaultdict(list)
    for (_, problem), runs in results.planned_runs.items():
        planned[problem].append(runs)
    families: dict[str, Callable[[int], int]] = {"against the control": lambda algorithms: algorithms - 1}
    if analysis.tournaments:
        families["in the tables of all pairs"] = lambda algorithms: math.comb(algorithms, 2)
    warnings, sizes = [], {len(runs) for runs in planned.values()} - {1}
    for family, comparisons in families.items():
        needed = {size: fewest_runs(results.comparison, comparisons(size)) for size in sizes}
        short = {
            label: needed[len(runs)] for label, runs in planned.items() if max(runs) < needed.get(len(runs), 0)
        }
        if short:
            where = "" if len(short) == len(planned) else f" on {listed([*short], ', ')}"
            warnings.append(
                f"With so few runs no test {family} can pass{where}, however large the difference, so its ties "
                f"say nothing. That takes at least {max(short.values())} runs."
            )
    return warnings
