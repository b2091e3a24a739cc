"""What was run and what went wrong, in words."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from paretod_client.records import Run
from paretod_service.reports.labels import counted, listed, shorten
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.tidy import MAX_CURVE_ROWS, holds_curves

_MAX_MESSAGES = 50
_LONGEST_MESSAGE = 2000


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


def record_of(results: CampaignResults, doubts: Sequence[str] = ()) -> Record:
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
        [*_warnings(results, sum(map(len, by_message.values())), len(groups)), *doubts],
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


def _where(runs: Sequence[Run]) -> str:
    numbers = defaultdict(list)
    for run in sorted(runs, key=lambda run: (run.algorithm, run.problem, run.run)):
        numbers[f"{run.algorithm} on {run.problem}"].append(str(run.run))
    groups = [f"{pair}, run{'s' * (len(each) > 1)} {listed(each, ', ')}" for pair, each in numbers.items()]
    return listed(groups, "; ")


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
