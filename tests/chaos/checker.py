"""What clients were told, against what is stored. It knows the promise, and nothing of how it is kept."""

from collections import Counter, defaultdict
from itertools import zip_longest
from typing import NamedTuple


class Record(NamedTuple):
    diary: list
    stored: dict
    """By name, a study's status and trials."""
    other_readings: list
    journals: dict
    files_left: list
    runs: tuple = ((), ())
    """Those of a campaign that met the faults, and of one that did not."""


class _Told(NamedTuple):
    study: str
    key: str
    report: dict
    status: str


def complaints(record):
    """The cases of each kind."""
    found = defaultdict(list)
    for check in (_results, _ids, _budgets, _storage, _campaigns):
        for kind, case in check(record):
            found[kind].append(case)
    return dict(found)


def summary(record):
    statuses = Counter(told.status for told in _told(record))
    trials = [trial for _, trials in record.stored.values() for trial in trials]
    sent = Counter(note["key"] for note in record.diary if "said" in note)
    events = [event for journal in record.journals.values() for event in journal]
    return (
        f"{len(trials)} trials in {len(record.stored)} studies; answered {dict(statuses)}; "
        f"{sum(count > 1 for count in sent.values())} requests repeated; "
        f"{sum(fields.get('cause') == 'lost' for _, fields in events)} leases lost; "
        f"{sum((trial.error or '').startswith('lost') for trial in trials)} trials failed as lost; "
        f"{sum(trial.node is not None for trial in trials)} trials and {len(record.runs[0])} runs on Ray"
    )


def _told(record):
    said = {note["key"]: note["said"] for note in record.diary if "said" in note}
    for note in (note for note in record.diary if "heard" in note):
        for report, result in zip(said[note["key"]], note["heard"]["results"], strict=True):
            yield _Told(note["study"], note["key"], report, result["status"])


def _trials(record):
    return {(name, trial.id): trial for name, (_, trials) in record.stored.items() for trial in trials}


def _results(record):
    trials, recorded, carriers = _trials(record), Counter(), defaultdict(set)
    for note in record.diary:
        for report in (report for report in note.get("said", ()) if "values" in report):
            carriers[note["study"], report["id"], *report["values"].values()].add(note["key"])
    for told in _told(record):
        trial = trials.get(which := (told.study, told.report["id"]))
        is_stored = trial is not None and trial.state == "complete" and trial.values == told.report.get("values")
        recorded[which] += told.status == "recorded"
        has_ended = trial is not None and trial.state in ("complete", "failed")
        if not (is_stored if told.status == "recorded" else has_ended):
            yield "lost", f"{which} was answered {told.status}, and is stored as {trial}"
        if told.status == "duplicate" and is_stored and carriers[*which, *trial.values.values()] == {told.key}:
            yield "repeated", f"{which} was stored from a request that was answered duplicate"
    yield from (
        ("doubled", f"{which} was recorded {count} times") for which, count in recorded.items() if count > 1
    )
    for which, trial in trials.items():
        if record.stored[which[0]][0].spec["evaluator"]:  # which echoes its design
            if trial.state == "complete" and [*trial.values.values()] != [*trial.params.values()]:
                yield "invented", f"{which} has another design's values"
        elif trial.state == "complete" and (*which, *trial.values.values()) not in carriers:
            yield "invented", f"{which} has values that nobody sent"
    yield from (("refused", note["refused"]) for note in record.diary if "refused" in note)
    yield from (("unsent", name) for name in record.files_left)


def _ids(record):
    trials = _trials(record)
    for note in record.diary:
        for handout in note.get("heard", {}).get("trials", ()):
            trial = trials.get(which := (note["study"], handout["id"]))
            if trial is None or (trial.number, trial.params) != (handout["number"], handout["params"]):
                yield "reused", f"{which} was handed out as {handout}, and is stored as {trial}"
    designs = Counter((name, str(trial.params)) for (name, _), trial in trials.items())
    yield from (("reused", f"{design} has {count} trials") for design, count in designs.items() if count > 1)


def _budgets(record):
    for name, (status, trials) in record.stored.items():
        ended = sum(trial.state in ("complete", "failed") for trial in trials)
        if {ended, len(trials), status.counts.finished} != {status.spec["budget"]} or status.reason != "budget":
            yield "budget", f"{name} has {len(trials)} trials, and counts {status.counts}"


def _campaigns(record):
    for troubled, calm in zip_longest(*record.runs):
        if troubled != calm:
            yield "campaign", f"a run is {troubled!r:.300}, and without faults {calm!r:.300}"


def _storage(record):
    for name, journal in record.journals.items():
        results = Counter(
            fields["number"] for kind, fields in journal if kind == "Finished" and not fields["error"]
        )
        yield from (("doubled", f"the journal of {name} has trial {n} twice") for n in results if results[n] > 1)
    for reading in record.other_readings:
        for name in reading.keys() | record.stored.keys():
            readings = (each.get(name, (None, [])) for each in (reading, record.stored))
            for one, other in zip_longest(*([status, *trials] for status, trials in readings)):
                if one != other:
                    yield "split", f"{name} was read with {one}, and with {other}"
