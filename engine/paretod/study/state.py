"""Everything that follows from a study's events alone: its trials, its front and its standing."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator

import numpy as np
import orjson
from numpy.typing import NDArray

from paretod.arrays import IntArray
from paretod.space import design_of
from paretod.state import State
from paretod.study import events
from paretod.study.config import read_stored, stored_form
from paretod.study.front import Front
from paretod.study.history import FrontLog
from paretod.study.results import objectives_of, objectives_of_all, violation_of
from paretod.study.search_log import SearchLog
from paretod.study.spec import Limits, StudySpec
from paretod.study.trials import Loss, Trial, TrialState, shared
from paretod.study.versions import Versions

PAGE = 500  # trials are saved in pages, so that a snapshot costs only what has changed

_KEPT_LOSSES = 500


class StudyState:
    """The projection of a study's events. No algorithm has a part in it."""

    def __init__(self, spec: StudySpec, evaluator_digest: str | None) -> None:
        self.spec = spec
        self.limits = read_stored(Limits, stored_form(spec))
        self.trials: list[Trial] = []
        self.by_design: dict[str, Trial] = {}
        self.counts = dict.fromkeys(TrialState, 0)
        self.imported = Counter[TrialState]()
        """The part of `counts` that cost no budget."""
        self.outside = 0
        """How many imported designs are not in the space."""
        self._track([])
        self.search_log = SearchLog()
        self.versions = Versions(evaluator_digest)
        self.result_names = dict.fromkeys(spec.results)
        """Those of the spec, and then every extra value that was ever told."""
        self.pause: events.Paused | None = None
        self.stall: str | None = None
        self.watched_since = 0
        """How many trials had ended when the watch for a stall began."""
        self.lost = deque[Loss](maxlen=_KEPT_LOSSES)
        self.failures_in_a_row = 0
        self.last_error: str | None = None
        self.farm: str | None = None
        self.next_expiry = math.inf
        """No lease runs out before this time."""
        # Dicts serve as ordered sets of trials.
        self.pending: dict[Trial, None] = {}
        self._requeued: dict[Trial, None] = {}
        self._new: dict[Trial, None] = {}
        self.changes = self._saved_at = 0
        """How often a trial has changed, in this process."""
        self._changed_at: dict[int, int] = {}  # by page

    def find(self, trial_id: str) -> Trial | None:
        number = trial_id.partition("-")[0]
        if not (number.isdecimal() and len(number) < 16 and int(number) < len(self.trials)):
            return None
        trial = self.trials[int(number)]
        return trial if trial.id == trial_id else None

    def in_state(self, state: TrialState) -> Iterator[Trial]:
        return (trial for trial in self.trials if trial.state is state)

    def queue(self) -> Iterator[Trial]:
        """The queued trials in the order they go out: those that were out before come first."""
        yield from self._requeued
        yield from self._new

    @property
    def ended(self) -> int:
        return len(self.trials) - self.counts[TrialState.QUEUED] - self.counts[TrialState.PENDING]

    @property
    def spent(self) -> int:
        """The trials that the budget has been charged for."""
        return self.ended - self.imported.total() if self.imported else self.ended

    def touched_since(self, changes: int) -> Iterator[int]:
        """The numbers of the trials that have changed since then, and of others on their pages."""
        for page in self._pages_since(changes):
            yield from range(page * PAGE, min((page + 1) * PAGE, len(self.trials)))

    def _pages_since(self, changes: int) -> list[int]:
        return [page for page, at in self._changed_at.items() if at > changes]

    def apply(self, event: events.Event) -> None:
        match event:
            case events.Finished():
                self._finish(self.trials[event.number], event)
            case events.Proposed():
                self.search_log.add_draw(event, len(self.trials))
                for trial_id, params in zip(event.ids, event.params, strict=True):
                    self._add(Trial(design_of(params), TrialState.QUEUED, len(self.trials), trial_id))
            case events.Enqueued():
                self._add(Trial(design_of(event.params), TrialState.QUEUED, len(self.trials), event.id))
            case events.Leased():
                worker = shared(event.worker)
                for number in event.numbers:
                    trial = self.trials[number]
                    trial.worker, trial.started, trial.lease_seconds = worker, event.at, event.seconds
                    self._lease(trial, event.at)
            case events.Renewed():
                for number in event.numbers:
                    self._lease(self.trials[number], event.at)
            case events.Requeued():
                self._requeue(self.trials[event.number], event)
            case events.Imported():
                self._import(event)
            case events.Stalled():
                self.stall = event.detail
            case events.Excluded():
                self._watch_anew()
                self.search_log.exclude(event.numbers)
                for number in event.numbers:
                    self._move(self.trials[number], TrialState.EXCLUDED)
                self._track(
                    sorted(self.in_state(TrialState.COMPLETE), key=lambda trial: trial.completion_index or 0)
                )
            case events.LimitsChanged():
                self.limits = self.limits.model_copy(update=event.changes)
                if event.changes.keys() & {"budget", "stall_trials", "stall_tolerance"}:
                    self._watch_anew()
            case events.Paused():
                self.pause = event
            case events.Resumed():
                self.pause, self.failures_in_a_row = None, 0
            case events.FarmClaimed():
                self.farm, self.versions.latest = event.worker, event.evaluator or self.versions.latest
                if event.evaluator and event.files is not None:
                    self.versions.files[event.evaluator] = event.files
            case events.FoldersRemoved():
                for number in event.numbers:
                    self.trials[number].folder = None
                    self._note_change(number)

    def _add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self.by_design[trial.design] = trial
        self._enter(trial)

    def _move(self, trial: Trial, state: TrialState) -> None:
        self.counts[trial.state] -= 1
        if trial.state is TrialState.COMPLETE:
            self.versions.count(trial, -1)
        if trial.imported:  # once it is run again, it is the study's own
            self.imported[trial.state] -= 1
            trial.imported = state is not TrialState.QUEUED
            self.imported[state] += trial.imported
        if trial.state is TrialState.PENDING:
            del self.pending[trial]
        elif trial.state is TrialState.QUEUED:
            del (self._new if trial in self._new else self._requeued)[trial]
        trial.state, trial.lease_expires = state, None
        self._enter(trial)

    def _enter(self, trial: Trial) -> None:
        self.counts[trial.state] += 1
        self._note_change(trial.number)
        if trial.state is TrialState.PENDING:
            self.pending[trial] = None
        elif trial.state is TrialState.QUEUED:
            (self._new if trial.started is None else self._requeued)[trial] = None

    def _note_change(self, number: int) -> None:
        self.changes = self._changed_at[number // PAGE] = self.changes + 1

    def _lease(self, trial: Trial, at: float) -> None:
        self._move(trial, TrialState.PENDING)
        trial.lease_expires = at + (trial.lease_seconds or 0)
        self.next_expiry = min(self.next_expiry, trial.lease_expires)

    def _requeue(self, trial: Trial, event: events.Requeued) -> None:
        self._move(trial, TrialState.QUEUED)
        if event.cause == "lost":
            trial.losses += 1
            self.lost.append(Loss(trial.number, trial.worker, trial.started or 0, event.at or 0))
        else:
            trial.lease_seconds = None
        if event.cause == "retry":
            trial.values = trial.violation = trial.finished = trial.completion_index = trial.evaluator = None
            trial.losses = 0
            self.search_log.add_outcome(trial)
        trial.error = event.error
        if event.cause == "error":
            self._count_failure(event.error)

    def _finish(self, trial: Trial, event: events.Finished) -> None:
        trial.node, trial.folder = shared(event.node), event.folder
        trial.evaluator, self.versions.latest = shared(event.evaluator), event.evaluator or self.versions.latest
        self._end(trial, event)
        if event.error is None:
            self.versions.count(trial, 1)
            self.failures_in_a_row = 0
        else:
            self._count_failure(event.error)

    def _import(self, event: events.Imported) -> None:
        if (trial := self.find(event.id)) is None:
            self._add(trial := Trial(design_of(event.params), TrialState.QUEUED, len(self.trials), event.id))
        trial.outside, trial.evaluator = event.outside, None
        self._end(trial, event)
        trial.imported = True
        self.imported[trial.state] += 1
        self.outside += event.outside is not None
        self.watched_since = self.ended

    def _end(self, trial: Trial, event: events.Finished | events.Imported) -> None:
        trial.values, trial.error, trial.finished = event.values, event.error, event.at
        self._move(trial, TrialState.COMPLETE if event.error is None else TrialState.FAILED)
        trial.completion_index = self.ended
        self.search_log.add_outcome(trial)
        if event.values and not event.values.keys() <= self.result_names.keys():
            self.result_names |= dict.fromkeys(event.values)
        if event.error is None:
            trial.violation = violation_of(trial, self.spec)
            self._offer_to_front(trial)

    def _watch_anew(self) -> None:
        self.stall, self.watched_since = None, self.ended

    def _count_failure(self, error: str | None) -> None:
        self.failures_in_a_row += 1
        self.last_error = error

    def _track(self, complete: Iterable[Trial]) -> None:
        """Start the front and its history again from these trials."""
        no_points = np.empty((0, len(self.spec.objectives)))
        self.front, self.front_log = (
            Front(np.empty(0, np.int64), no_points),
            FrontLog(np.empty((0, 2), np.int64), no_points),
        )
        for trial in complete:
            self._offer_to_front(trial)

    def _offer_to_front(self, trial: Trial) -> None:
        if trial.feasible:
            f = objectives_of(trial, self.spec)
            if self.front.add(trial.number, f):
                self.front_log.add(trial.number, trial.completion_index or 0, f)

    def save(self) -> tuple[State, dict[int, bytes]]:
        """The state, and the pages of trials that have changed since the last save or restore."""
        pages = {
            page: orjson.dumps([trial.row() for trial in self.trials[page * PAGE : (page + 1) * PAGE]])
            for page in self._pages_since(self._saved_at)
        }
        self._saved_at = self.changes
        front_log = self.front_log.so_far()[0]
        state = {
            "trials": len(self.trials),
            "limits": stored_form(self.limits),
            "advances": front_log.astype(np.uint32),
            "front": np.packbits(np.isin(front_log, self.front.numbers())),
            "result_names": list(self.result_names),
            "pause": self.pause and {"reason": self.pause.reason, "detail": self.pause.detail},
            "stall": self.stall,
            "watched_since": self.watched_since,
            "lost": [*map(list, self.lost)],
            "failures_in_a_row": self.failures_in_a_row,
            "last_error": self.last_error,
            "farm": self.farm,
            "versions": [self.versions.latest, self.versions.files],
            "search_log": self.search_log.save(),
            "pending": [trial.number for trial in self.pending],
            "requeued": [trial.number for trial in self._requeued],
        }
        return state, pages

    def restore(self, state: State, pages: dict[int, bytes]) -> None:
        """Fill a new one."""
        for page in range(math.ceil(state["trials"] / PAGE)):
            self.trials += map(Trial.from_row, orjson.loads(pages[page]))
        if len(self.trials) != state["trials"]:
            raise ValueError(f"the pages hold {len(self.trials)} trials of {state['trials']}")
        self.by_design = {trial.design: trial for trial in self.trials}
        self.counts |= Counter(trial.state for trial in self.trials)
        self.imported.update(trial.state for trial in self.trials if trial.imported)
        self.outside = sum(trial.outside is not None for trial in self.trials)
        self.stall, self.watched_since = state["stall"], state["watched_since"]
        self.lost.extend(map(Loss._make, state["lost"]))
        self._new = dict.fromkeys(trial for trial in self.in_state(TrialState.QUEUED) if trial.started is None)
        self.limits = read_stored(Limits, state["limits"])
        self._restore_front(state["advances"].astype(np.int64), state["front"])
        self.result_names = dict.fromkeys(state["result_names"])
        self.pause = state["pause"] and events.Paused(state["pause"]["reason"], state["pause"]["detail"])
        self.failures_in_a_row, self.last_error = state["failures_in_a_row"], state["last_error"]
        self.farm = state["farm"]
        self.pending = dict.fromkeys(self.trials[number] for number in state["pending"])
        self._requeued = dict.fromkeys(self.trials[number] for number in state["requeued"])
        self.next_expiry = -math.inf
        if "search_log" in state:  # format 1 has neither
            self.search_log.restore(state["search_log"])
            self.versions.latest, self.versions.files = state["versions"]
        for trial in self.in_state(TrialState.COMPLETE):
            self.versions.count(trial, 1)

    def _restore_front(self, numbers: IntArray, on_front: NDArray[np.uint8]) -> None:
        trials = [self.trials[number] for number in numbers.tolist()]
        f = objectives_of_all(trials, self.spec)
        self.front_log = FrontLog(
            np.column_stack((numbers, np.array([each.completion_index for each in trials], np.int64))), f
        )
        rows = np.flatnonzero(np.unpackbits(on_front, count=len(numbers)))
        self.front = Front(numbers[rows], f[rows])
