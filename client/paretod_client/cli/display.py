"""What commands print. Results go to standard output, and everything else to standard error."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from paretod_client.records import Front, Status, Trial, flatten

STOPPING = "Stopping. Every result so far is kept, and the same command carries on."
START_OVER = "Give this one another name, or delete the old one and its results with --fresh."

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MOST_VARIABLES = 12  # in a table for people; CSV has them all


def harmless(text: str) -> str:
    """Keep a simulator's or a user's text from steering the terminal."""
    return _CONTROL.sub("?", text)


def say(message: str) -> None:
    print(harmless(message), file=sys.stderr, flush=True)


def show(text: str) -> None:
    print(harmless(text), flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns that never wrap or cut a value: numbers to the right, and text to the left."""
    body = list(rows)
    lines = [list(header), *([_cell(value) for value in row] for row in body)]
    columns = range(len(header))
    widths = [max(len(line[column]) for line in lines) for column in columns]
    textual = [any(isinstance(row[column], str) for row in body) for column in columns]
    return "\n".join(
        "  ".join((str.ljust if textual[at] else str.rjust)(line[at], widths[at]) for at in columns).rstrip()
        for line in lines
    )


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value).split("\n")[0]


def trial_table(trials: Sequence[Trial], spec: Mapping[str, Any], *, outcomes: bool = False) -> str:
    results = list(spec["objectives"] | spec["constraints"])
    variables = list(flatten(trials[0].params))
    shown = variables[:_MOST_VARIABLES]
    header = ["trial", *results, *shown]
    rows = []
    for trial in trials:
        params, values = flatten(trial.params), trial.values or {}
        row = [trial.id, *map(values.get, results), *map(params.get, shown)]
        state = "infeasible" if trial.feasible is False and trial.state == "complete" else trial.state
        rows.append([*row, state, trial.error] if outcomes else row)
    more = len(variables) - len(shown)
    text = table([*header, "state", "error"] if outcomes else header, rows)
    return text + (f"\n({more} more variables are in the CSV)" if more else "")


def show_front(front: Front, status: Status) -> None:
    if not front:
        show(f"The front is empty. {front.reason}")
        if front.least_violating:
            show(f"The least violating trials:\n{trial_table(front.least_violating, status.spec)}")
        return
    part = f", of which a well-spread {len(front)}" if len(front) < status.front_size else ""
    show(f"The front of {status.name} has {designs(status.front_size)}{part}:")
    show(trial_table(front, status.spec))


def designs(count: int) -> str:
    return "1 design" if count == 1 else f"{count} designs"


def state_of(status: Status) -> str:
    return f"{status.state} ({status.reason})" if status.reason else status.state


def progress_of(status: Status) -> str:
    budget = status.spec["budget"]
    return f"{status.counts.finished}/{budget}" if budget else str(status.counts.finished)
