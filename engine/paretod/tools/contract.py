"""What every algorithm must do, as checks. `paretod check-algorithm` and the tests of our own methods run them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from paretod import state
from paretod.algorithms import AlgorithmConfig
from paretod.algorithms.base import Algorithm, Proposal
from paretod.algorithms.base.generational import Generational
from paretod.algorithms.base.tickets import Tickets
from paretod.arrays import FloatArray
from paretod.population import Population
from paretod.search import Observations, ProblemInfo, Search, Task, suggestions
from paretod.space.encoding import CHOICE, INTEGER, PERMUTATION, REAL, Encoding

STEPS = 150  # of about six designs each
AS_IN_A_STUDY = ProblemInfo(objectives=2, budget=3000, any_units=True)
REALS = Encoding.of_reals(np.array([-5, 0.1, 100, 0]), np.array([-1, 0.2, 900, 1.0]))
MIXED = Encoding(
    np.array([0.1, -3, 2, 1, 0, 0, 0, 0, 0, 0]),
    np.array([5.0, -1, 2, 9, 3, 4, 4, 4, 4, 4]),
    np.array([REAL, REAL, REAL, INTEGER, CHOICE, *[PERMUTATION] * 5]),
    np.array([[5, 10]]),
)

Evaluate = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
Between = Callable[[Algorithm[Any]], Algorithm[Any]]


class Breach(Exception):
    """An algorithm does not keep the contract. The message says what it did, and what to do."""


def never_waits(config: AlgorithmConfig) -> None:
    """It proposes any number of designs before a result has come."""
    algorithm = _start(config)
    _, x = _propose(algorithm, 1000)
    _require(len(np.unique(x, axis=0)) > 500, "most of its first 1,000 designs are repeats")
    _require(not algorithm.result(), "it reports solutions before it has any result")


def keeps_to_bounds(config: AlgorithmConfig) -> None:
    """Every design is within the bounds, of real and of mixed variables."""
    for encoding in (REALS, MIXED):
        designs_on(config, encoding)


def takes_any_order(config: AlgorithmConfig) -> None:
    """Results may come in any order, among failures and results from elsewhere."""
    for failures in (0, 0.5):
        result = drive(_start(config), _evaluate, STEPS, failures=failures, immigrants=True)[0].result()
        _require(len(result) > 0, "it reports no solution")
        _require(
            np.array_equal(result.f, _evaluate(result.x)[0]),
            "it reports a design with another's objectives; match each result to its design by its ticket",
        )
        _require(not result.ranks.any(), "it reports dominated solutions; return `Population.best()`")
    if issubclass(config.kind, Generational):
        ordered, reverse = (_survivors(config, step) for step in (1, -1))
        _require(
            ordered is None or reverse is None or np.array_equal(ordered, reverse),
            "`select` keeps other designs when the same results come in reverse; child i is not that of parent i, "
            "so use `parent_notes` and `parent_rows`",
        )


def outlives_failures(config: AlgorithmConfig) -> None:
    """It goes on after every evaluation has failed."""
    algorithm, _ = drive(_start(config), _evaluate, STEPS * 2 // 3, failures=1)
    _require(not algorithm.result(), "it reports solutions, although every evaluation failed")
    algorithm, _ = drive(algorithm, _evaluate, STEPS // 3)
    _require(len(algorithm.result()) > 0, "it reports no solution once evaluations succeed again")


def follows_its_seed(config: AlgorithmConfig) -> None:
    """The seed decides the run, and to look at it changes nothing."""

    def look(algorithm: Algorithm[Any]) -> Algorithm[Any]:
        algorithm.result(), algorithm.save()
        return algorithm

    def designs(seed: int, **watching: Any) -> FloatArray:
        return drive(_start(config, seed), _evaluate, STEPS // 2, **watching)[1]

    first = designs(1)
    if not np.array_equal(first, designs(1, between=look)):
        _require(np.array_equal(first, designs(1)), "one seed gives two runs; draw from `self.generator` alone")
        raise Breach("calling `result` or `save` changes what it proposes afterwards")
    _require(not np.array_equal(first, designs(2)), "two seeds give one run; draw from `self.generator` alone")


def resumes_exactly(config: AlgorithmConfig) -> None:
    """Saved and restored at every step, it proposes the same designs."""

    def through_bytes(algorithm: Algorithm[Any]) -> Algorithm[Any]:
        restored = _start(config, 999)
        restored.restore(state.loads(state.dumps(algorithm.save())))
        return restored

    settings: dict[str, Any] = {"failures": 0.1, "immigrants": True}
    unbroken, expected = drive(_start(config), _evaluate, STEPS, **settings)
    try:
        resumed, proposed = drive(_start(config), _evaluate, STEPS, **settings, between=through_bytes)
    except Exception:
        if not _lost(unbroken, through_bytes(unbroken)):
            raise
    else:
        if np.array_equal(proposed, expected) and np.array_equal(resumed.result().x, unbroken.result().x):
            return
    lost = ", ".join(f"`{name}`" for name in _lost(unbroken, through_bytes(unbroken))) or "all that it keeps"
    raise Breach(f"it takes another course once restored; add {lost} to `SAVED`, or to `save` and `restore`")


CHECKS = never_waits, keeps_to_bounds, takes_any_order, outlives_failures, follows_its_seed, resumes_exactly


def designs_on(config: AlgorithmConfig, encoding: Encoding) -> FloatArray:
    """What it proposes where the best designs lie at the bounds."""

    def evaluate(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.column_stack((x[:, 0], np.cos(x).sum(axis=1))), np.zeros(len(x))

    return drive(_start(config, encoding=encoding), evaluate, STEPS * 4 // 5, failures=0.1)[1]


def drive(
    algorithm: Algorithm[Any],
    evaluate: Evaluate,
    steps: int,
    *,
    failures: float = 0.0,
    immigrants: bool = False,
    between: Between = lambda algorithm: algorithm,
) -> tuple[Algorithm[Any], FloatArray]:
    """Propose, observe and abandon in groups of random size and order. Returns the algorithm and its proposals."""
    chance, proposed, out = np.random.default_rng(0), dict[int, FloatArray](), list[int]()
    for _ in range(steps):
        tickets, x = _propose(algorithm, int(chance.integers(1, 12)))
        _require(proposed.keys().isdisjoint(tickets), "it gives a ticket that it has given before")
        proposed.update(zip(tickets, x.copy(), strict=True))
        out += tickets
        algorithm = between(algorithm)
        returned = chance.permutation(out)[: chance.integers(0, 14)].tolist()
        failed = [ticket for ticket in returned if chance.random() < failures]
        told = [ticket for ticket in returned if ticket not in failed]
        algorithm.abandon(failed)
        algorithm.observe(told, *evaluate(np.array([proposed[ticket] for ticket in told]).reshape(-1, x.shape[1])))
        out = [ticket for ticket in out if ticket not in returned]
        if immigrants and chance.random() < 0.2:
            x = algorithm.task.encoding.sample(2, chance)
            algorithm.immigrate(Population(x, *evaluate(x)))
        algorithm = between(algorithm)
        _require(algorithm.ready() >= 1, "`ready` returns less than 1")
    return algorithm, np.array([*proposed.values()])


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Breach(otherwise)


def _start(config: AlgorithmConfig, seed: int = 1, encoding: Encoding = MIXED) -> Algorithm[Any]:
    method = config.start(Task(encoding, 2), seed)
    return _Ticketed(method) if isinstance(method, Search) else method


def _evaluate(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A trade-off over `MIXED` in which every gene counts, with a constraint."""
    along, waste = x[:, 0] + x[:, 3] / 3, (x[:, 1] + 2) ** 2 + abs(x[:, 4:] - [1, 0, 1, 2, 3, 4]).sum(axis=1) / 6
    return np.column_stack((along**2 / 8 + waste, -along)), np.maximum(0, 3 - x[:, 3])


