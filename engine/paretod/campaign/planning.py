"""From a spec to a plan, checking all that can be checked before anything runs."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from paretod.algorithms import AlgorithmConfig, options_of
from paretod.arrays import FloatArray
from paretod.campaign.plan import Experiment, Plan, ProblemInstance, between, digest
from paretod.campaign.spec import AlgorithmEntry, CampaignSpec, Corners, ProblemEntry
from paretod.campaign.sweeps import Variant, expand
from paretod.population.scaling import ranges
from paretod.problems import PROBLEMS, problem
from paretod.search import ProblemInfo
from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput, invalid, quote, suggest, unexpected, within

_MAX_CELLS, _MAX_RUNS = 10_000, 10_000_000
_REFERENCE_MARGIN = 0.1

_Algorithm = Variant[AlgorithmEntry]
_Problem = Variant[ProblemEntry]
Resolve = Callable[[str, dict[str, Any]], str | StudySpec]
"""From a name and options to a built-in problem's name, or to the study that an operator's simulator admits."""


def plan_of(spec: CampaignSpec, resolve: Resolve = lambda name, _: name) -> Plan:
    with within("algorithms"):
        algorithms = expand(spec.algorithms)
    with within("problems"):
        problems = expand(spec.problems)
    _check_size(len(algorithms) * len(problems), spec.runs)
    _check_references(spec, algorithms, problems)
    contests = []
    for variant in problems:
        with within("problems", variant.position):
            contests.append(_contest(spec, variant, resolve))
    longest = max(contest.evaluations for contest in contests)
    if isinstance(spec.checkpoints, list) and max(spec.checkpoints, default=0) > longest:
        raise unexpected(max(spec.checkpoints), f"at most the evaluations of a run, {longest}", "checkpoints")
    return Plan(spec=spec, contests=contests, cells=list(_cells(spec.runs, algorithms, problems, contests)))


def _check_size(cells: int, runs: int) -> None:
    if cells > _MAX_CELLS:
        raise invalid(f"got {cells} pairs of an algorithm and a problem, expected at most {_MAX_CELLS}")
    if cells * runs > _MAX_RUNS:
        raise invalid(f"makes {cells * runs} runs in all, expected at most {_MAX_RUNS}", "runs")


def _check_references(spec: CampaignSpec, algorithms: Sequence[_Algorithm], problems: Sequence[_Problem]) -> None:
    """Check each name by which one part of the spec refers to another."""
    known = {name: None for variant in problems for name in _names_of(variant)}
    for position, entry in enumerate(spec.algorithms):
        for name in entry.per_problem.keys() - known.keys():
            hint = suggest(name, known)
            raise invalid(f"is no problem of this campaign; {hint}", "algorithms", position, "per_problem", name)
    labels, control = [variant.label for variant in algorithms], spec.statistics.control
    if control is not None and control not in labels:
        hint = suggest(control, labels)
        raise invalid(f"{quote(control)} is no algorithm's label; {hint}", "statistics", "control")
    known = {name: None for variant in algorithms for name in _names_of(variant)[1:]}
    for position, problem_entry in enumerate(spec.problems):
        for name in (name for name in problem_entry.algorithms or () if name not in known):
            message = f"{quote(name)} is no algorithm of this campaign; {suggest(name, known)}"
            raise invalid(message, "problems", position, "algorithms")
    for algorithm in algorithms:
        if not any(_admits(variant, algorithm) for variant in problems):
            message = f"every problem's algorithms leave out {quote(algorithm.label)}"
            raise invalid(message, "algorithms", algorithm.position)


def _admits(variant: _Problem, algorithm: _Algorithm) -> bool:
    """Whether a problem takes the algorithm. A labelled one goes by its label alone, as names may be shared."""
    allowed = variant.entry.algorithms
    return allowed is None or any(name in allowed for name in _names_of(algorithm)[1:])


def _names_of(variant: Variant[Any]) -> list[str]:
    """The names that a variant goes by, from the most general to the most particular."""
    return [variant.entry.name, variant.entry.label or variant.entry.name, variant.label]


def _contest(spec: CampaignSpec, variant: _Problem, resolve: Resolve) -> ProblemInstance:
    entry, source = variant.entry, resolve(variant.entry.name, variant.options)
    indicators, front_points = entry.indicators or spec.indicators, entry.front_points or spec.front_points
    if isinstance(source, StudySpec):
        name, options, study, front = entry.name, {}, source, None
        objectives, variables = len(source.objectives), source.space.encoding.width
    else:
        options = PROBLEMS.require(source).options.parse(variant.options).model_dump(exclude_defaults=True)
        name, study, built = source, None, problem(source, **options)
        objectives, variables, front = built.objectives, built.variables, built.front(front_points)
    evaluations = entry.evaluations or spec.evaluations
    corners = _corners(entry.corners, objectives, study, front) if entry.corners else None
    normalise = (spec.normalise or bool(corners)) if entry.normalise is None else entry.normalise
    needing_front = [each for each in indicators if each != "hv"] + ["normalise"] * (normalise and not corners)
    if corners and not normalise:
        raise invalid("are for normalising, which is switched off", "corners")
    if front is None and needing_front:
        hint = 'measure with indicators = ["hv"] and without normalise'
        raise invalid(f"the true front of {variant.label} is unknown, and {needing_front[0]} needs it; {hint}")
    stated = spec.reference if entry.reference is None else entry.reference
    return ProblemInstance(
        label=variant.label,
        name=name,
        options=options,
        study=study,
        objectives=objectives,
        variables=variables,
        evaluations=evaluations,
        seed=spec.seed,
        indicators=indicators,
        checkpoints=_checkpoints(spec.checkpoints, evaluations),
        reference=_reference(stated, objectives, study, front, normalise) if "hv" in indicators else None,
        normalise=normalise,
        corners=corners,
        front_points=front_points,
    )


def _corners(
    stated: Corners, objectives: int, study: StudySpec | None, front: FloatArray | None
) -> list[list[float]]:
    for name, point in stated:
        if len(point) != objectives:
            raise unexpected(point, f"a number for each of the {objectives} objectives", "corners", name)
    best, worst = np.array([stated.best, stated.worst]) * (list(study.signs.values()) if study else 1)
    if (best >= worst).any():
        raise unexpected(stated.best, f"better than {stated.worst} in every objective", "corners", "best")
    corners = [best.tolist(), worst.tolist()]
    if front is not None and not len(between(front, corners)):
        raise invalid("leave out all of the true front", "corners")
    return corners


def _checkpoints(given: int | list[int], evaluations: int) -> list[int]:
    counts = given if isinstance(given, list) else [evaluations * step // given for step in range(1, given + 1)]
    return sorted({count for count in counts if 0 < count < evaluations} | {evaluations}) if given else []


def _reference(
    stated: list[float] | None, objectives: int, study: StudySpec | None, front: FloatArray | None, normalise: bool
) -> list[float]:
    if stated is None and study is not None and not normalise:
        stated = [each.worst for each in study.objectives.values() if each.worst is not None]
        stated = stated if len(stated) == objectives else None
    if stated is not None:
        if len(stated) not in (1, objectives):
            raise unexpected(stated, f"one number, or one for each of the {objectives} objectives", "reference")
        signs = list(study.signs.values()) if study and not normalise else 1
        corner = np.broadcast_to(stated, objectives) * signs
    elif normalise:
        corner = np.full(objectives, 1 + _REFERENCE_MARGIN)
    elif front is None:
        raise invalid("missing, and hv needs it where the true front is unknown", "reference")
    else:
        corner = front.max(axis=0) + _REFERENCE_MARGIN * ranges(front, front.min(axis=0))
    # The digits that rounding leaves are the same on every machine, and they go into the cells' keys.
    return [float(f"{value:.10g}") for value in corner]


def _cells(
    runs: int, algorithms: Sequence[_Algorithm], problems: Sequence[_Problem], contests: list[ProblemInstance]
) -> Iterator[Experiment]:
    copies = Counter[str]()
    for index, (variant, contest) in enumerate(zip(problems, contests, strict=True)):
        terms = contest.model_dump(exclude={"label"}, exclude_defaults=True)
        for algorithm in (each for each in algorithms if _admits(variant, each)):
            with within("algorithms", algorithm.position):
                config = _algorithm_config(algorithm, variant, contest)
            identity = digest([terms, config.name, config.options.model_dump(exclude_defaults=True)])
            copies[identity] += 1  # the same thing may stand under two labels
            key, options = digest([identity, copies[identity]]), config.options.model_dump()
            count = min(runs, algorithm.entry.runs or runs, variant.entry.runs or runs)
            yield Experiment(
                key=key, label=algorithm.label, name=config.name, options=options, contest=index, runs=count
            )


def _algorithm_config(algorithm: _Algorithm, variant: _Problem, contest: ProblemInstance) -> AlgorithmConfig:
    options_of(algorithm.entry.name).parse(dict(algorithm.options))
    options = dict(algorithm.options)
    for name in _names_of(variant):
        options |= algorithm.entry.per_problem.get(name, {})
    any_units = contest.study is not None
    setting = ProblemInfo(contest.objectives, contest.evaluations, any_units=any_units, variables=contest.variables)
    try:
        return AlgorithmConfig.resolve(algorithm.entry.name, options, setting)
    except InvalidInput as refusal:
        faults = (fault._replace(message=f"on {contest.label}, {fault.message}") for fault in refusal.faults)
        raise InvalidInput(*faults) from None
