"""A study's commands. Each checks its input, and then changes the study only by recording events.

The caller supplies the time, stores what `take_events` returns, and replays it after a restart.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Literal, NamedTuple, TypeVar

import orjson

from paretod.space import Params, design_of
from paretod.study import audit, events, snapshots
from paretod.study.config import StudyConfig
from paretod.study.imports import ImportedResult
from paretod.study.noisy_archive import NoisyArchive
from paretod.study.results import Report, read_outcome, read_progress
from paretod.study.revisions import implied_values, with_changes
from paretod.study.search_log import Draw, Drawn
from paretod.study.spec import Limits, StudySpec, differences
from paretod.study.state import StudyState
from paretod.study.stopping import stall_of
from paretod.study.trials import Trial, TrialState, Values
from paretod_common.errors import Fault, InvalidInput, invalid, quote, within

DEFAULT_LEASE = 86_400.0
MAX_REOFFERS = 3
LONGEST_GRACE = 120.0

_CHANGES_KEPT = 30  # lines that describe a revision
_RENEWALS_PER_LEASE = 4  # as the SDK makes them
_NONE_FOUND = "No further design was found that keeps the rules. Resume to look again, or enqueue one first."

Told = Literal["recorded", "failed", "requeued", "duplicate"]

_Item = TypeVar("_Item")
_Read = TypeVar("_Read")


class Status(NamedTuple):
    state: Literal["running", "paused", "finished"]
    reason: str | None = None
    detail: str | None = None


class Study:
    """A study's rules, with no algorithm. New designs come from outside: see `shortage` and `propose`."""

    def __init__(self, config: StudyConfig) -> None:
        self.state = StudyState(config)
        self._unsaved: list[events.Event] = []

    @property
    def config(self) -> StudyConfig:
        return self.state.config

    @property
    def spec(self) -> StudySpec:
        return self.state.spec

    @property
    def unseen(self) -> float:
        """How many designs can still be drawn."""
        enumerated = self.spec.finder.enumerated if self.spec.rules else None
        size = self.spec.space.size if enumerated is None else len(enumerated)
        seen = len(self.state.by_design) - self.state.outside
        return math.inf if self.spec.may_repeat or size is None else size - seen

    def status(self, now: float) -> Status:
        state, limits = self.state, self.state.limits
        if limits.budget is not None and state.spent >= limits.budget:
            return Status("finished", "budget")
        if not self.unseen and not (state.pending or state.queue):
            return Status("finished", "exhausted")
        if limits.max_seconds is not None and now >= self.config.created + limits.max_seconds:
            return Status("finished", "max_seconds")
        if state.stall:
            return Status("finished", "stalled", state.stall)
        if state.pause:
            return Status("paused", state.pause.reason, state.pause.detail)
        return Status("running")

    def is_front_size_stale(self, now: float) -> bool:
        """Whether a noisy study's front is due to be worked out. A large one that is running may lag a little."""
        archive = self.state.archive
        return isinstance(archive, NoisyArchive) and archive.lag > (
            archive.allowed_lag if self.status(now).state == "running" else 0
        )

    # Handing out and taking back

    def shortage(self, now: float, count: int) -> int:
        """How many new designs an ask for `count` trials needs, beside those that are queued."""
        missing = min(count, self._room(count)) - len(self.state.queue)
        return int(min(missing, self.unseen)) if missing > 0 and self.status(now).state == "running" else 0

    def next_draw(self, count: int, *, restart: bool = False) -> Draw:
        left = self._room(0) - len(self.state.queue) if self.spec.noisy else 0
        return self.state.search_log.next_draw(len(self.state.trials), count, max(left, 0), restart=restart)

    def propose(self, drawn: Drawn) -> bool:
        """Queue what the search drew. False if another draw was recorded first, which makes this one void."""
        state, log, draw = self.state, self.state.search_log, drawn.draw
        if drawn.number != log.draw_count:
            return False
        new = [orjson.loads(each) for each in drawn.designs if self.spec.may_repeat or each not in state.by_design]
        late = len(state.trials) - draw.trials, len(log.outcomes) - draw.outcomes
        short = draw.asked - len(new)
        self._record(events.Proposed(self._next_ids(new), new, short, *late, draw.is_start, drawn.cause, draw.left))
        if not drawn.designs and not (state.pending or state.queue):
            self.pause("rules", _NONE_FOUND)
        return True

    def ask(
        self, now: float, count: int = 1, worker: str | None = None, lease_seconds: float = DEFAULT_LEASE
    ) -> list[Trial]:
        """Lease up to `count` queued trials."""
        self.spec.check_batch(count, "count")
        if self.status(now).state != "running":
            return []
        if trials := [*islice(self.state.queue, max(0, min(count, self._room(count))))]:
            self._record(events.Leased([trial.number for trial in trials], worker, lease_seconds, now))
        return trials

    def take_up(self, now: float, trials: Iterable[Trial], count: int, worker: str, lease_seconds: float) -> None:
        """Of trials whose simulations are under way, lease up to `count` that a revision keeps from any ask."""
        held_back = (trial for trial in trials if trial.state is TrialState.QUEUED and trial.outside)
        numbers = [trial.number for trial in islice(held_back, max(0, min(count, self._room(count))))]
        if numbers and self.status(now).state == "running":
            self._record(events.Leased(numbers, worker, lease_seconds, now))

    def tell(self, now: float, reports: Sequence[Report], by: str | None = None) -> list[Told]:
        """Record a batch of results, or none of them if any is malformed."""
        outcomes, ended = _read_all(reports, self._read_report, "results"), self.state.ended
        told = [self._tell(now, by, report, *outcome) for report, outcome in zip(reports, outcomes, strict=True)]
        self._pause_if_failing(now)
        if (stall := stall_of(self.state, ended)) and self.status(now).state != "finished":
            self._record(events.Stalled(stall))
        return told

    def heartbeat(self, now: float, ids: Sequence[str]) -> list[Trial | None]:
        """Renew leases. The answer holds None for each trial that is no longer wanted."""
        trials = [self.state.find(trial_id) for trial_id in ids]
        for trial in trials:
            if trial and trial.state is TrialState.QUEUED and trial.lease_seconds and self._room(1) > 0:
                self._record(events.Renewed([trial.number], now))  # given up for lost, but only late
        wanted = [trial if trial in self.state.pending else None for trial in trials]
        if numbers := [trial.number for trial in wanted if trial]:
            self._record(events.Renewed(numbers, now))
        return wanted

    def progress(self, now: float, trial_id: str, step: float, values: Mapping[str, object]) -> Trial | None:
        """Record a trial's intermediate values, and renew its lease. None if it is no longer wanted."""
        with within("id"):
            trial = self._find_handed_out(trial_id)
        with within("values"):
            numbers = read_progress(values, trial.progress or {})
        if self.heartbeat(now, [trial.id]) == [None]:
            return None
        self._record(events.Progressed(trial.number, step, numbers))
        if cause := self.spec.abort and self.spec.abort_rules.cause(trial.params, trial.progress or {}, step):
            self._record(events.Aborted(trial.number, f"aborted, since {cause}\nThat was at step {step:g}.", now))
            return None
        return trial

    def release(self, ids: Sequence[str], worker: str | None = None) -> list[bool]:
        """Take back unfinished trials at no cost. With a `worker`, only those that it still holds."""
        return [
            self._requeue(trial, "released", trial.state is TrialState.PENDING and worker in (None, trial.worker))
            for trial in self._find_all(ids)
        ]

    def expire(self, now: float, last_outage: Callable[[float], float] = lambda _: -math.inf) -> None:
        """Take back the trials whose leases have run out.

        `last_outage(seconds)` is when workers last went unheard for longer than that. If it was long enough to
        cost one a renewal, it gets one more lease's time from then.
        """
        state = self.state
        if now < state.next_expiry:
            return
        for trial in [trial for trial in state.pending if now >= (trial.lease_expires or 0)]:
            grace = min(trial.lease_seconds or 0, LONGEST_GRACE)
            if now >= last_outage(grace / _RENEWALS_PER_LEASE) + grace:
                self.lose(now, trial.id, "its lease ran out")
        state.next_expiry = min((trial.lease_expires or 0 for trial in state.pending), default=math.inf)

    def lose(self, now: float, trial_id: str, cause: str) -> None:
        """A trial's worker is gone. Offer it again, unless it seems to be what kills the workers."""
        trial = self.state.find(trial_id)
        if trial is None or trial.state is not TrialState.PENDING:
            return
        if trial.losses < MAX_REOFFERS:
            self._record(events.Requeued(trial.number, "lost", at=min(now, trial.lease_expires or now)))
            return
        error = f"lost {trial.losses + 1} times with its worker; the last time, {cause}"
        self._record(events.Finished(trial.number, None, error, now))
        self._pause_if_failing(now)

    def claim_farm(
        self, worker: str, evaluator: str | None = None, files: dict[str, str] | None = None, now: float = 0
    ) -> None:
        """Make `worker` the farm, and take back what the last one had out."""
        if (last := self.state.farm) is not None:
            self.release([trial.id for trial in self.state.pending], last)
        self._record(
            events.FarmClaimed(worker, evaluator, None if evaluator in self.state.versions.files else files, now)
        )

    def forget_folders(self, numbers: list[int]) -> None:
        """These trials' folders have been removed."""
        self._record(events.FoldersRemoved(numbers))

    # Steering

    def enqueue(self, designs: Sequence[Mapping[str, object]]) -> list[tuple[Trial, bool]]:
        """Each design's trial, and whether it is new: a design that the study knows is not run again."""
        self.spec.check_batch(len(designs), "params")
        answers = []
        for params in _read_all(designs, self.spec.parsed_rules.check, "params"):
            known = None if self.spec.may_repeat else self.state.by_design.get(design_of(params))
            if known is None:
                self._record(events.Enqueued(self._next_ids([params])[0], params))
            answers.append((known or self.state.trials[-1], known is None))
        return answers

    def import_results(
        self, now: float, results: Sequence[ImportedResult], earlier: Counter[object] | None = None
    ) -> list[bool]:
        """Whether each was news. They cost no budget, unless they complete a trial that had been handed out.

        `earlier` counts, by `result_key`, those that came before them in the same file.
        """
        state, names, designs = self.state, self.spec.results, [design_of(each.params) for each in results]
        if not self.spec.may_repeat:
            pairs = zip(results, designs, strict=True)
            return [self._import(now, result, state.by_design.get(design)) for result, design in pairs]
        known = {design for design in designs if design in state.by_design}
        told = Counter(result_key(each.design, each, names) for each in state.trials if each.design in known)
        news = []
        for result, design in zip(results, designs, strict=True):
            told[key := result_key(design, result, names)] -= 1  # only the very same result is no news
            news.append(told[key] < (earlier[key] if earlier else 0) and self._import(now, result, None))
        return news

    def retry(self, ids: Sequence[str]) -> list[bool]:
        """Queue failed or excluded trials again, and refund them to the budget."""
        ended = (TrialState.FAILED, TrialState.EXCLUDED)
        return [
            self._requeue(trial, "retry", trial.state in ended and not trial.outside)
            for trial in self._find_all(ids)
        ]

    def outdated(self, current: str | None) -> list[str]:
        """The ids of the complete trials from another version of the evaluator than `current`, or the latest."""
        complete = self.state.in_state(TrialState.COMPLETE)
        return [trial.id for trial in complete if self.state.versions.is_outdated(trial, current)]

    def exclude(self, ids: Sequence[str]) -> list[bool]:
        """Withdraw complete trials from the front. The search starts again without them."""
        trials = self._find_all(ids)
        changed = [trial.state is TrialState.COMPLETE for trial in trials]
        if numbers := sorted({trial.number for trial in trials if trial.state is TrialState.COMPLETE}):
            self._record(events.Excluded(numbers))
        return changed

    def revise(
        self, now: float, fields: Mapping[str, object], admit: Callable[[StudySpec], StudySpec] = lambda spec: spec
    ) -> None:
        """Replace fields of the spec, and judge the past trials by it. `admit` has the evaluator's say.

        Any controls among the fields are only checked.
        """
        state, spec = self.state, with_changes(self.spec, {**dict(self.state.limits), **fields}, admit)
        implied = implied_values([*state.earlier_specs, self.spec], spec, state.implied, state.trials)
        changes = self.spec.differences(spec) or [*differences(state.implied, implied, ["was"])]
        if changes:
            new_starts = [design for design in spec.start if design not in self.spec.start]
            self._record(events.Revised(self.config.revision_to(spec), implied, changes[:_CHANGES_KEPT], now))
            self.enqueue(new_starts)

    def change_limits(self, changes: Mapping[str, object]) -> None:
        new = Limits.parse(dict(changes)).model_dump(exclude_unset=True)
        self.spec.check_batch(new.get("workers", 0), "workers")
        if changed := {name: value for name, value in new.items() if value != getattr(self.state.limits, name)}:
            self._record(events.LimitsChanged(changed))

    def pause(self, reason: str = "requested", detail: str | None = None) -> None:
        if self.state.pause is None:
            self._record(events.Paused(reason, detail))

    def resume(self) -> None:
        if self.state.pause is not None:
            self._record(events.Resumed())

    @contextmanager
    def signing(self, now: float, by: str | None) -> Iterator[None]:
        """Record who made the changes within."""
        first = len(self._unsaved)
        yield
        self.sign(now, by, audit.describe(self._unsaved[first:]))

    def sign(self, now: float, by: str | None, what: str) -> None:
        if by and what:
            self._record(events.Signed(now, by, what))

    # Storing and recovering

    def take_events(self) -> list[events.Event]:
        """The events since the last call. Nothing may be acknowledged before they are stored."""
        unsaved, self._unsaved = self._unsaved, []
        return unsaved

    def replay(self, stored: Iterable[events.Event]) -> None:
        for event in stored:
            self.state.apply(event)

    def snapshot(self) -> snapshots.Snapshot:
        return snapshots.take(self.state)

    def restore(self, snapshot: snapshots.Snapshot) -> Callable[[], bytes] | None:
        return snapshots.restore(self.state, snapshot)

    def _record(self, event: events.Event) -> None:
        self.state.apply(event)
        self._unsaved.append(event)

    def _room(self, unlimited: int) -> int:
        """How many more trials the budget allows to be out."""
        budget = self.state.limits.budget
        return unlimited if budget is None else budget - self.state.spent - len(self.state.pending)

    def _next_ids(self, designs: Sequence[Params]) -> list[str]:
        uid = self.config.uid
        digests = (hashlib.blake2b(f"{uid} {design_of(params)}".encode(), digest_size=5) for params in designs)
        return [f"{number}-{digest.hexdigest()}" for number, digest in enumerate(digests, len(self.state.trials))]

    def _find(self, trial_id: str) -> Trial:
        if trial := self.state.find(trial_id):
            return trial
        raise invalid(f"got {quote(trial_id)}, expected the id of a trial of the study {quote(self.spec.name)}")

    def _find_all(self, ids: Sequence[str]) -> list[Trial]:
        return _read_all(ids, self._find, "ids")

    def _find_handed_out(self, trial_id: str) -> Trial:
        if (trial := self._find(trial_id)).started is None:
            cause = "was imported" if trial.imported else "is queued"
            raise invalid(f"got {quote(trial.id)}, which {cause}, expected a trial that was handed out")
        return trial

    def _read_report(self, report: Report) -> tuple[Trial, Values | None, str | None]:
        with within("id"):
            trial = self._find_handed_out(report.id)
        specs = self.spec, self.state.earlier_specs
        return trial, *read_outcome(report.all_values(), report.error, lambda: trial.params, *specs)

    def _tell(
        self, now: float, by: str | None, report: Report, trial: Trial, values: Values | None, error: str | None
    ) -> Told:
        if trial.state in (TrialState.COMPLETE, TrialState.EXCLUDED) or trial.aborted:
            return "duplicate"
        if error is not None and trial.state is TrialState.FAILED:
            return "duplicate"
        if error is not None and report.retry:
            if trial.state is TrialState.PENDING:
                self._record(events.Requeued(trial.number, "error", error))
            return "requeued"
        self._record(
            events.Finished(trial.number, values, error, now, report.node, report.folder, report.evaluator, by)
        )
        return "recorded" if error is None else "failed"

    def _import(self, now: float, result: ImportedResult, known: Trial | None) -> bool:
        if known is None or (known.state is TrialState.QUEUED and result.error is None):
            trial_id = known.id if known else self._next_ids([result.params])[0]
            self._record(events.Imported(trial_id, *result, now))
        elif known.state in (TrialState.PENDING, TrialState.FAILED) and result.error is None:
            self._record(events.Finished(known.number, result.values, None, now))
        else:
            return False
        return True

    def _requeue(self, trial: Trial, cause: Literal["released", "retry"], allowed: bool) -> bool:
        if allowed:
            self._record(events.Requeued(trial.number, cause))
        return allowed

    def _pause_if_failing(self, now: float) -> None:
        failures = self.state.failures_in_a_row
        if failures >= self.state.limits.max_failures and self.status(now).state == "running":
            self.pause("failures", f"{failures} trials failed in a row. The last error: {self.state.last_error}")


def result_key(design: str, result: Trial | ImportedResult, names: Sequence[str]) -> object:
    """Extra values do not count, since a file may carry them or not."""
    return design, result.error is None, *map((result.values or {}).get, names)


def _read_all(items: Iterable[_Item], read: Callable[[_Item], _Read], field: str) -> list[_Read]:
    """Read every item of a batch, or refuse the batch with the faults of all of them."""
    good, faults = [], list[Fault]()
    for index, item in enumerate(items):
        try:
            good.append(read(item))
        except InvalidInput as error:
            faults += [Fault((field, index, *fault.path), fault.message) for fault in error.faults]
    if faults:
        raise InvalidInput(*faults)
    return good