def _propose(algorithm: Algorithm[Any], count: int) -> Proposal:
    (tickets, x), encoding = algorithm.propose(count), algorithm.task.encoding
    _require(
        len(set(tickets)) == count and np.shape(x) == (count, encoding.width),
        f"asked for {count} designs of {encoding.width} genes, it gives the shape {np.shape(x)} "
        f"and {len(set(tickets))} different tickets",
    )
    for row, gene in np.argwhere(~((encoding.lower <= x) & (x <= encoding.upper))):
        raise Breach(
            f"it proposes {x[row, gene]:.15g} for a gene of {encoding.lower[gene]:g} to {encoding.upper[gene]:g}; "
            "pass designs through `task.encoding.nearest`"
        )
    return Proposal(tickets, x)


def _survivors(config: AlgorithmConfig, step: int) -> FloatArray | None:
    """The second generation's objectives, with its results told forwards or backwards. None if chance had a part.

    Of any two different designs one dominates, so no tie is left for their order to break.
    """
    algorithm: Any = _start(config, encoding=REALS)
    for order in (1, step):
        tickets, x = _propose(algorithm, algorithm.ready())
        cost, before = (
            ((x[::order] - REALS.lower) / REALS.scales).sum(axis=1),
            algorithm.generator.bit_generator.state,
        )
        algorithm.observe(list(tickets)[::order], np.column_stack((cost, cost)), np.zeros(len(x)))
    return np.sort(algorithm.population.f[:, 0]) if algorithm.generator.bit_generator.state == before else None


