"""Revisions among asks, tells, restarts and two coordinators, against a front that is computed from scratch."""

import uuid

import orjson
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput
from paretod_service.studies.commands import StudyCommands
from paretod_service.studies.queries import StudyQueries
from paretod_service.studies.requests import Ask, Changes, Ended, FrontQuery, Release, Tell, TrialsQuery
from tests.samples import dominates
from tests.service.storage.machines import run_machine

WAS = 2
RULES = {"n != 3": lambda design: design["n"] != 3, "n + x <= 7": lambda design: design["n"] + design["x"] <= 7}

ranges = st.tuples(st.integers(0, 3), st.integers(0, 4)).map(lambda ends: {"low": ends[0], "high": sum(ends)})
variables = st.fixed_dictionaries(
    {
        "n": ranges.map(lambda ends: {"type": "int", **ends}),
        "x": ranges.map(lambda ends: {"type": "float", "step": 0.5, **ends}),
        "steel": st.lists(st.sampled_from("ABC"), min_size=1, unique=True).map(
            lambda values: {"type": "choice", "values": values}
        ),
    },
    optional={"k": ranges.map(lambda ends: {"type": "int", "was": WAS, **ends})},
)
revisions = st.fixed_dictionaries(
    {},
    optional={
        "variables": variables,
        "objectives": st.dictionaries(st.sampled_from("abcn"), st.sampled_from(["min", "max"]), min_size=1),
        "constraints": st.dictionaries(st.sampled_from("abc"), st.fixed_dictionaries({"max": st.integers(1, 4)})),
        "rules": st.lists(st.sampled_from([*RULES]), unique=True),
        "algorithm": st.sampled_from(["nsga2", "abyss", "random", "grea"]),
    },
)
results = st.fixed_dictionaries({"a": st.integers(0, 4), "b": st.integers(0, 4)}, optional={"c": st.integers(0, 4)})


class RevisedStudy(RuleBasedStateMachine):
    def __init__(self, run, new_coordinator):
        super().__init__()
        self.run, self.new_coordinator = run, new_coordinator
        self.coordinators, self.at = [new_coordinator(), new_coordinator()], 0
        self.name = uuid.uuid4().hex
        self.designs, self.told, self.out = {}, {}, []  # by id; the designs as they were handed out

    @property
    def commands(self):
        return StudyCommands(self.coordinators[self.at])

    def listed(self, which, query):
        async def read():
            listing = await getattr(StudyQueries(self.coordinators[self.at]), which)(self.name, query)
            return {trial["id"]: trial async for trial in listing.trials}

        return self.run(read())

    def fits(self, design):
        design, stated = {"k": WAS} | design, {"k": {"low": WAS, "high": WAS}} | self.spec["variables"]
        is_within = all(
            design[name] in each["values"] if "values" in each else each["low"] <= design[name] <= each["high"]
            for name, each in stated.items()
        )
        return is_within and all(RULES[text](design) for text in self.spec["rules"])

    @initialize(first=variables)
    def create(self, first):
        first.pop("k", None)
        self.spec = {"name": self.name, "seed": 1, "algorithm": "nsga2", "variables": first}
        self.spec |= {"objectives": {"a": "min", "b": "max"}, "constraints": {}, "rules": []}
        self.specs = [self.spec]
        self.run(self.commands.create(StudySpec.parse(self.spec)))
        self.ask(6)

    @rule(changes=revisions)
    def revise(self, changes):
        try:
            self.run(self.commands.change(self.name, Changes.parse(changes)))
        except InvalidInput as refusal:
            if refusal.faults[0].path[0] not in ("rules", "algorithm"):  # such as rules that no design keeps
                raise
        else:
            self.specs.append(self.spec | changes)
            self.spec = self.specs[-1]

    @rule(data=st.data())
    def change_back(self, data):
        earlier = data.draw(st.sampled_from(self.specs))
        self.revise({field: value for field, value in earlier.items() if field not in ("name", "seed")})

    @rule(data=st.data())
    def join_with_any_spec(self, data):
        assert not self.run(self.commands.create(StudySpec.parse(data.draw(st.sampled_from(self.specs)))))

    @rule(count=st.integers(1, 6))
    def ask(self, count):
        for trial in orjson.loads(self.run(self.commands.ask(self.name, Ask(count=count), None)))["trials"]:
            design = {"k": WAS} | trial["params"]
            assert trial["params"].keys() == self.spec["variables"].keys()
            assert self.fits(design)
            assert design == self.designs.get(trial["id"], design)
            assert trial["id"] in self.designs or design not in self.designs.values()
            self.designs[trial["id"]] = design
            self.out.append(trial["id"])

    @precondition(lambda self: self.out)
    @rule(data=st.data(), batch=st.lists(results, min_size=1, max_size=4))
    def tell(self, data, batch):
        """As a worker of the first spec, which need not know of `c`."""
        for values in batch[: len(self.out)]:
            trial_id = self.out.pop(data.draw(st.integers(0, len(self.out) - 1)))
            told = self.commands.tell(
                self.name, Tell.parse({"results": [{"id": trial_id, "values": values}]}), None
            )
            assert orjson.loads(self.run(told))["results"][0]["status"] == "recorded"
            self.told[trial_id] = values

    @precondition(lambda self: self.out)
    @rule()
    def release(self):
        self.run(self.commands.release(self.name, Release(ids=[self.out.pop()]), None))

    @precondition(lambda self: self.told)
    @rule(data=st.data(), is_retried=st.booleans())
    def exclude(self, data, is_retried):
        del self.told[trial_id := data.draw(st.sampled_from([*self.told]))]
        self.run(self.commands.exclude(self.name, Ended(ids=[trial_id]), None))
        if is_retried:
            self.run(self.commands.retry(self.name, Ended(ids=[trial_id]), None))

    @rule()
    def snapshot(self):
        self.run(self.coordinators[self.at].evict(idle_seconds=0))

    @rule(at=st.integers(0, 1), is_restarted=st.booleans())
    def turn_to(self, at, is_restarted):
        self.at = at
        if is_restarted:
            self.coordinators[at] = self.new_coordinator()

    @invariant()
    def the_front_is_that_of_the_current_spec(self):
        goals, limits, points = self.spec["objectives"], self.spec["constraints"], {}
        for trial_id, values in self.told.items():
            known = values | self.designs[trial_id]
            is_judged = self.fits(self.designs[trial_id]) and all(name in known for name in goals | limits)
            if is_judged and all(known[name] <= limit["max"] for name, limit in limits.items()):
                points[trial_id] = [known[name] * (1 if goal == "min" else -1) for name, goal in goals.items()]
        front = {each for each, point in points.items() if not any(dominates(p, point) for p in points.values())}
        assert self.listed("front", FrontQuery()).keys() == front
        assert self.listed("front", FrontQuery(where=["a>=0"])).keys() == front

    @invariant()
    def nothing_is_lost_and_the_search_never_fails(self):
        trials = self.listed("trials", TrialsQuery())
        assert {key: {"k": WAS} | trials[key]["params"] for key in self.designs} == self.designs
        assert {key for key, trial in trials.items() if trial["state"] == "complete"} == self.told.keys()
        assert all(values.items() <= trials[key]["values"].items() for key, values in self.told.items())
        status = self.run(StudyQueries(self.coordinators[self.at]).status(self.name))
        assert status["counts"]["pending"] == len(self.out)
        assert not [warning for warning in status["warnings"] if "search" in warning]


@pytest.mark.generated
def test_the_front_always_equals_the_one_computed_from_scratch(tmp_path):
    run_machine(RevisedStudy, tmp_path, examples=30, steps=40)
