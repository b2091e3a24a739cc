"""Who changed a study, and how."""

from collections import Counter
from collections.abc import Iterable
from itertools import starmap
from typing import NamedTuple

from paretod.study import events

KEPT_ENTRIES = 50  # in a study's state. The journal has them all


class AuditEntry(NamedTuple):
    at: float
    by: str
    what: str


def describe(made: Iterable[events.Event]) -> str:
    """What the events of one command did, in a few words. Empty if there are none."""
    said, trials = list[str](), Counter[str]()
    for event in made:
        match event:
            case events.Revised():
                said.append("revised the spec")
            case events.LimitsChanged():
                said += (
                    f"lifted {name}" if to is None else f"set {name} to {to}" for name, to in event.changes.items()
                )
            case events.Paused():
                said.append("paused")
            case events.Resumed():
                said.append("resumed")
            case events.Excluded():
                trials["excluded"] += len(event.numbers)
            case events.Requeued():
                trials["retried"] += 1
            case events.Enqueued():
                trials["enqueued"] += 1
    return ", ".join([*said, *starmap(of_trials, trials.items())])


def of_trials(verb: str, count: int) -> str:
    return f"{verb} {count} trial{'s' * (count > 1)}"
