"""Trials as CSV."""

import csv
import io
from collections.abc import AsyncIterable, AsyncIterator, Mapping, Sequence

from paretod.spec import StudySpec
from paretod.study.trials import Trial
from paretod_client.records import flatten
from paretod_service.api.views import trial_view
from paretod_service.spreadsheets import cell

_LEADING = ("id", "number", "state", "feasible")
_TRAILING = ("error", "worker", "node", "folder", "started", "finished")
_CHUNK = 2**16


async def to_csv(trials: AsyncIterable[Trial], spec: StudySpec, results: Sequence[str]) -> AsyncIterator[str]:
    """A column for each variable and result under its own name, and ours starting with `trial.`."""
    variables = flatten({name: [0] * each.size if each.size else 0 for name, each in spec.variables.items()})
    text = io.StringIO()
    writer = csv.writer(text)
    leading, trailing = ([f"trial.{name}" for name in names] for names in (_LEADING, _TRAILING))
    writer.writerow(map(cell, [*leading, *variables, *results, *trailing]))
    async for trial in trials:
        view: Mapping[str, object] = trial_view(trial)
        theirs = [*flatten(trial.params).values(), *map((trial.values or {}).get, results)]
        writer.writerow(map(cell, [*map(view.get, _LEADING), *theirs, *map(view.get, _TRAILING)]))
        if text.tell() >= _CHUNK:
            yield text.getvalue()
            text.seek(0)
            text.truncate()
    yield text.getvalue()
