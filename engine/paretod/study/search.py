"""A study's search, apart from the study. It follows the trials, draws new designs, and saves its own state."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from itertools import islice, repeat
from typing import Any

import numpy as np

from paretod import state
from paretod.algorithms import ALGORITHMS, AlgorithmConfig
from paretod.algorithms.base.adapter import as_search
from paretod.arrays import BoolArray, FloatArray
from paretod.noise import resampling
from paretod.preferences import Preferences
from paretod.search import Search, Task, suggestions
from paretod.space import Params, design_of
from paretod.space.variables import Choice
from paretod.study.config import StudyConfig
from paretod.study.search_log import Cursor, Draw, Drawn, DrawRequest
from paretod.study.spec import StudySpec
from paretod.study.trial_feed import TrialFeed
from paretod_common.errors import InvalidInput

_TRIES = 50  # rounds of suggestions that are known already or break a rule, before designs are drawn at random
_MODEL_TRIES = 5  # a model has looked at hundreds in each
_ROWS_AT_ONCE = 10_000


class _CannotResume(Exception):
    """Its message follows "the search started again, since"."""


class SearchRunner:
    """Makes a study's draws. Given a checkpoint and the draws since, it goes on as if it had never stopped."""

    def __init__(
        self, config: StudyConfig, checkpoint: bytes | None = None, file_version: str | None = None
    ) -> None:
        """Raises `InvalidInput` if the algorithm is not installed. `file_version` is for one in a single file."""
        self._file_version = {"plug-in": file_version} if file_version else {}
        self._algorithm = _load_leniently(config.algorithm, config.options)
        self.ignored_options = sorted(config.options.keys() - type(self._algorithm.options).model_fields.keys())
        self._spec, self._seed, self._checkpoint = config.spec, config.seed, checkpoint
        self._rules, self._space = config.spec.parsed_rules, config.spec.space
        self._task = task_of(config.spec)
        self._trials = TrialFeed(config, self._task.admits)
        self._draws: int | None = None  # how many the search has behind it, once it is built

    search: Search[Any]
    _generator: np.random.Generator

    @property
    def cursor(self) -> Cursor:
        """Where the next request should begin."""
        return Cursor(self._trials.count, self._trials.outcomes, self._draws or 0)

    def draw(self, request: DrawRequest) -> Drawn:
        """If the search cannot go on from where it was, it starts once from the results and the pending trials."""
        draw, cause = request.draw, None
        self._trials.receive(request)
        if not draw.is_start:
            try:
                self._replay(request.earlier, request.number)
                return Drawn(draw, request.number, self._draw(draw, request.number))
            except MemoryError:
                raise
            except Exception as error:
                cause = str(error) if isinstance(error, _CannotResume) else f"it failed with {error!r:.300}"
                draw = draw._replace(is_start=True)
        return Drawn(draw, request.number, self._draw(draw, request.number), cause)

    def checkpoint(self) -> bytes:
        return pack_checkpoint(
            self._draws or 0, self._versions, self.search.save(), state.save_generator(self._generator)
        )

    @property
    def _versions(self) -> dict[str, int | str]:
        return {**self.search._versions(), **self._file_version}

    def _replay(self, earlier: list[Draw], end: int) -> None:
        """Make the draws that the search has not made itself, and hold each against the journal."""
        draws = dict(enumerate(earlier, end - len(earlier)))
        start = max((number for number, draw in draws.items() if draw.is_start), default=-1)
        if self._draws is None and self._checkpoint is not None:
            self._restore(self._checkpoint)
        if (first := max(start, -1 if self._draws is None else self._draws)) != end and first not in draws:
            raise _CannotResume("its saved state is missing, or does not fit the journal")
        for number in range(first, end):
            draw, designs = draws[number], self._trials.designs
            late = () if self._spec.may_repeat else set(designs[draw.trials : draw.first])
            drawn = [design for design in self._draw(draw, number) if design not in late]
            if drawn != designs[draw.first : draw.first + draw.given]:
                raise _CannotResume("it no longer draws the designs that the journal holds")

    def _restore(self, checkpoint: bytes) -> None:
        self._start([self._seed], 0)
        try:
            saved = state.loads(zlib.decompress(checkpoint))
            for name, version in self._versions.items():
                if (stored := saved["versions"].get(name, 1)) != version:
                    raise _CannotResume(f"its {name} was saved in version {stored}, and now has version {version}")
            self.search.restore(saved["search"])
            state.restore_generator(self._generator, saved["generator"])
            self._draws, self._checkpoint = saved["draws"], None
        except (_CannotResume, MemoryError):
            raise
        except Exception as error:
            raise _CannotResume(f"its saved state cannot be read ({error!r:.200})") from error

    def _start(self, seed: list[int], proposed: int) -> None:
        self.search = as_search(self._algorithm.start(self._task, seed))
        self.search._follow(proposed)
        self._generator = np.random.default_rng([*seed, 1])

    def _draw(self, draw: Draw, number: int) -> list[str]:
        """As many new designs as were asked for, unless the rules leave fewer."""
        self._trials.advance(draw)
        if draw.is_start:
            self._start([self._seed, draw.trials, draw.outcomes] if number else [self._seed], draw.proposed)
        self._draws = number + 1
        repeats = self._repeats(draw) if self._spec.noisy else []
        return repeats + self._new_designs(draw.asked - len(repeats))

    def _repeats(self, draw: Draw) -> list[str]:
        feed = self._trials
        repeated = feed.count - len(feed.known)
        rows = resampling.repeats(feed.estimator, feed.unanswered(), draw.asked, feed.count, repeated, draw.left)
        designs = [*feed.estimator.rows] if rows else []
        return [designs[row] for row in rows]

    def _new_designs(self, count: int) -> list[str]:
        if not count:
            return []
        drawn = set[str]()

        def take(params: Params) -> bool:
            """Whether a design is new. If so it is known from here on."""
            design = design_of(params)
            is_new = self._spec.may_repeat or not (design in drawn or design in self._trials.known)
            drawn.add(design)
            return is_new

        observations, pending, new = self._trials.observations.view(), self._trials.pending(), list[Params]()
        for _ in range(_TRIES if self.search._is_cheap else _MODEL_TRIES):
            known = np.concatenate((pending, self._space.encode_all(new))) if new else pending
            x = suggestions(self.search, observations, known, count - len(new))
            new += filter(take, filter(self._rules.allow, self._space.decode(x)))
            if len(new) == count:
                break
        else:
            spare = self._by_the_rules(count, take) if self._rules else filter(take, self._at_random(len(new)))
            new += islice(spare, count - len(new))
        return [*map(design_of, new)]

    def _at_random(self, drawn: int) -> Iterator[Params]:
        space = self._space
        for _ in (
            repeat(None)
            if space.size is None or self._spec.may_repeat
            else range(2 * (len(self._trials.known) + drawn))
        ):
            yield from space.decode(space.encoding.sample(1, self._generator))
        yield from space.enumerate()  # so few are left that looking through the space in order is quicker

    def _by_the_rules(self, count: int, take: Callable[[Params], bool]) -> Iterator[Params]:
        """New designs. Those of one search are alike, so each search gives only a part of a batch."""
        found = True
        while found:
            found = False
            for params in islice(filter(take, self._spec.finder.draws(self._generator)), count // 20 + 1):
                found = True
                yield params


def task_of(spec: StudySpec) -> Task:
    space, rules = spec.space, spec.parsed_rules

    def allows(x: FloatArray) -> BoolArray:
        return np.array([*map(rules.allow, space.decode(x))], np.bool_) if rules else np.ones(len(x), np.bool_)

    has_catalogue = any(isinstance(each, Choice) and each.ordered for each in spec.variables.values())
    objectives = len(spec.objectives)
    return Task(space.encoding, objectives, allows, space.snap, spec.noisy, has_catalogue, _preferences(spec))


def _preferences(spec: StudySpec) -> Preferences | None:
    stated = np.array([(each.worst, each.target) for each in spec.objectives.values()], np.float64)
    signed = np.where(np.isnan(stated.T), np.inf, stated.T * [*spec.signs.values()])
    return Preferences(*signed) if np.isfinite(signed).any() else None


def _load_leniently(name: str, options: dict[str, Any]) -> AlgorithmConfig:
    """Options that are gone are left out, and a limit that has become tighter does not apply."""
    kind = ALGORITHMS.require(name)
    known = {option: value for option, value in options.items() if option in kind.options_type.model_fields}
    try:
        return AlgorithmConfig.load(name, known)
    except InvalidInput:
        return AlgorithmConfig(name, kind, kind.options_type.model_construct(**known))


def pack_checkpoint(
    draws: int, versions: Mapping[str, int | str], search: state.State, generator: state.State
) -> bytes:
    """A component that `versions` leaves out has version 1. Compression carries a checksum."""
    saved = {"draws": draws, "versions": versions, "search": search, "generator": generator}
    return zlib.compress(state.dumps(saved), 1)
