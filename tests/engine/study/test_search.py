"""A study and its search: resuming, starting again, and the interface that plug-ins write."""

import random
import zlib
from dataclasses import replace

import numpy as np
import orjson
import pytest

import paretod
from paretod.algorithms import ALGORITHMS, bayes
from paretod.extending import Generational, Options, Search
from paretod.study import events, queries
from paretod.study.config import StudyConfig
from paretod.study.imports import ImportedResult
from paretod.study.in_process import InProcessStudy
from paretod.study.results import Report
from paretod.study.search import SearchRunner
from paretod.study.snapshots import Snapshot
from paretod.study.study import Study
from paretod.surrogate import tactics
from paretod_common.errors import InvalidInput
from tests.samples import MIXED, beam, mixed
from tests.studies import evolution_of, finish, front_of, new_study, rows, tell, with_rivals_as_long


class StepOptions(Options):
    step: float = 0.1


class Steps(Search):
    """Steps away from a design of the front."""

    options_type = StepOptions

    def suggest(self, observations, pending, count):
        self.shown = observations, pending
        encoding, front = self.task.encoding, observations.solutions.best()
        if not len(front):
            return encoding.sample(count, self.generator)
        origins = front.x[self.generator.integers(len(front), size=count)]
        return self.generator.normal(origins, self.options.step * (encoding.upper - encoding.lower))


@pytest.fixture(autouse=True)
def _installed(monkeypatch):
    monkeypatch.setitem(ALGORITHMS._loaded, "steps", Steps)


every_search = pytest.mark.parametrize("algorithm", ["steps", *with_rivals_as_long(ALGORITHMS)])


def reopened(study, checkpoint=None, **changes):
    again = InProcessStudy(replace(StudyConfig.loads(study.config.dumps()), **changes), checkpoint)
    again.replay(events.loads(events.dumps(study._unsaved)))
    return again


def restarts(study):
    return [event.cause for event in study._unsaved if isinstance(event, events.Proposed) and event.cause]


def act_at_random(study, chance, now):
    state = study.state
    study.expire(now)
    study.ask(now, chance.randint(1, 6), lease_seconds=20)
    for trial in chance.sample(list(state.pending), min(len(state.pending), chance.randint(0, 6))):
        outcome = {"error": "no", "retry": chance.random() < 0.5} if chance.random() < 0.1 else {}
        study.tell(now, [Report(id=trial.id, values=mixed(trial.params), **outcome)])
    some = [chance.choice(state.trials[-30:]).id]
    chance.choice([study.release, study.retry, lambda ids: study.heartbeat(now, ids)])(some)
    if chance.random() < 0.03:
        study.exclude(some)
    if chance.random() < 0.1:
        study.enqueue([state.trials[0].params | {"height": chance.uniform(1, 2)}])