def _lost(original: Algorithm[Any], restored: Algorithm[Any]) -> list[str]:
    """The attributes that hold plain data, and differ after a restore."""
    before, after = (vars(each.search if isinstance(each, _Ticketed) else each) for each in (original, restored))
    plain = (name for name, value in before.items() if isinstance(value, int | float | list | np.ndarray))
    with np.printoptions(threshold=1_000_000):
        return [name for name in plain if repr(before[name]) != repr(after.get(name))]


class _Ticketed(Algorithm[Any]):
    """A `Search` behind the interface of an `Algorithm`, so that the same checks drive it."""

    def __init__(self, search: Search[Any]) -> None:
        super().__init__(search.task, search.options, search.generator)
        self.search, self._tickets, self._seen = search, Tickets(), search.task.empty_population()

    def ready(self) -> int:
        return 1

    def propose(self, count: int) -> Proposal:
        observations = Observations(self._seen.x, self._seen.f, self._seen.violation[:, None])
        pending = self._tickets.rows().reshape(-1, self.task.encoding.width)
        x = pending[:0]
        while len(x) < count:
            x = np.vstack((x, suggestions(self.search, observations, np.vstack((pending, x)), count - len(x))))
        return self._tickets.issue(x)

    def observe(self, tickets: Sequence[int], objectives: FloatArray, violations: FloatArray) -> None:
        if len(tickets):
            self._seen += Population(self._tickets.redeem(tickets), objectives, violations)

    def abandon(self, tickets: Sequence[int]) -> None:
        self.observe(tickets, np.full((len(tickets), self.task.objectives), np.nan), np.full(len(tickets), np.nan))

    def immigrate(self, immigrants: Population) -> None:
        self._seen += immigrants

    def result(self) -> Population:
        return self._seen[~np.isnan(self._seen.violation)].best()

    def save(self) -> state.State:
        return {"search": self.search.save(), "tickets": self._tickets.save(), "seen": self._seen.save()}

    def restore(self, saved: state.State) -> None:
        self.search.restore(saved["search"])
        self._tickets.restore(saved["tickets"])
        self._seen = Population(**saved["seen"])
