"""The algorithm's side of a study: it draws designs that are new, and feeds the algorithm their results."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat

import numpy as np

from paretod.arrays import BoolArray, FloatArray
from paretod.population import Population
from paretod.search import Task
from paretod.space import Params, design_of
from paretod.state import State, restore_generator, save_generator
from paretod.study.config import StudyConfig
from paretod.study.results import margins_of, objectives_of, objectives_of_all
from paretod.study.state import StudyState
from paretod.study.trials import Trial, TrialState

_TRIES = 50  # rounds of proposals that are known already or break a rule, before designs are drawn at random
_SCREENED_TRIES = 5  # a model has looked at hundreds in each
_RECENT = 1000  # results that warm up a new algorithm, beside the front


class Search:
    def __init__(self, charter: StudyConfig, ledger: StudyState) -> None:
        self._charter = charter
        self._spec = charter.spec
        self._ledger = ledger
        self._rules, space = self._spec.parsed_rules, self._spec.space
        self._task = Task(space.encoding, len(self._spec.objectives), self._allows, space.snap)
        self._start([charter.seed])

    def _start(self, seed: list[int]) -> None:
        self._algorithm = self._charter.method.start(self._task, seed)
        self._generator = np.random.default_rng([*seed, 1])
        self._tickets: dict[int, list[int]] = {}  # those that wait for each open trial
        self._drawn: dict[str, list[list[int]]] | None = None  # by design, the tickets of each trial to come
        self._told: dict[int, Trial] = {}  # by ticket, results that the algorithm has yet to see

    @property
    def unseen(self) -> float:
        """How many designs can still be drawn."""
        listed = self._spec.finder.listed if self._rules else None
        size = self._spec.space.size if listed is None else len(listed)
        seen = len(self._ledger.by_design) - self._ledger.outside
        return math.inf if self._spec.repeats or size is None else size - seen

    def draw(self, count: int) -> list[Params]:
        """The designs for the next `Proposed` event. Ask for no more than are unseen; rules may leave fewer."""
        self._drawn, new = {}, list[Params]()
        for _ in range(_SCREENED_TRIES if self._algorithm.curious else _TRIES):
            self.catch_up()
            proposed = self._proposals(count - len(new))
            new += [params for ticket, params in proposed if self._is_new(params, ticket)]
            if len(new) == count:
                return new
        spare = self._designs_by_the_rules(count) if self._rules else filter(self._is_new, self._random_designs())
        return new + list(islice(spare, count - len(new)))

    def bind(self, designs: Sequence[Params], short: int) -> None:
        """Tie the ledger's next trials to their tickets. A replay draws again, to move the algorithm on."""
        if self._drawn is None:
            self.draw(len(designs) + short)
        drawn, self._drawn = self._drawn or {}, None
        for number, params in enumerate(designs, len(self._ledger.trials)):
            if waiting := drawn.get(design_of(params)):
                self._tickets[number] = waiting.pop(0)
        # If another release or processor wrote the journal, it wins, and its designs will immigrate.
        if unused := [ticket for waiting in drawn.values() for tickets in waiting for ticket in tickets]:
            self._abandon(unused)

    def learn(self, trial: Trial) -> None:
        """Note how a trial ended. The algorithm takes results in bulk, at the next `catch_up`."""
        if trial.outside:
            return
        if self._algorithm.curious:
            self._show([trial])
        self._conclude(trial, self._tickets.pop(trial.number, []))

    def catch_up(self) -> None:
        if self._told:
            told, self._told = self._told, {}
            self._algorithm.observe(list(told), *self._results(list(told.values())))

    def warm_up(self) -> None:
        """Replace the algorithm by a new one that has been shown the latest and the best results."""
        trials = self._ledger.trials
        self._start([self._charter.seed, len(trials), self._ledger.counts[TrialState.EXCLUDED]])
        recent = self._latest(TrialState.COMPLETE)
        best = [trials[number] for number in self._ledger.front.members()[0]]
        if known := list(dict.fromkeys(best + recent)):
            self._algorithm.immigrate(self._population(known))
        if self._algorithm.curious and (ended := known + self._latest(TrialState.FAILED)):
            self._show(sorted(ended, key=lambda trial: trial.number))

    def _latest(self, state: TrialState) -> list[Trial]:
        return [trial for trial in self._ledger.in_state(state) if not trial.outside][-_RECENT:]

    def _proposals(self, count: int) -> Iterable[tuple[int, Params]]:
        """The algorithm's, with their tickets, but for those that break a rule."""
        tickets, x = self._algorithm.propose(count)
        proposed = zip(tickets, self._spec.space.decode(x), strict=True)
        if not self._rules:
            return proposed
        allowed = {ticket: params for ticket, params in proposed if self._rules.allow(params)}
        if len(allowed) < count:
            self._algorithm.abandon([ticket for ticket in tickets if ticket not in allowed])
        return allowed.items()

    def _allows(self, x: FloatArray) -> BoolArray:
        if not self._rules:
            return np.ones(len(x), np.bool_)
        return np.array([*map(self._rules.allow, self._spec.space.decode(x))], np.bool_)

    def _show(self, ended: Sequence[Trial]) -> None:
        spec, failure = self._spec, np.full(self._task.objectives, np.nan)
        self._algorithm.witness(
            np.array([spec.space.encode(trial.params) for trial in ended]),
            np.array(
                [objectives_of(each, spec) if each.state is TrialState.COMPLETE else failure for each in ended]
            ),
            np.array([margins_of(trial, spec) for trial in ended]),
        )

    def _is_new(self, params: Params, ticket: int | None = None) -> bool:
        """Whether a design needs a trial. If it has one, or is about to, its ticket is tied to that."""
        assert self._drawn is not None
        design, tickets = design_of(params), [] if ticket is None else [ticket]
        known = self._ledger.by_design.get(design)
        if self._spec.repeats or (known is None and design not in self._drawn):
            self._drawn.setdefault(design, []).append(tickets)
            return True
        if known is None:
            self._drawn[design][0] += tickets
        elif known.state in (TrialState.QUEUED, TrialState.PENDING):
            self._tickets.setdefault(known.number, []).extend(tickets)
        elif tickets:
            self._conclude(known, tickets)
        return False

    def _random_designs(self) -> Iterator[Params]:
        space = self._spec.space
        for _ in (
            repeat(None)
            if space.size is None
            else range(2 * (len(self._ledger.by_design) + len(self._drawn or ())))
        ):
            yield from space.decode(space.encoding.sample(1, self._generator))
        yield from space.enumerate()  # so few are left that looking through the space in order is quicker

    def _designs_by_the_rules(self, count: int) -> Iterator[Params]:
        """New ones. Those of one search are alike, so each search gives only a part of a batch."""
        found = True
        while found:
            found = False
            for params in islice(filter(self._is_new, self._spec.finder.draws(self._generator)), count // 20 + 1):
                found = True
                yield params

    def _conclude(self, trial: Trial, tickets: list[int]) -> None:
        if trial.state is not TrialState.COMPLETE:
            self._abandon(tickets)
        elif not tickets:
            self.catch_up()
            self._algorithm.immigrate(self._population([trial]))
        else:
            for ticket in tickets:
                self._told[ticket] = trial

    def _abandon(self, tickets: list[int]) -> None:
        self.catch_up()
        self._algorithm.abandon(tickets)

    def _results(self, complete: Sequence[Trial]) -> tuple[FloatArray, FloatArray]:
        return objectives_of_all(complete, self._spec), np.array([trial.violation for trial in complete])

    def _population(self, complete: Sequence[Trial]) -> Population:
        return Population(
            np.array([self._spec.space.encode(each.params) for each in complete]), *self._results(complete)
        )

    def save(self) -> State:
        self.catch_up()
        return {
            "version": self._algorithm.STATE_VERSION,
            "algorithm": self._algorithm.save(),
            "generator": save_generator(self._generator),
            "tickets": [[number, list(tickets)] for number, tickets in self._tickets.items()],
        }

    def restore(self, state: State) -> bool:
        """Continue exactly, or return False if another release saved a state that this one cannot use."""
        if state["version"] != self._algorithm.STATE_VERSION:
            return False
        self._algorithm.restore(state["algorithm"])
        restore_generator(self._generator, state["generator"])
        self._tickets = dict(state["tickets"])
        return True
