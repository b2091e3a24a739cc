"""What was run and what went wrong, in words."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from paretod.statistics.verdicts import fewest_runs
from paretod_client.records import Run
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import counted, shorten
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.tidy import MAX_CURVE_ROWS, holds_curves

_MAX_MESSAGES = 50
_LONGEST_MESSAGE = 2000
_MAX_LISTED = 10


class Failure(NamedTuple):
    runs: int
    message: str
    where: str


class Settings(NamedTuple):
    algorithm: str
    problems: str
    options: str


class Record(NamedTuple):
    size: str
    warnings: Sequence[str]
    failures: Sequence[Failure]
    """The commonest messages first."""
    settings: Sequence[Settings]
    versions: Mapping[str, str]
    spec: str
    statistics: str


def record_of(analysis: Analysis) -> Record:
    results = analysis.results
    sizes = {"algorithm": len(results.algorithms), "problem": len(results.problems), "run": results.max_runs}
    algorithms, problems, runs = (counted(number, noun) for noun, number in sizes.items())
    is_even = sum(results.planned_runs.values()) == math.prod(sizes.values())
    by_message = defaultdict(list)
    for run in results.runs:
        if run.error is not None:
            by_message[run.error].append(run)
    groups = sorted(by_message.items(), key=lambda group: (-len(group[1]), group[0]))
    return Record(
        f"{algorithms} on {problems}, {'' if is_even else 'up to '}{runs} each.",
        _warnings(results, sum(map(len, by_message.values())), len(groups)) + _doubts(analysis),
        [
            Failure(len(failed), shorten(message, _LONGEST_MESSAGE), _where(failed))
            for message, failed in groups[:_MAX_MESSAGES]
        ],
        _settings(results),
        {**results.versions, **{name: version(name) for name in ("scipy", "matplotlib")}},
        json.dumps(dict(results.spec), indent=2, ensure_ascii=False),
        _options(results.comparison.model_dump(exclude_none=True)),
    )


def _warnings(results: CampaignResults, failed: int, messages: int) -> list[str]:
    planned = sum(results.planned_runs.values())
    warnings = []
    if len(results.runs) < planned:
        warnings.append(f"This campaign is unfinished: {len(results.runs):,} of {planned:,} runs have ended.")
    if failed:
        warnings.append(f"{counted(failed, 'run')} failed. The statistics and figures leave failed runs out.")
    if messages > _MAX_MESSAGES:
        warnings.append(
            f"The commonest {_MAX_MESSAGES} of {messages:,} error messages are listed; runs.csv has all."
        )
    if not holds_curves(results):
        warnings.append(f"curves.csv is left empty, since it would have over {MAX_CURVE_ROWS:,} rows.")
    return warnings


def _doubts(analysis: Analysis) -> list[str]:
    """What the tables' numbers would hide."""
    doubts = []
    if infeasible := analysis.infeasible.total():
        pairs = [
            f"{algorithm} on {problem} ({runs})"
            for (algorithm, problem), runs in analysis.infeasible.items()
            if runs
        ]
        doubts.append(
            f"{counted(infeasible, 'run')} ended with no feasible design, which counts as the worst result: "
            f"{_listed(pairs, ', ')}."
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
            where = "" if len(short) == len(planned) else f" on {_listed([*short], ', ')}"
            warnings.append(
                f"With so few runs no test {family} can pass{where}, however large the difference, so its ties "
                f"say nothing. That takes at least {max(short.values())} runs."
            )
    return warnings


def _where(runs: Sequence[Run]) -> str:
    numbers = defaultdict(list)
    for run in sorted(runs, key=lambda run: (run.algorithm, run.problem, run.run)):
        numbers[f"{run.algorithm} on {run.problem}"].append(str(run.run))
    groups = [f"{pair}, run{'s' * (len(each) > 1)} {_listed(each, ', ')}" for pair, each in numbers.items()]
    return _listed(groups, "; ")


def _settings(results: CampaignResults) -> list[Settings]:
    """Each algorithm's options. Problems on which they are the same share a row."""
    rows = []
    for algorithm in results.algorithms:
        sharing = defaultdict(list)
        for problem in results.problems:
            if (algorithm, problem.label) in results.planned_runs:
                sharing[_options(results.settings.get((algorithm, problem.label), {}))].append(problem.label)
        for options, labels in sharing.items():
            rows.append(
                Settings(algorithm, "all" if len(labels) == len(results.problems) else ", ".join(labels), options)
            )
    return rows


def _options(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items())


def _listed(items: Sequence[str], separator: str) -> str:
    rest = len(items) - _MAX_LISTED
    return separator.join(items[:_MAX_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")
