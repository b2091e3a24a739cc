"""What a study's page draws. Its size is bounded, whatever the study's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from paretod.analysis import timeline
from paretod.analysis.design_table import Tables
from paretod.analysis.filters import meeting
from paretod.analysis.recommend import Recommended, recommend_from
from paretod.analysis.thinning import sample, thin_front
from paretod.analysis.trial_table import TrialTable
from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.selection.subset import well_spread
from paretod.study.results import SEM_PREFIX
from paretod.study.trials import Estimate, Trial
from paretod_service.studies import views as views
from paretod_service.studies.requests import ViewQuery

PAGE_ROWS, REPORT_ROWS = 25, 500

_OF_A_KIND = 600  # points, in the whole study and again within the limits
_OF_A_CAUSE = 200  # failed trials
_CURVES = 6  # names of intermediate values
_SAMPLES, _NAMES = 100, 1000
_ROLES = ("front", "in doubt", "dominated", "outside", "lacks a value", "infeasible")
_FACTS: dict[str, Callable[[Trial], str | int]] = {
    "trial.state": lambda trial: f"{trial.state} {trial.aborted} {bool(trial.outside)} {trial.feasible}",
    "trial.worker": lambda trial: trial.worker or "",
    "trial.samples": lambda trial: trial.samples if isinstance(trial, Estimate) else 1,
}


def study_page(tables: Tables, query: ViewQuery, reason: str | None, now: float, rows: int) -> dict[str, Any]:
    trials, designs = tables
    allowed = meeting(designs, query.where)
    front = designs.front_among(allowed)
    recommended = recommend_from(designs, front, query.weight, query.target)
    table = designs if query.scope == "front" else trials
    listed = front if query.scope == "front" else np.flatnonzero(meeting(table, query.where, query.state))
    if rows > PAGE_ROWS:
        listed = _spread(table, listed, recommended, rows)
    offset = min(query.offset, max(len(listed) - 1, 0) // rows * rows)
    page = _ordered(table, listed, query.sort, query.descending)[offset : offset + rows]
    return {
        "revision": trials.revision,
        "told": _told_numbers(trials),
        "recommendation": views.recommendation(recommended, reason),
        "points": _points(designs, allowed, front, recommended, query),
        "table": {
            "total": len(listed),
            "offset": offset,
            "trials": [views.trial_view(table.trials[n]) for n in page],
        },
        "timeline": [
            {"worker": worker, "spans": [*map(list, spans)]} for worker, spans in timeline.timeline(trials, now)
        ],
        "failures": [
            {
                "cause": cause,
                "aborted": aborted,
                "count": len(failed),
                "first": views.trial_view(failed[0]),
                "latest": [trial.number for trial in failed[-_OF_A_CAUSE:]],
            }
            for cause, aborted, failed in timeline.failures(trials)
        ],
        "curves": _curves(trials),
        "imported": trials.imported,
    }


def design_page(tables: Tables, number: int) -> dict[str, Any]:
    """In a noisy study: the estimate for a trial's design, if it has one, and its latest samples."""
    trials, designs = tables
    design = trials.trials[number].design if 0 <= number < len(trials) else None
    complete = (trials.trials[each] for each in np.flatnonzero(trials.complete))
    samples = [each for each in complete if each.design == design and each.feasible is not None]
    estimate = next((designs.trials[each.number] for each in samples if designs.complete[each.number]), None)
    return {
        "estimate": estimate and views.trial_view(estimate),
        "samples": [*map(views.trial_view, samples[-_SAMPLES:])],
    }


def _told_numbers(table: TrialTable) -> list[str]:
    """The names that could become objectives, to judge by the latest trials."""
    latest = (table.trials[number].values or {} for number in np.flatnonzero(table.complete)[-PAGE_ROWS:])
    texts = {name for values in latest for name, value in values.items() if isinstance(value, str | bool)}
    return [name for name in table.results if name not in texts and not name.startswith(SEM_PREFIX)][:_NAMES]


