"""What commands print. Results go to standard output, and everything else to standard error."""

import dataclasses
import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from paretod_client.records import Front, Recommendation, Status, Trial, flatten

STOPPING = "Stopping. Every stored result is kept, and the same command carries on."

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_HOW_TO_WIDEN = "To widen a bound and keep every result, edit the study file and add --revise to `run` or `create`."
_MAX_BOUNDS = 5
_MAX_VARIABLES = 12  # in a table for people; CSV has them all


def harmless(text: str) -> str:
    """Keep a simulator's or a user's text from steering the terminal."""
    return _CONTROL.sub("?", text)


def say(message: str) -> None:
    print(harmless(message), file=sys.stderr, flush=True)


def show(text: str) -> None:
    print(harmless(text), flush=True)


def as_json_text(records: Any) -> str:
    return json.dumps(records, indent=2, default=dataclasses.asdict)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns that never wrap or cut a value: numbers to the right, and text to the left."""
    body = list(rows)
    lines = [list(header), *([_cell(value) for value in row] for row in body)]
    columns = range(len(header))
    widths = [max(len(line[at]) for line in lines) for at in columns]
    aligns = [str.ljust if any(isinstance(row[at], str) for row in body) else str.rjust for at in columns]
    return "\n".join("  ".join(aligns[at](line[at], widths[at]) for at in columns).rstrip() for line in lines)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value).split("\n")[0]


def trial_table(trials: Sequence[Trial], spec: Mapping[str, Any], *, outcomes: bool = False) -> str:
    results = list(spec["objectives"] | spec["constraints"])
    counted = ["samples"] * any(trial.samples for trial in trials)
    flat = [flatten(trial.params) for trial in trials]
    places = {name: place for place, name in enumerate(spec["variables"])}
    named = dict.fromkeys(
        name for design in flat for name in design if name not in results
    )  # a design may lack some
    variables = sorted(named, key=lambda name: places.get(name, places.get(name.rpartition("[")[0], len(places))))
    shown = variables[:_MAX_VARIABLES]
    header = ["trial", *results, *counted, *shown]
    rows = []
    for trial, params in zip(trials, flat, strict=True):
        values = params | _results_of(trial)
        row = [trial.id, *map(values.get, results), *[trial.samples] * len(counted), *map(params.get, shown)]
        state = "infeasible" if trial.feasible is False and trial.state == "complete" else trial.state
        state = "outside" if trial.outside and trial.state == "complete" else "aborted" if trial.aborted else state
        rows.append([*row, state, trial.error] if outcomes else row)
    more = len(variables) - len(shown)
    text = table([*header, "state", "error"] if outcomes else header, rows)
    return text + (f"\n({more} more variables are in the CSV)" if more else "")


def _results_of(trial: Trial) -> dict[str, Any]:
    """Those that are estimates come as text, with their standard errors."""
    values = dict(trial.values or {})
    for name, sem in (trial.sem or {}).items():
        if name not in trial.params and values.get(name) is not None:
            values[name] = f"{_cell(values[name])} ± {'?' if sem is None else f'{sem:.2g}'}"
    return values


def show_front(front: Front, status: Status, *, is_limited: bool = False) -> None:
    if not front:
        show(f"The front is empty. {front.reason}")
        if front.least_violating:
            show(f"The least violating trials:\n{trial_table(front.least_violating, status.spec)}")
        return
    part = f", of which a well-spread {len(front)}" if len(front) < status.front_size else ""
    whole = f"The front of {status.name} has {designs(status.front_size)}{part}:"
    show(f"{designs(len(front))} from the front within the limits:" if is_limited else whole)
    show(trial_table(front, status.spec))


def show_recommendation(trial: Trial, recommendation: Recommendation, status: Status) -> None:
    how = {"knee": "the knee", "weights": "the best under the weights", "target": "the best for the target"}
    show(f"Trial {trial.id} is {how[recommendation.by]}, of {designs(recommendation.candidates)}:")
    results = _results_of(trial)
    values = {name: results[name] for name in status.spec["objectives"] | status.spec["constraints"]}
    named = values | flatten(trial.params)
    show("\n".join(f"  {name:<{max(map(len, named))}}  {value}" for name, value in named.items()))
    if trial.samples:
        samples = "1 sample" if trial.samples == 1 else f"{trial.samples} samples"
        show(f"Its results are estimates from {samples}, with their standard errors.")
    for each in recommendation.neighbours:
        gains, losses = (
            ", ".join(f"{amount:.3g} in {name}" for name, amount in amounts.items())
            for amounts in (each.gains, each.losses)
        )
        show(f"Its neighbour {each.id} gains {gains}, and gives up {losses}.")


def bounds_advice(status: Status) -> list[str]:
    advice, rest = [each["advice"] for each in status.pressed_bounds], len(status.pressed_bounds) - _MAX_BOUNDS
    more = [f"The front presses on {rest} more; `status --json` lists all."] * (rest > 0)
    return advice and [*advice[:_MAX_BOUNDS], *more, _HOW_TO_WIDEN]


def failures_of(status: Status) -> str:
    """A trial that an abort rule ended is no sign of trouble, so it is counted apart."""
    return f"{status.counts.failed - status.aborted} failed" + f", {status.aborted} aborted" * bool(status.aborted)


def designs(count: int) -> str:
    return "1 design" if count == 1 else f"{count} designs"


def state_of(status: Status) -> str:
    return f"{status.state} ({status.reason})" if status.reason else status.state


def progress_of(status: Status) -> str:
    budget = status.spec["budget"]
    return f"{status.counts.finished}/{budget}" if budget else str(status.counts.finished)
