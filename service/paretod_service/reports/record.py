"""What was run and what went wrong, in words."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from paretod_service.reports.findings import Findings, Run
from paretod_service.reports.labels import counted, shorten
from paretod_service.reports.tidy import MOST_CURVE_ROWS, holds_curves

_MOST_MESSAGES = 50
_LONGEST_MESSAGE = 2000
_MOST_LISTED = 10


@dataclass(frozen=True, slots=True)
class Failure:
    message: str
    count: int
    where: str


@dataclass(frozen=True, slots=True)
class Settings:
    algorithm: str
    problems: str
    options: str


@dataclass(frozen=True, slots=True)
class Record:
    size: str
    warnings: Sequence[str]
    failures: Sequence[Failure]
    """The commonest messages first."""
    settings: Sequence[Settings]
    versions: Mapping[str, str]
    spec: str
    statistics: str


def record_of(findings: Findings) -> Record:
    sizes = {"algorithm": len(findings.algorithms), "problem": len(findings.problems), "run": findings.most_runs}
    algorithms, problems, runs = (counted(number, noun) for noun, number in sizes.items())
    is_even = sum(findings.planned_runs.values()) == math.prod(sizes.values())
    by_message = defaultdict(list)
    for run in findings.runs:
        if run.error is not None:
            by_message[run.error].append(run)
    groups = sorted(by_message.items(), key=lambda group: (-len(group[1]), group[0]))
    return Record(
        f"{algorithms} on {problems}, {'' if is_even else 'up to '}{runs} each.",
        _warnings(findings, sum(map(len, by_message.values())), len(groups)),
        [
            Failure(shorten(message, _LONGEST_MESSAGE), len(failed), _where(failed))
            for message, failed in groups[:_MOST_MESSAGES]
        ],
        _settings(findings),
        {**findings.versions, **{name: version(name) for name in ("scipy", "matplotlib")}},
        json.dumps(dict(findings.spec), indent=2, ensure_ascii=False),
        _options(findings.comparison.model_dump(exclude_none=True)),
    )


def _warnings(findings: Findings, failed: int, messages: int) -> list[str]:
    planned = sum(findings.planned_runs.values())
    warnings = []
    if len(findings.runs) < planned:
        warnings.append(f"This campaign is unfinished: {len(findings.runs):,} of {planned:,} runs have ended.")
    if failed:
        warnings.append(f"{counted(failed, 'run')} failed. The statistics and figures leave failed runs out.")
    if messages > _MOST_MESSAGES:
        warnings.append(
            f"The commonest {_MOST_MESSAGES} of {messages:,} error messages are listed; runs.csv has all."
        )
    if not holds_curves(findings):
        warnings.append(f"curves.csv is left empty, since it would have over {MOST_CURVE_ROWS:,} rows.")
    return warnings


def _where(runs: Sequence[Run]) -> str:
    numbers = defaultdict(list)
    for run in sorted(runs, key=lambda run: (run.algorithm, run.problem, run.run)):
        numbers[f"{run.algorithm} on {run.problem}"].append(str(run.run))
    places = [f"{place}, run{'s' * (len(each) > 1)} {_listed(each, ', ')}" for place, each in numbers.items()]
    return _listed(places, "; ")


def _settings(findings: Findings) -> list[Settings]:
    """Problems on which an algorithm has the same settings share a row."""
    rows = []
    for algorithm in findings.algorithms:
        sharing = defaultdict(list)
        for problem in findings.problems:
            if (algorithm, problem.label) in findings.planned_runs:
                sharing[_options(findings.settings.get((algorithm, problem.label), {}))].append(problem.label)
        for options, labels in sharing.items():
            rows.append(
                Settings(algorithm, "all" if len(labels) == len(findings.problems) else ", ".join(labels), options)
            )
    return rows


def _options(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items())


def _listed(items: Sequence[str], separator: str) -> str:
    rest = len(items) - _MOST_LISTED
    return separator.join(items[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")