@every_search
@pytest.mark.parametrize("saves", [False, True])
def test_a_recovered_study_goes_on_as_if_never_stopped(algorithm, saves):
    unbroken, study = new_study(MIXED, algorithm=algorithm), new_study(MIXED, algorithm=algorithm)
    ours, theirs, stored, checkpoint, tail = random.Random(0), random.Random(0), None, None, []
    steps = 20 if algorithm == "bayes" else 160
    for now in range(steps):
        act_at_random(unbroken, theirs, now)
        act_at_random(study, ours, now)
        tail.append(events.dumps(study.take_events()))
        if saves and now % 7 == 0:
            head, pages = study.snapshot()
            stored, tail = Snapshot(head, (stored.pages if stored else {}) | pages), []
        if saves and now % 11 == 0 and study.runner:
            checkpoint = study.runner.checkpoint()
        if now % (5 if saves else steps * 5 // 8) == 0:
            study = InProcessStudy(StudyConfig.loads(study.config.dumps()), checkpoint)
            if stored:
                study.restore(stored)
            study.replay(event for entry in tail for event in events.loads(entry))
    assert len(unbroken.state.trials) > 2.18 * steps
    assert (rows(study), study.state.search_log.warning) == (rows(unbroken), None)
    assert [trial.id for trial in front_of(study)] == [trial.id for trial in front_of(unbroken)]
    assert queries.history_later(study.state, 20)() == queries.history_later(unbroken.state, 20)()


@pytest.mark.parametrize("algorithm", ["abyss", "auto", "steps"])
def test_a_draw_is_repeated_from_what_it_saw_and_not_from_what_came_meanwhile(algorithm):
    study = new_study(algorithm=algorithm)
    out, log = study.ask(0, 12), study.state.search_log
    for step in range(8):
        draw = study.next_draw(3)
        drawn = study.runner.draw(
            log.request(draw, log.draw_count, study.runner.cursor, study.state.trials, study.spec)
        )
        for trial in (out.pop(0), out.pop(0)):
            tell(study, trial, beam(trial.params))
        study.enqueue([orjson.loads(drawn.designs[0]) if step % 2 else {"h": 1 + step / 9, "w": 1}])
        assert (study.propose(drawn), study.propose(drawn)) == (True, False)
        out += study.ask(0, 3)
    assert len(study.state.by_design) == len(study.state.trials)
    again = reopened(study)
    assert [trial.id for trial in again.ask(0, 9)] == [trial.id for trial in study.ask(0, 9)]
    assert restarts(again) == []


def half_way(algorithm):
    """A study with a trial out, and its search's checkpoint from some draws ago."""
    study = new_study(algorithm=algorithm, budget=21)
    (out,) = study.ask(0)
    finish(study, beam, 4)
    checkpoint = study.runner.checkpoint()
    study.change_limits({"budget": 29})
    finish(study, beam, 4)
    study.change_limits({"budget": 60})
    return study, out, checkpoint


def assert_starts_once(study, written, out, cause):
    assert rows(study) == rows(written)
    assert len(study.ask(0, 2)) == 2
    if isinstance(study.runner.search, Steps):
        assert [*map(len, study.runner.search.shown)] == [28, 1]
    else:
        known = {tuple(f) for f in evolution_of(study).result().f}
        assert set() < known <= {tuple(trial.values.values()) for trial in written.state.trials if trial.values}
    assert tell(study, out, beam(out.params)) == "recorded"
    study.ask(0, 2)
    assert len(restarts(study)) == 1
    assert cause in study.state.search_log.warning


@every_search
def test_a_search_that_draws_what_the_journal_does_not_hold_starts_once_and_says_so(algorithm):
    written, out, _ = half_way(algorithm)
    assert_starts_once(
        reopened(written, seed=2), written, out, "no longer draws the designs that the journal holds"
    )


@every_search
def test_another_versions_state_is_replaced_by_a_warm_start(algorithm, monkeypatch):
    written, out, checkpoint = half_way(algorithm)
    monkeypatch.setattr(ALGORITHMS[written.config.algorithm], "STATE_VERSION", 99)
    assert_starts_once(reopened(written, checkpoint), written, out, "algorithm was saved in version 1")


@pytest.mark.parametrize(
    "garbage", [b"", b"rubbish", zlib.compress(b"[]"), zlib.compress(b'{"versions": {"screening": 2, "model": 2}}')]
)
def test_garbage_for_a_state_is_replaced_by_a_warm_start(garbage):
    written, out, _ = half_way("auto")
    assert_starts_once(reopened(written, garbage), written, out, "its saved state cannot be read")


def test_a_changed_constant_of_the_model_is_noticed(monkeypatch):
    written, out, checkpoint = half_way("auto")
    monkeypatch.setattr(tactics, "_STD_SCALE_RANGE", (0.51, 1.21))
    assert_starts_once(reopened(written, checkpoint), written, out, "no longer draws")


def test_the_model_has_a_version_of_its_own(monkeypatch):
    written, out, checkpoint = half_way("auto")
    plain, _, plain_checkpoint = half_way("sms-emoa")
    monkeypatch.setitem(bayes._STATE_VERSIONS, "model", 3)
    assert_starts_once(reopened(written, checkpoint), written, out, "its model was saved in version 2")
    (again := reopened(plain, plain_checkpoint)).ask(0)
    assert restarts(again) == []


def test_a_model_with_other_hyperparameters_and_the_same_version_starts_again(monkeypatch):
    written, out, _ = half_way("auto")
    fitter = written.runner.search._picker.fitter
    saved = fitter.save()
    fitter.restore(saved | {"hyperparameters": {name: each[1:] for name, each in saved["hyperparameters"].items()}})
    assert_starts_once(reopened(written, written.runner.checkpoint()), written, out, "it failed with ValueError")


def test_a_warm_start_keeps_the_results_and_the_screening_allowance():
    written, _, _ = half_way("auto")
    written.ask(0, 4)
    (study := reopened(written, b"")).ask(0)
    saved = study.runner.search.save()
    assert (saved["made"], saved["base"]["seen"]) == (34, 28)


def test_a_checkpoint_that_is_older_than_the_draws_that_are_kept_is_not_used():
    study = new_study(algorithm="random")
    study.ask(0)
    checkpoint = study.runner.checkpoint()
    for _ in range(1001):
        study.ask(0)
    (again := reopened(study, checkpoint)).ask(0)
    assert restarts(again) == ["its saved state is missing, or does not fit the journal"]


def test_of_very_many_imports_an_algorithm_gets_the_best_however_old():
    donor = new_study(algorithm="random", budget=3000)
    finish(donor, beam, 1000)
    study = new_study(algorithm="abyss")
    results = [
        (trial.params, trial.values if trial.number else {"cost": 0, "sag": 0}) for trial in donor.state.trials
    ]
    study.import_results(0, [ImportedResult(*each, None, None) for each in results])
    study.ask(0)
    assert study.runner.search.algorithm.result().f.tolist() == [[0, 0]]


def test_a_curious_algorithm_witnesses_failures_and_constraint_values(monkeypatch):
    seen = []

    class Curious(ALGORITHMS["nsga2"]):
        curious = True

        def witness(self, x, objectives, margins):
            seen.extend(zip(objectives[:, 0].tolist(), margins[:, 0].tolist(), strict=True))

    monkeypatch.setitem(ALGORITHMS._loaded, "nsga2", Curious)
    study = new_study(algorithm="nsga2", constraints={"cost": {"max": 4}})
    first, second = study.ask(0, 2)
    tell(study, first, {"cost": 3, "sag": 1})
    tell(study, second, error="no")
    study.ask(0)
    assert (len(seen), seen[0], np.isnan(seen[1][0])) == (2, (3, -0.25), True)


def test_a_study_opens_and_takes_results_without_its_algorithm(monkeypatch):
    written, out, _ = half_way("steps")
    monkeypatch.delitem(ALGORITHMS._loaded, "steps")
    study = Study(StudyConfig.loads(written.config.dumps()))
    study.restore(written.snapshot())
    assert (rows(study), tell(study, out, beam(out.params))) == (rows(written), "recorded")
    with pytest.raises(InvalidInput, match='unknown algorithm "steps"'):
        SearchRunner(study.config)


def test_stored_settings_are_not_held_to_todays_checks():
    stored = orjson.loads(new_study(algorithm="nsga2", rules=["h > w"]).config.dumps())
    stored["spec"] |= {"name": "not a name today!", "workers": 20_000, "rules": ["h > w"] * 300}
    stored["spec"]["variables"]["h"]["high"] = 1e301
    stored["method"]["options"] |= {"population": 2002, "since_renamed": 1}
    del stored["method"]["options"]["space_filling"]
    study = InProcessStudy(StudyConfig.loads(orjson.dumps(stored)))
    study.change_limits({"budget": 3})
    assert (len(study.ask(0, 5)), study.state.limits.workers) == (3, 20_000)
    assert (study.runner.search.options.population, study.runner.ignored_options) == (2002, ["since_renamed"])


def test_every_field_of_a_spec_is_stored():
    study = new_study(
        MIXED,
        algorithm={"name": "grea", "divisions": 9},
        rules=["ribs > 1"],
        stall_trials=5,
        noisy=True,
        abort=["residual > 1"],
    )
    assert orjson.loads(study.config.dumps())["spec"] == study.spec.model_dump()


def test_a_search_sees_results_in_the_engines_terms_and_what_is_pending():
    fields = {"objectives": {"cost": "min", "sag": "max"}, "constraints": {"stress": {"min": 2, "max": 10}}}
    study = new_study(**fields, algorithm="steps")
    study.enqueue([{"h": 0.1, "w": 2}, {"h": 5, "w": 1.5}, {"h": 5, "w": 1}, {"h": 0.1, "w": 1.25}])
    good, bad, retried, _ = study.ask(0, 4)
    tell(study, bad, error="no")
    tell(study, retried, error="no")
    tell(study, good, {"cost": 3, "sag": 4, "stress": 15})
    study.retry([retried.id])
    study.ask(0, 2)
    observations, pending = study.runner.search.shown
    assert observations.x.tolist() == [[1, 0.5], [1, 0], [0, 1]]
    assert (observations.failed.tolist(), observations.f[2].tolist()) == ([True, True, False], [3, -4])
    assert (observations.g[2].tolist(), pending.tolist()) == ([0.5, -6.5], [[1, 0], [0, 0.25]])


def test_whatever_a_search_suggests_becomes_a_new_design_that_keeps_the_rules():
    study = new_study(MIXED, algorithm={"name": "steps", "step": 2}, rules=["ribs != 9"], budget=200)
    finish(study, mixed, 7)
    assert [study.spec.parsed_rules.check(each.params) for each in study.state.trials] == [
        each.params for each in study.state.trials
    ]
    assert len(study.state.by_design) == 200


def test_minimize_takes_a_class_of_either_kind():
    class Lexical(Generational):
        def select(self, candidates):
            return np.argsort(candidates.f[:, 0])[: self.options.population]

    problem = paretod.Problem(lambda x: np.where(x[:, :1] > 0.9, np.nan, (x - 0.3) ** 2).sum(1), [0, 0], [1, 1], 1)
    for kind, options in ((Steps, {"step": 0.05}), (Lexical, {"population": 10})):
        result = paretod.minimize(problem, kind, evaluations=400, seed=1, **options)
        assert (result.evaluations, result.x[0]) == (400, pytest.approx([0.3, 0.3], abs=0.02))
    by_name = paretod.minimize(problem, "nsga2", evaluations=300, seed=1)
    assert (paretod.minimize(problem, ALGORITHMS["nsga2"], evaluations=300, seed=1).x == by_name.x).all()


@pytest.mark.parametrize(
    ("suggestion", "options", "message"),
    [
        (np.zeros(30), {}, r"Odd.suggest returned the shape \(30,\), expected 1 to 1 rows of 30 genes"),
        (np.full((1, 30), np.nan), {}, "Odd.suggest returned NaN"),
        (None, {"screening": True}, "screening: got it for Odd, which is a Search"),
    ],
)
def test_a_wrong_suggestion_is_refused_by_name(suggestion, options, message):
    odd = type("Odd", (Search,), {"suggest": lambda *_: suggestion})
    with pytest.raises(InvalidInput, match=message):
        paretod.minimize(paretod.problem("zdt1"), odd, **options)


@pytest.mark.parametrize("wrong", [Search, dict, 7, None])
def test_what_is_no_algorithm_is_refused(wrong):
    with pytest.raises(InvalidInput, match=r"algorithm: got .* expected a subclass"):
        paretod.minimize(paretod.problem("zdt1"), wrong)
