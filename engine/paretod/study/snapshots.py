"""A study's state as it is saved, so that its journal need not be replayed from the start."""

import math
from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import orjson

from paretod.state import State, dumps, loads
from paretod.study import events, format1
from paretod.study.audit import AuditEntry
from paretod.study.config import read_spec, read_stored, stored_form, stored_spec
from paretod.study.revisions import Revision
from paretod.study.spec import Limits
from paretod.study.state import PAGE, StudyState, new_archive
from paretod.study.trials import Loss, Trial

_standing = attrgetter("state", "imported", "aborted")


class Snapshot(NamedTuple):
    head: bytes
    pages: dict[int, bytes]


def take(state: StudyState) -> Snapshot:
    """Its pages are those that changed since the last snapshot; lay them over the earlier ones."""
    pages = {
        page: orjson.dumps([trial.row() for trial in state.trials[page * PAGE : (page + 1) * PAGE]])
        for page in state.pages_since(state.saved_at)
    }
    state.saved_at = state.changes
    head = {
        "trials": len(state.trials),
        "limits": stored_form(state.limits),
        **state.archive.save(),
        "result_names": list(state.result_names),
        "reported_names": list(state.reported_names),
        "pause": state.pause and {"reason": state.pause.reason, "detail": state.pause.detail},
        "stall": state.stall,
        "watched_since": state.watched_since,
        "lost": [*map(list, state.lost)],
        "failures_in_a_row": state.failures_in_a_row,
        "last_error": state.last_error,
        "farm": state.farm,
        "versions": [state.versions.latest, state.versions.files, list(state.versions.counts)],
        "search_log": state.search_log.save(),
        "pending": [trial.number for trial in state.pending],
        "requeued": [trial.number for trial in state.queue.requeued],
        "revisions": [*map(list, state.revisions)],
        "audit": [*map(list, state.audit)],
        "specs": _specs(state) if state.earlier_specs else None,
    }
    return Snapshot(dumps({"ledger": head}), pages)


def _specs(state: StudyState) -> str:
    """As text, since they hold users' names, which must not pass for the mark of an array."""
    return orjson.dumps(
        [[*map(stored_spec, state.earlier_specs)], state.config.revisable(), state.implied]
    ).decode()


def restore(state: StudyState, snapshot: Snapshot) -> Callable[[], bytes] | None:
    """Fill a new state. A snapshot of format 1 holds a search, and gives a maker of its checkpoint."""
    whole = loads(snapshot.head)
    head, trials = whole["ledger"], state.trials
    for page in range(math.ceil(head["trials"] / PAGE)):
        trials += map(Trial.from_row, orjson.loads(snapshot.pages[page]))
    if len(trials) != head["trials"]:
        raise ValueError(f"the pages hold {len(trials)} trials of {head['trials']}")
    if "search" not in whole:
        _restore_format2(state, head)
    for (trial_state, imported, aborted), count in Counter(map(_standing, trials)).items():
        state.counts[trial_state] += count
        state.imported[trial_state] += count * imported
        state.aborted += count * aborted
    state.imported = +state.imported
    state.index(trials[number] for number in head["requeued"])
    state.archive = new_archive(state.spec)
    state.archive.restore(head, trials)
    state.stall, state.watched_since = head["stall"], head["watched_since"]
    state.lost.extend(map(Loss._make, head["lost"]))
    state.limits = read_stored(Limits, head["limits"])
    state.result_names = dict.fromkeys(head["result_names"])
    state.pause = head["pause"] and events.Paused(head["pause"]["reason"], head["pause"]["detail"])
    state.failures_in_a_row, state.last_error = head["failures_in_a_row"], head["last_error"]
    state.farm = head["farm"]
    state.pending = dict.fromkeys(trials[number] for number in head["pending"])
    state.next_expiry = -math.inf
    return format1.migrate(whole, state) if "search" in whole else None


def _restore_format2(state: StudyState, head: State) -> None:
    state.search_log.restore(head["search_log"])
    state.versions.latest, state.versions.files, seen = head["versions"]
    state.versions.counts.update(seen)
    state.reported_names = dict.fromkeys(head["reported_names"])
    state.revisions = [*map(Revision._make, head["revisions"])]
    state.audit.extend(map(AuditEntry._make, head["audit"]))
    if head["specs"]:
        earlier, latest, state.implied = orjson.loads(head["specs"])
        state.earlier_specs, state.config = [*map(read_spec, earlier)], state.config.revised(latest)
        state.spec = state.config.spec