def _curves(table: TrialTable) -> list[dict[str, Any]]:
    """Where there are too many names, those that abort rules read come first."""
    trials = [(trial, trial.progress or {}) for trial in timeline.reporting(table)]
    reported = {name for _, curves in trials for name in curves}
    names = sorted(reported, key=lambda name: (name not in table.spec.abort_rules.names, name))[:_CURVES]
    return [
        {
            "number": trial.number,
            "state": trial.state,
            "aborted": trial.aborted,
            "progress": {name: curves[name] for name in names if name in curves},
        }
        for trial, curves in trials
    ]


def _named(recommended: Recommended) -> IntArray:
    trials = [recommended.trial, *(neighbour.trial for neighbour in recommended.neighbours)]
    return np.array([trial.number for trial in trials if trial], np.int64)


def _spread(table: TrialTable, front: IntArray, recommended: Recommended, rows: int) -> IntArray:
    """At most `rows` of a front, in its order, with the recommended design and its neighbours."""
    if len(front) <= rows:
        return front
    named = _named(recommended)
    return front[np.isin(front, np.union1d(named, front[well_spread(table.f[front], rows - len(named))]))]


def _points(
    table: TrialTable, allowed: BoolArray, front: IntArray, recommended: Recommended, query: ViewQuery
) -> dict[str, Any]:
    outside = np.array([trial.outside is not None for trial in table.trials], np.bool_)
    lacking = np.array([trial.violation is None for trial in table.trials], np.bool_)
    tests = [table.on_front, table.in_doubt, table.feasible, outside, lacking]
    roles = np.select(tests, range(len(tests)), len(tests))
    roles[front] = 0
    picked = [_named(recommended)]
    for among in [table.complete] + [table.complete & allowed] * bool(query.where):
        best, *others = (np.flatnonzero(among & (roles == role)) for role in range(len(_ROLES)))
        picked += [thin_front(best, table.f, _OF_A_KIND), *(sample(each, _OF_A_KIND) for each in others)]
    numbers = np.unique(np.concatenate(picked))
    names = [*dict.fromkeys([*table.spec.objectives, *query.axis])]
    table.prepare([name for name in names if name in table.variables])
    estimates = [each for number in numbers if isinstance(each := table.trials[number], Estimate)]
    estimated = [name for name in names if estimates and name in table.spec.results]
    return {
        "numbers": numbers.tolist(),
        "roles": [_ROLES[role] for role in roles[numbers]],
        "allowed": allowed[numbers].tolist(),
        "columns": {name: table.column(name)[numbers].tolist() for name in names},
        "sems": {name: [each.sem[name] for each in estimates] for name in estimated},
        "samples": [each.samples for each in estimates] or None,
        "of": int(table.complete.sum()),
    }


def _ordered(table: TrialTable, numbers: IntArray, by: str | None, descending: bool) -> IntArray:
    """Those without a value come last, either way."""
    if by is None:
        return numbers
    keys = _keys(table, numbers, by)
    return numbers[np.argsort(-keys if descending else keys, kind="stable")]


def _keys(table: TrialTable, numbers: IntArray, by: str) -> FloatArray:
    if by == "trial.number":
        return numbers.astype(np.float64)
    if by in _FACTS:
        return _ranks([_FACTS[by](table.trials[number]) for number in numbers])
    keys = table.column(by)[numbers]
    if (choice := table.choice(by)) and not choice.ordered:
        known = ~np.isnan(keys)
        keys[known] = _ranks(choice.values)[keys[known].astype(np.int64)]
    return keys


def _ranks(values: list[Any]) -> FloatArray:
    """Numbers come before text."""
    keys = [(0, each, "") if isinstance(each, int | float) else (1, 0, str(each).casefold()) for each in values]
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([ranks[key] for key in keys], np.float64)
