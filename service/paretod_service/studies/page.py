"""What a study's page draws. Its size is bounded, whatever the study's."""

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
from paretod.space.variables import Choice
from paretod_service.studies import views as views
from paretod_service.studies.requests import ViewQuery

PAGE_ROWS, REPORT_ROWS = 25, 500

_OF_A_KIND = 600  # points, in the whole study and again within the limits
_OF_A_CAUSE = 200  # failed trials
_ROLES = ("front", "dominated", "infeasible")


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
                "count": len(failed),
                "first": views.trial_view(failed[0]),
                "latest": [trial.number for trial in failed[-_OF_A_CAUSE:]],
            }
            for cause, failed in timeline.failures(trials)
        ],
        "imported": trials.imported,
    }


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
    roles = np.where(table.on_front, 0, np.where(table.feasible, 1, 2))
    roles[front] = 0
    picked = [_named(recommended)]
    for among in [table.complete] + [table.complete & allowed] * bool(query.where):
        best, *others = (np.flatnonzero(among & (roles == role)) for role in range(len(_ROLES)))
        picked += [thin_front(best, table.f, _OF_A_KIND), *(sample(each, _OF_A_KIND) for each in others)]
    numbers = np.unique(np.concatenate(picked))
    names = [*dict.fromkeys([*table.spec.objectives, *query.axis])]
    table.prepare([name for name in names if name in table.variables])
    return {
        "numbers": numbers.tolist(),
        "roles": [_ROLES[role] for role in roles[numbers]],
        "allowed": allowed[numbers].tolist(),
        "columns": {name: table.column(name)[numbers].tolist() for name in names},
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
    if by in ("trial.state", "trial.worker"):
        trials = (table.trials[number] for number in numbers)
        return _ranks(
            [f"{each.state} {each.feasible}" if by == "trial.state" else each.worker or "" for each in trials]
        )
    keys = table.column(by)[numbers]
    if by in table.variables and isinstance(choice := table.variables[by].variable, Choice) and not choice.ordered:
        known = ~np.isnan(keys)
        keys[known] = _ranks(choice.values)[keys[known].astype(np.int64)]
    return keys


def _ranks(values: list[Any]) -> FloatArray:
    """Numbers come before text."""
    keys = [(0, each, "") if isinstance(each, int | float) else (1, 0, str(each).casefold()) for each in values]
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([ranks[key] for key in keys], np.float64)
