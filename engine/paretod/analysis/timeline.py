"""How the work went: who ran what and when, what trials reported meanwhile, and why they failed."""

import heapq
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from paretod.analysis.trial_table import TrialTable
from paretod.study.trials import Trial, TrialState

_SPANS, _GROUPS = 500, 50
_REPORTING = 12  # running trials, and as many ended ones
_LONGEST_CAUSE = 300
_FARM = re.compile(r"farm-[0-9a-f]{8}")  # it takes a new name each time that it starts
# Ids, addresses and numbers. An exit code is left, since it tells causes apart.
_INCIDENTAL = re.compile(r"\b(?:0x)?[0-9a-f]{8,}\b|(?<!with code )(?<!\d)[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")
_NO_CAUSE = re.compile(r".* exited with code \d+|Traceback \(most recent call last\):")


class Span(NamedTuple):
    started: float
    until: float
    number: int
    worker: str
    outcome: str
    """`complete`, `failed`, `aborted`, `pending` or `lost`."""


class Lane(NamedTuple):
    """A worker that runs several trials at once has several."""

    worker: str
    spans: list[Span]


class Failures(NamedTuple):
    cause: str
    """As the first of them put it."""
    aborted: bool
    trials: list[Trial]


def timeline(table: TrialTable, now: float) -> list[Lane]:
    """Of the latest trials."""
    lanes = defaultdict[str, list[list[Span]]](list)
    for span in sorted(heapq.nlargest(_SPANS, _spans(table, now), key=lambda span: span.until)):
        own = lanes["farm" if _FARM.fullmatch(span.worker) else span.worker]
        if (free := next((lane for lane in own if lane[-1].until <= span.started), None)) is None:
            own.append([span])
        else:
            free.append(span)
    return [Lane(worker, spans) for worker in sorted(lanes) for spans in lanes[worker]]


def _spans(table: TrialTable, now: float) -> Iterator[Span]:
    ran = (trial for trial in reversed(table.trials) if trial.started and trial.state is not TrialState.QUEUED)
    lost = {(loss.number, loss.started): loss for loss in table.lost}
    for trial in heapq.nlargest(_SPANS, ran, key=lambda trial: _until(trial, now)):
        if not trial.imported:
            lost.pop((trial.number, trial.started or 0), None)  # its worker was only late
            yield Span(trial.started or 0, _until(trial, now), trial.number, trial.worker or "", _outcome(trial))
    yield from (Span(loss.started, loss.at, loss.number, loss.worker or "", "lost") for loss in lost.values())


def _outcome(trial: Trial) -> str:
    if trial.aborted:
        return "aborted"
    if (trial.error or "").startswith("lost ") and trial.losses:
        return "lost"
    return (TrialState.COMPLETE if trial.state is TrialState.EXCLUDED else trial.state).value


def _until(trial: Trial, now: float) -> float:
    return now if trial.state is TrialState.PENDING else trial.finished or now


def reporting(table: TrialTable) -> list[Trial]:
    """Of the trials with intermediate values, those that have run the longest and those that ended last."""
    trials = [trial for trial in table.trials if trial.progress]
    running = (trial for trial in trials if trial.state is TrialState.PENDING)
    ended = (trial for trial in trials if trial.finished)
    return [
        *heapq.nsmallest(_REPORTING, running, key=lambda trial: trial.started or 0),
        *heapq.nlargest(_REPORTING, ended, key=lambda trial: trial.completion_index or 0),
    ]


def failures(table: TrialTable) -> list[Failures]:
    """The commonest first. Causes are alike if they differ only in numbers, unless they are abort rules."""
    groups: dict[str, Failures] = {}
    for trial in table.trials:
        if trial.state is TrialState.FAILED:
            cause = _cause(trial.error or "")
            kind = cause if trial.aborted else _INCIDENTAL.sub("0", cause)
            groups.setdefault(kind, Failures(cause, trial.aborted, [])).trials.append(trial)
    return heapq.nlargest(_GROUPS, groups.values(), key=lambda group: len(group.trials))


def _cause(error: str) -> str:
    """An error's first line, and its last if the first says no more than that something failed."""
    first, _, rest = error.strip().partition("\n")
    first, last = first[:_LONGEST_CAUSE].strip(), rest.rpartition("\n")[2][:_LONGEST_CAUSE].strip()
    return f"{first.removesuffix(':')}: {last}" if last and _NO_CAUSE.fullmatch(first) else first
