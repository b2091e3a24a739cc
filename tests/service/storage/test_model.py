"""A study on a real Valkey, behind two coordinators, against a model that is a few dicts."""

import time
import uuid
from collections import Counter
from dataclasses import dataclass

import orjson
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
)

from paretod.study import queries
from paretod.study.imports import ImportedResult
from paretod.study.results import Report
from paretod.study.spec import StudySpec
from paretod_service.studies.commands import StudyCommands
from paretod_service.studies.jobs import Asking, Idempotency
from tests.samples import dominates
from tests.service.storage.machines import run_machine

DESIGNS, LEASE, MAX_FAILURES = 16, 10, 4

designs, which = st.integers(1, DESIGNS), st.integers(0, 1)
values = st.fixed_dictionaries({"cost": st.integers(0, 4), "gain": st.integers(0, 4)})


@dataclass
class Expected:
    id: str
    state: str = "queued"
    values: dict | None = None
    imported: bool = False
    was_out: bool = False
    expires: float = 0
    losses: int = 0


class StudyMachine(RuleBasedStateMachine):
    def __init__(self, run, new_coordinator):
        super().__init__()
        self.run, self.new_coordinator = run, new_coordinator
        self.coordinators, self.at = [new_coordinator(), new_coordinator()], 0
        self.name, self.now = uuid.uuid4().hex, time.time() + 10**6  # ahead, so that no lease runs out by itself
        self.trials, self.requests = {}, []  # the first by design
        self.paused, self.failures = False, 0

    def do(self, command, count=0):
        """With a key, and kept to be repeated. It hands out `count` trials."""
        asking = Asking(lambda _: count, lambda study, *_: orjson.dumps(command(study)))
        request = asking, Idempotency.of(uuid.uuid4().hex, "")
        reply = self.send(*request)
        self.requests.append((*request, reply))
        return orjson.loads(reply)

    def send(self, command, key=None):
        return self.run(self.coordinators[self.at].do(self.name, command, idempotency=key))

    def count(self, *states):
        return sum(trial.state in states and not trial.imported for trial in self.trials.values())

    @property
    def status(self):
        if self.count("complete", "failed", "excluded") >= self.budget:
            return "finished"
        if len(self.trials) == DESIGNS and not self.count("queued", "pending"):
            return "finished"
        return "paused" if self.paused else "running"

    def pick(self, data, among=lambda _: True):
        return self.trials[data.draw(st.sampled_from([n for n, trial in self.trials.items() if among(trial)]))]

    def note_failure(self):
        self.failures += 1
        self.check_failures()

    def check_failures(self):
        self.paused |= self.failures >= MAX_FAILURES and self.status == "running"

    @initialize(budget=st.integers(3, 20), algorithm=st.sampled_from(["abyss", "nsga2-sbs", "moead-ep", "random"]))
    def create(self, budget, algorithm):
        self.budget = budget
        spec = {
            "name": self.name,
            "budget": budget,
            "algorithm": algorithm,
            "seed": 1,
            "max_failures": MAX_FAILURES,
        }
        spec |= {"variables": {"n": {"type": "int", "low": 1, "high": DESIGNS}}}
        self.run(
            StudyCommands(self.coordinators[0]).create(
                StudySpec.parse(spec | {"objectives": {"cost": "min", "gain": "max"}})
            )
        )

    @rule(count=st.integers(1, 5))
    def ask(self, count):
        room = self.budget - self.count("complete", "failed", "excluded", "pending")
        waiting = self.count("queued")
        expected = max(0, min(count, room, waiting + DESIGNS - len(self.trials))) * (self.status == "running")
        given = self.do(
            lambda study: [(t.id, t.params["n"]) for t in study.ask(self.now, count, "w", LEASE)], count
        )
        assert len(given) == expected
        assert sum(design in self.trials for _, design in given) == min(waiting, expected)
        for trial_id, design in given:
            trial = self.trials.setdefault(design, Expected(trial_id))
            assert (trial.id, trial.state) == (trial_id, "queued")
            trial.state, trial.was_out, trial.expires = "pending", True, self.now + LEASE
        self.forget_unless(given)

    @precondition(lambda self: any(trial.was_out for trial in self.trials.values()))
    @rule(data=st.data(), outcome=values | st.sampled_from(["error", "passing"]))
    def tell(self, data, outcome):
        trial, is_error = self.pick(data, lambda trial: trial.was_out), isinstance(outcome, str)
        fields = {"error": outcome, "retry": outcome == "passing"} if is_error else {"values": outcome}
        (told,) = self.do(lambda study: study.tell(self.now, [Report(id=trial.id, **fields)]))
        before = trial.state, self.paused
        if trial.state in ("complete", "excluded") or (is_error and trial.state == "failed"):
            assert told == "duplicate"
        elif outcome == "passing":
            assert told == "requeued"
            self.failures += trial.state == "pending"
            trial.state = "queued"
        else:
            assert told == ("failed" if is_error else "recorded")
            trial.state, trial.values = ("failed", None) if is_error else ("complete", outcome)
            self.failures = self.failures + 1 if is_error else 0
        self.check_failures()
        self.forget_unless(before != (trial.state, self.paused))

    def forget_unless(self, changed):
        """A request that changed nothing may be answered afresh."""
        if not changed:
            self.requests.pop()

    @precondition(lambda self: self.requests)
    @rule(data=st.data())
    def repeat(self, data):
        command, key, reply = self.requests[data.draw(st.integers(0, len(self.requests) - 1))]
        assert self.send(command, key) == reply

    @rule(seconds=st.sampled_from([4, LEASE]))
    def expire(self, seconds):
        self.now += seconds
        order = self.send(lambda study, _: [trial.params["n"] for trial in study.state.pending])
        self.send(lambda study, _: study.expire(self.now))
        for trial in (self.trials[design] for design in order if self.trials[design].expires <= self.now):
            trial.losses += 1
            trial.state = "queued" if trial.losses <= 3 else "failed"
            if trial.state == "failed":
                self.note_failure()

    @precondition(lambda self: self.count("pending"))
    @rule(data=st.data(), is_kept=st.booleans())
    def renew_or_release(self, data, is_kept):
        trial = self.pick(data, lambda trial: trial.state == "pending")
        assert self.do(lambda s: all(s.heartbeat(self.now, [trial.id]) if is_kept else s.release([trial.id])))
        trial.state, trial.expires = "pending" if is_kept else "queued", self.now + LEASE

    @rule(design=designs)
    def enqueue(self, design):
        ((trial_id, is_new),) = self.do(lambda study: [(t.id, new) for t, new in study.enqueue([{"n": design}])])
        assert is_new == (design not in self.trials)
        assert self.trials.setdefault(design, Expected(trial_id)).id == trial_id
        self.forget_unless(is_new)

    @rule(design=designs, values=values)
    def bring_in(self, design, values):
        def command(study):
            (is_news,) = study.import_results(self.now, [ImportedResult({"n": design}, values, None, None)])
            return is_news, next(trial.id for trial in study.state.trials if trial.params["n"] == design)

        is_news, trial_id = self.do(command)
        trial = self.trials.setdefault(design, Expected(trial_id))
        assert is_news == (trial.state not in ("complete", "excluded"))
        if is_news:
            trial.imported = trial.state == "queued"
            trial.state, trial.values, self.failures = "complete", values, self.failures * trial.imported
        self.forget_unless(is_news)

    @precondition(lambda self: self.trials)
    @rule(data=st.data())
    def retry(self, data):
        trial = self.pick(data)
        is_due = trial.state in ("failed", "excluded")
        assert self.do(lambda study: study.retry([trial.id])) == [is_due]
        if is_due:
            trial.state, trial.values, trial.imported, trial.losses = "queued", None, False, 0
        self.forget_unless(is_due)

    @precondition(lambda self: self.trials)
    @rule(data=st.data())
    def exclude(self, data):
        trial = self.pick(data)
        is_due = trial.state == "complete"
        assert self.do(lambda study: study.exclude([trial.id])) == [is_due]
        trial.state = "excluded" if is_due else trial.state
        self.forget_unless(is_due)

    @rule()
    def pause_or_resume(self):
        self.do(lambda study: study.resume() if self.paused else study.pause())
        self.paused, self.failures = not self.paused, 0 if self.paused else self.failures

    @rule(budget=st.integers(1, 20))
    def change_budget(self, budget):
        self.send(lambda study, _: study.change_limits({"budget": budget}))
        self.budget = budget

    @rule()
    def snapshot(self):
        self.run(self.coordinators[self.at].evict(idle_seconds=0))

    @rule(at=which, is_restarted=st.booleans())
    def turn_to(self, at, is_restarted):
        self.at = at
        if is_restarted:
            self.coordinators[at] = self.new_coordinator()

    @invariant()
    def it_is_as_the_model_says(self):
        def look(study, _):
            trials, front = study.state.trials, queries.front(study.state)
            rows = [(each.params["n"], each.id, each.state, each.values, each.imported) for each in trials]
            counts = +Counter(study.state.counts)
            return rows, counts, {trials[n].id for n in front}, study.state.spent, study.status(self.now).state

        rows = [(design, each.id, each.state, each.values, each.imported) for design, each in self.trials.items()]
        points = {
            t.id: (t.values["cost"], -t.values["gain"]) for t in self.trials.values() if t.state == "complete"
        }
        front = {each for each, point in points.items() if not any(dominates(p, point) for p in points.values())}
        counts, spent = Counter(row[2] for row in rows), self.count("complete", "failed", "excluded")
        assert self.send(look) == (rows, counts, front, spent, self.status)


@pytest.mark.generated
def test_a_study_does_what_its_model_does(tmp_path):
    run_machine(StudyMachine, tmp_path, examples=40, steps=60)
