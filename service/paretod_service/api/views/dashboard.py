"""What a study's page draws. Its size is bounded, whatever the study's."""

from typing import Any

import numpy as np

from paretod.analysis import timeline
from paretod.analysis.filters import meeting
from paretod.analysis.recommend import Recommended, recommend_from
from paretod.analysis.thinning import sample, thin_front
from paretod.analysis.trial_table import TrialTable
from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.selection.subset import well_spread
from paretod.space.variables import Choice
from paretod_service.api.bodies import ViewQuery
from paretod_service.api.views import studies as views

PAGE_ROWS, REPORT_ROWS = 25, 500

_OF_A_KIND = 600  # points, in the whole study and again within the limits
_ROLES = ("front", "dominated", "infeasible")


def study_page(sheet: TrialTable, query: ViewQuery, reason: str | None, now: float, rows: int) -> dict[str, Any]:
    allowed = meeting(sheet, query.where)
    front = sheet.front_among(allowed)
    advice = recommend_from(sheet, front, query.weight, query.target)
    listed = front if query.scope == "front" else np.flatnonzero(meeting(sheet, query.where, query.state))
    if rows > PAGE_ROWS:
        listed = listed[well_spread(sheet.f[listed], rows)]
    offset = min(query.offset, max(len(listed) - 1, 0) // rows * rows)
    page = _ordered(sheet, listed, query.sort, query.descending)[offset : offset + rows]
    return {
        "recommendation": views.recommendation(advice, reason),
        "points": _points(sheet, allowed, front, advice, query),
        "table": {
            "total": len(listed),
            "offset": offset,
            "trials": [views.trial_view(sheet.trials[n]) for n in page],
        },
        "timeline": [
            {"worker": worker, "spans": [*map(list, spans)]} for worker, spans in timeline.timeline(sheet, now)
        ],
        "failures": [
            {"count": count, "latest": views.trial_view(latest)} for count, latest in timeline.failures(sheet)
        ],
    }


def _points(
    sheet: TrialTable, allowed: BoolArray, front: IntArray, advice: Recommended, query: ViewQuery
) -> dict[str, Any]:
    roles = np.where(sheet.on_front, 0, np.where(sheet.feasible, 1, 2))
    roles[front] = 0
    named = [advice.trial, *(neighbour.trial for neighbour in advice.neighbours)]
    picked = [np.array([trial.number for trial in named if trial], np.int64)]
    for among in [sheet.complete] + [sheet.complete & allowed] * bool(query.where):
        best, *others = (np.flatnonzero(among & (roles == role)) for role in range(len(_ROLES)))
        picked += [thin_front(best, sheet.f, _OF_A_KIND), *(sample(each, _OF_A_KIND) for each in others)]
    numbers = np.unique(np.concatenate(picked))
    names = [*dict.fromkeys([*sheet.spec.objectives, *query.axis])]
    sheet.prepare([name for name in names if name in sheet.variables])
    return {
        "numbers": numbers.tolist(),
        "roles": [_ROLES[role] for role in roles[numbers]],
        "allowed": allowed[numbers].tolist(),
        "columns": {name: sheet.column(name)[numbers].tolist() for name in names},
        "of": int(sheet.complete.sum()),
    }


def _ordered(sheet: TrialTable, numbers: IntArray, by: str | None, descending: bool) -> IntArray:
    """Those without a value come last, either way."""
    if by is None:
        return numbers
    keys = _keys(sheet, numbers, by)
    return numbers[np.argsort(-keys if descending else keys, kind="stable")]


def _keys(sheet: TrialTable, numbers: IntArray, by: str) -> FloatArray:
    if by == "trial.number":
        return numbers.astype(np.float64)
    if by in ("trial.state", "trial.worker"):
        trials = (sheet.trials[number] for number in numbers)
        return _ranks(
            [f"{each.state} {each.feasible}" if by == "trial.state" else each.worker or "" for each in trials]
        )
    keys = sheet.column(by)[numbers]
    if by in sheet.variables and isinstance(choice := sheet.variables[by].variable, Choice):
        known = ~np.isnan(keys)
        keys[known] = _ranks(choice.values)[keys[known].astype(np.int64)]
    return keys


def _ranks(values: list[Any]) -> FloatArray:
    """Numbers come before text."""
    keys = [(0, each, "") if isinstance(each, int | float) else (1, 0, str(each).casefold()) for each in values]
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([ranks[key] for key in keys], np.float64)
