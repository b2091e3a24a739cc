"""Everything that follows from a study's events alone: its trials, its front and its standing."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain

from paretod.space import Params, design_of
from paretod.study import events
from paretod.study.archive import Archive
from paretod.study.audit import KEPT_ENTRIES, AuditEntry
from paretod.study.config import StudyConfig, read_stored, stored_form
from paretod.study.front import Front
from paretod.study.history import FrontLog
from paretod.study.noisy_archive import NoisyArchive
from paretod.study.progress import extended
from paretod.study.results import lacking, variable_values, violation_of
from paretod.study.revisions import Revision, hold_back_doubles, reread
from paretod.study.search_log import SearchLog
from paretod.study.spec import Limits, StudySpec
from paretod.study.trial_queue import TrialQueue
from paretod.study.trials import Loss, Trial, TrialState, Values, shared
from paretod.study.versions import Versions

PAGE = 500  # trials are saved in pages, so that a snapshot costs only what has changed

_KEPT_LOSSES = 500


class StudyState:
    """The projection of a study's events. No algorithm has a part in it."""

    def __init__(self, config: StudyConfig) -> None:
        self.config, self.spec = config, config.spec
        """As they are now."""
        self.limits = read_stored(Limits, stored_form(config.spec))
        self.earlier_specs: list[StudySpec] = []
        self.revisions: list[Revision] = []
        self.audit = deque[AuditEntry](maxlen=KEPT_ENTRIES)
        self.implied: Params = {}
        """The value that each variable has in the trials that were run without it."""
        self.trials: list[Trial] = []
        self.by_design: dict[str, Trial] = {}
        self.counts = dict.fromkeys(TrialState, 0)
        self.imported = Counter[TrialState]()
        """The part of `counts` that cost no budget."""
        self.outside = 0
        """How many of the designs are not in the space."""
        self.lacking = Counter[str]()
        """For each result that a revision brought, how many complete trials have no number for it."""
        self.aborted = 0
        self.archive = new_archive(config.spec)
        self.search_log = SearchLog()
        self.versions = Versions(config.evaluator_digest)
        self.result_names = dict.fromkeys(config.spec.results)
        """Those of the spec, and then every extra value that was ever told."""
        self.reported_names: dict[str, None] = {}
        """Those that the abort rules read, and that some trial has reported."""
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
        self.pending: dict[Trial, None] = {}  # an ordered set
        self.queue = TrialQueue()
        self.changes = self.saved_at = 0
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

    @property
    def front(self) -> Front:
        return self.archive.front

    @property
    def front_log(self) -> FrontLog:
        return self.archive.log

    @property
    def ended(self) -> int:
        return len(self.trials) - self.counts[TrialState.QUEUED] - self.counts[TrialState.PENDING]

    @property
    def spent(self) -> int:
        """The trials that the budget has been charged for."""
        return self.ended - self.imported.total() if self.imported else self.ended

    def touched_since(self, changes: int) -> Iterator[int]:
        """The numbers of the trials that have changed since then, and of others on their pages."""
        for page in self.pages_since(changes):
            yield from range(page * PAGE, min((page + 1) * PAGE, len(self.trials)))

    def pages_since(self, changes: int) -> list[int]:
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
                    trial.as_run = trial.progress = None
                    self._lease(trial, event.at)
            case events.Renewed():
                for number in event.numbers:
                    self._lease(self.trials[number], event.at)
            case events.Progressed():
                trial = self.trials[event.number]
                trial.progress = extended(trial.progress or {}, event.step, event.values)
                self.reported_names |= dict.fromkeys(self.spec.abort_rules.names.keys() & event.values)
                self._note_change(event.number)
            case events.Aborted():
                self._end(trial := self.trials[event.number], None, event.error, event.at)
                trial.aborted, self.aborted, self.last_error = True, self.aborted + 1, event.error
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
                self._rebuild_archive()
            case events.Revised():
                self._revise(event)
            case events.LimitsChanged():
                self.limits = self.limits.model_copy(update=event.changes)
                if event.changes.keys() & {"budget", "stall_trials", "stall_tolerance"}:
                    self._watch_anew()
            case events.Paused():
                self.pause = event
            case events.Resumed():
                self.pause, self.failures_in_a_row = None, 0
            case events.FarmClaimed():
                self.farm = event.worker
                if event.evaluator and (change := self.versions.note(event.evaluator, event.files, is_farms=True)):
                    self.revisions.append(Revision(event.at, self.ended, [change]))
            case events.FoldersRemoved():
                for number in event.numbers:
                    self.trials[number].folder = None
                    self._note_change(number)
            case events.Signed():
                self.audit.append(AuditEntry(event.at, event.by, event.what))

    def _add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self.by_design[trial.design] = trial
        self._enter(trial)

    def _move(self, trial: Trial, state: TrialState) -> None:
        self.counts[trial.state] -= 1
        if trial.state is TrialState.COMPLETE:
            self._count_complete(trial, -1)
        if trial.aborted:
            trial.aborted, self.aborted = False, self.aborted - 1
        if trial.imported:  # once it is run again, it is the study's own
            self.imported[trial.state] -= 1
            trial.imported = state is not TrialState.QUEUED
            self.imported[state] += trial.imported
        if trial.state is TrialState.PENDING:
            del self.pending[trial]
        elif trial.state is TrialState.QUEUED:
            self.queue.remove(trial)
        trial.state, trial.lease_expires = state, None
        self._enter(trial)

    def _enter(self, trial: Trial) -> None:
        self.counts[trial.state] += 1
        self._note_change(trial.number)
        if trial.state is TrialState.PENDING:
            self.pending[trial] = None
        elif trial.state is TrialState.QUEUED:
            self.queue.add(trial)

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
            trial.losses, trial.retries, trial.told_by = 0, trial.retries + 1, None
            self.search_log.add_outcome(trial)
        trial.error = event.error
        if event.cause == "error":
            self._count_failure(event.error)

    def _finish(self, trial: Trial, event: events.Finished) -> None:
        trial.node, trial.folder, trial.evaluator = shared(event.node), event.folder, shared(event.evaluator)
        trial.told_by = shared(event.by)
        if event.evaluator and (change := self.versions.note(event.evaluator)):
            self.revisions.append(Revision(event.at, self.ended, [change]))
        self._end(trial, event.values, event.error, event.at)
        if event.error is None:
            self.failures_in_a_row = 0
        else:
            self._count_failure(event.error)

    def _import(self, event: events.Imported) -> None:
        if (trial := self.find(event.id)) is None:
            design = design_of(event.params)
            self._add(trial := Trial(design, TrialState.QUEUED, len(self.trials), event.id, outside=event.outside))
            self.outside += event.outside is not None
        trial.evaluator = None
        self._end(trial, event.values, event.error, event.at, imported=True)
        self.watched_since = self.ended

    def _end(
        self, trial: Trial, values: Values | None, error: str | None, at: float, imported: bool = False
    ) -> None:
        trial.values, trial.error, trial.finished = values, error, at
        self._move(trial, TrialState.COMPLETE if error is None else TrialState.FAILED)
        trial.completion_index = self.ended
        if imported:
            trial.imported = True
            self.imported[trial.state] += 1
        if values and not values.keys() <= self.result_names.keys():
            self.result_names |= dict.fromkeys(values)
        if error is None:
            self._judge(trial)
            self._count_complete(trial, 1)
            self.archive.add(trial)
        self.search_log.add_outcome(trial)

    def _judge(self, trial: Trial) -> None:
        is_short = self.earlier_specs and lacking(trial.values, self.spec)
        trial.violation = None if is_short else violation_of(trial, self.spec)

    def _count_complete(self, trial: Trial, change: int) -> None:
        self.versions.count(trial, change)
        if trial.violation is None:
            self.lacking.update(dict.fromkeys(lacking(trial.values, self.spec), change))

    def _revise(self, event: events.Revised) -> None:
        """Judge every trial again, as if the study had always had the new spec."""
        old, implied = self.spec, self.implied
        self.earlier_specs.append(old)
        self.revisions.append(Revision(event.at, self.ended, event.changes))
        self.config, self.implied = self.config.revised(event.config), event.implied
        self.spec = spec = self.config.spec
        is_same_space = [*old.variables.items(), old.rules, implied] == [
            *spec.variables.items(),
            spec.rules,
            self.implied,
        ]
        for trial in self.trials:
            if not is_same_space or (trial.outside and trial.state is TrialState.QUEUED):
                reread(trial, spec, self.implied)
            if trial.values is not None and (old.variable_results or spec.variable_results):
                told = {name: each for name, each in trial.values.items() if name not in old.variable_results}
                trial.values = told | variable_values(trial.params, spec)
            if trial.state in (TrialState.COMPLETE, TrialState.EXCLUDED):
                self._judge(trial)
            self._note_change(trial.number)
        self.changes += 1
        if not spec.may_repeat:
            hold_back_doubles(self.trials)
        self.result_names = dict.fromkeys(spec.results) | self.result_names
        self.index()
        self._rebuild_archive()
        self.search_log.revise(self._as_they_ended(TrialState.COMPLETE, TrialState.FAILED, TrialState.EXCLUDED))
        self._watch_anew()

    def index(self, requeued: Iterable[Trial] = ()) -> None:
        """Work out all that depends on the trials' designs, and on how the spec judges them."""
        outside = {trial.design: trial for trial in self.trials if trial.outside is not None}
        inside = {trial.design: trial for trial in self.trials if trial.outside is None}
        self.by_design = outside | inside if outside else inside
        self.outside = len(self.by_design) - len(inside)
        self.queue, self.lacking = TrialQueue(), Counter()
        for trial in chain(requeued, self.in_state(TrialState.QUEUED) if self.counts[TrialState.QUEUED] else ()):
            self.queue.add(trial)
        self.versions.counts = Counter(dict.fromkeys(self.versions.counts, 0))
        if self.versions.latest or self.earlier_specs:  # or else there is nothing to count
            for trial in self.in_state(TrialState.COMPLETE):
                self._count_complete(trial, 1)

    def _rebuild_archive(self) -> None:
        self.archive = new_archive(self.spec)
        for trial in self._as_they_ended(TrialState.COMPLETE):
            self.archive.add(trial)

    def _as_they_ended(self, *states: TrialState) -> list[Trial]:
        return sorted(
            (each for each in self.trials if each.state in states), key=lambda each: each.completion_index or 0
        )

    def _watch_anew(self) -> None:
        self.stall, self.watched_since = None, self.ended

    def _count_failure(self, error: str | None) -> None:
        self.failures_in_a_row += 1
        self.last_error = error


def new_archive(spec: StudySpec) -> Archive | NoisyArchive:
    return NoisyArchive(spec) if spec.noisy else Archive(spec)
