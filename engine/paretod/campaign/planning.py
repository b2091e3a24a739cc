"""From a spec to a plan, checking all that can be checked before anything runs."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from paretod.algorithms import AlgorithmConfig, options_of
from paretod.arrays import FloatArray
from paretod.campaign.growth import continuing
from paretod.campaign.measures import INDICATORS, OURS
from paretod.campaign.plan import Experiment, OwnIndicator, Plan, ProblemInstance, between, digest
from paretod.campaign.report_options import ReportOptions
from paretod.campaign.spec import AlgorithmEntry, CampaignSpec, Corners, Count, ProblemEntry
from paretod.campaign.sweeps import Variant, expand, stated_options
from paretod.population.scaling import ranges
from paretod.problems import PROBLEMS, problem
from paretod.registry import short_name
from paretod.search import ProblemInfo
from paretod.study.spec import StudySpec
from paretod.validation import Model
from paretod_common.errors import InvalidInput, invalid, quote, suggest, unexpected, within

_MAX_CELLS, _MAX_RUNS = 10_000, 10_000_000
_REFERENCE_MARGIN = 0.1
_COLUMN = re.compile(r"[A-Za-z][A-Za-z0-9_+-]{0,39}")  # it also names a report's files
_TAKEN = {  # by the other columns of results
    *OURS,
    *("algorithm", "problem", "run", "seed", "seconds", "error", "violation", "first_feasible", "evaluations"),
}

_Algorithm = Variant[AlgorithmEntry]
_Problem = Variant[ProblemEntry]
Resolve = Callable[[str, dict[str, Any]], str | StudySpec]
"""From a name and options to a built-in problem's name, or to the study that an operator's simulator admits."""
VersionOf = Callable[[str, str], str | None]
"""From a kind such as "problem", and a name, to the version of its code, if it is a plug-in."""


class _Shared(Model):
    """What a problem's entry sets for every algorithm."""

    population: Count | None = None


def plan_of(
    spec: CampaignSpec,
    resolve: Resolve = lambda name, _: name,
    version_of: VersionOf = lambda *_: None,
    earlier: Plan | None = None,
) -> Plan:
    """`earlier` is the campaign's plan so far, whose results are taken over wherever they still hold."""
    with within("algorithms"):
        algorithms = expand(spec.algorithms)
    with within("problems"):
        problems = expand(spec.problems)
    check_size(len(algorithms) * len(problems), spec.runs)
    _check_references(spec, algorithms, problems)
    contests = []
    for variant in problems:
        with within("problems", variant.position):
            contests.append(_contest(spec, variant, resolve, version_of))
    longest = max(contest.evaluations for contest in contests)
    if isinstance(spec.checkpoints, list) and max(spec.checkpoints, default=0) > longest:
        raise unexpected(max(spec.checkpoints), f"at most the evaluations of a run, {longest}", "checkpoints")
    _check_own_indicators(contests)
    cells = list(_cells(spec.runs, algorithms, problems, contests, version_of))
    plan = Plan(spec=spec, contests=contests, cells=cells, has_plain_names=False)
    plan = continuing(earlier, plan) if earlier else plan
    check_labels(plan)
    return plan


def check_labels(plan: Plan) -> None:
    """Check the labels that may also be those of imported runs."""
    labels, control = plan.algorithms, plan.spec.statistics.control
    if control is not None and control not in labels:
        raise invalid(
            f"{quote(control)} is no algorithm's label; {suggest(control, labels)}", "statistics", "control"
        )
    with within("report"):
        check_report(plan, plan.spec.report)


def check_report(plan: Plan, options: ReportOptions) -> None:
    names = {variant.label: variant.names[1:] for variant in expand(plan.spec.algorithms)}
    algorithms = {label: names.get(label, [label]) for label in plan.algorithms}
    problems = (variant.names[1:] for variant in expand(plan.spec.problems))
    options.check(algorithms, problems, plan.indicators, plan.spec.statistics.control)


def check_size(cells: int, runs: int) -> None:
    if cells > _MAX_CELLS:
        raise invalid(f"got {cells} pairs of an algorithm and a problem, expected at most {_MAX_CELLS}")
    if cells * runs > _MAX_RUNS:
        raise invalid(f"makes {cells * runs} runs in all, expected at most {_MAX_RUNS}", "runs")


def _check_references(spec: CampaignSpec, algorithms: Sequence[_Algorithm], problems: Sequence[_Problem]) -> None:
    """Check each name by which one part of the spec refers to another."""
    known = {name: None for variant in problems for name in variant.names}
    for position, entry in enumerate(spec.algorithms):
        for name in entry.per_problem.keys() - known.keys():
            hint = suggest(name, known)
            raise invalid(f"is no problem of this campaign; {hint}", "algorithms", position, "per_problem", name)
    known = {name: None for variant in algorithms for name in variant.names[1:]}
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
    return allowed is None or any(name in allowed for name in algorithm.names[1:])


def _check_own_indicators(contests: Sequence[ProblemInstance]) -> None:
    names = dict[str, str]()
    for column, own in (pair for contest in contests for pair in contest.own_indicators.items()):
        _claim(column, own.name, names)


def _claim(column: str, name: str, names: dict[str, str]) -> None:
    """Take a column of the results for a user's indicator."""
    if not _COLUMN.fullmatch(column):
        raise unexpected(column, "a name of up to 40 ASCII letters, digits and underscores", "indicators")
    if column.lower() in _TAKEN or names.setdefault(column.lower(), name) != name:
        raise invalid(f"the results have another column named {quote(column)}; rename {quote(name)}", "indicators")


def _own_indicators(indicators: Sequence[str], version_of: VersionOf) -> dict[str, OwnIndicator]:
    own, names = {}, dict[str, str]()
    for name in (name for name in indicators if name not in OURS):
        with within("indicators"):
            version, more_is_better = version_of("indicator", name), INDICATORS.require(name).more_is_better
        _claim(short_name(name), name, names)
        own[short_name(name)] = OwnIndicator(name=name, version=version, more_is_better=more_is_better)
    return own


def _contest(spec: CampaignSpec, variant: _Problem, resolve: Resolve, version_of: VersionOf) -> ProblemInstance:
    entry, given = variant.entry, dict(variant.options)
    shared = {name: given.pop(name) for name in _Shared.model_fields if name in given}
    source = resolve(entry.name, given)
    indicators, front_points = entry.indicators or spec.indicators, entry.front_points or spec.front_points
    if isinstance(source, StudySpec):
        name, options, study, front, version = entry.name, {}, source, None, None
        objectives, variables = len(source.objectives), source.space.encoding.width
    else:
        version, schema = version_of("problem", source), PROBLEMS.require(source).options
        given |= {name: shared.pop(name) for name in schema.model_fields if name in shared}  # a plug-in's own
        options = schema.parse(given).model_dump(exclude_defaults=True)
        name, study, built = source, None, problem(source, **options)
        objectives, variables, front = built.objectives, built.variables, built.front(front_points)
    evaluations = entry.evaluations or spec.evaluations
    corners = _corners(entry.corners, objectives, study, front) if entry.corners else None
    normalise = (spec.normalise or bool(corners)) if entry.normalise is None else entry.normalise
    own_indicators = _own_indicators(indicators, version_of)
    needing_front = [each for each in indicators if "front" in INDICATORS[each].needs]
    needing_front += ["normalise"] * (normalise and not corners)
    if corners and not normalise:
        raise invalid("are for normalising, which is switched off", "corners")
    if front is None and needing_front:
        hint = 'measure with indicators = ["hv"] and without normalise'
        raise invalid(f"the true front of {variant.label} is unknown, and {needing_front[0]} needs it; {hint}")
    stated = spec.reference if entry.reference is None else entry.reference
    needs_reference = any("reference" in INDICATORS[each].needs for each in indicators)
    return ProblemInstance(
        label=variant.label,
        name=name,
        options=options,
        study=study,
        objectives=objectives,
        variables=variables,
        evaluations=evaluations,
        seed=spec.seed,
        indicators=[*map(short_name, indicators)],
        checkpoints=_checkpoints(spec.checkpoints, evaluations),
        reference=_reference(stated, objectives, study, front, normalise) if needs_reference else None,
        normalise=normalise,
        corners=corners,
        front_points=front_points,
        own_indicators=own_indicators,
        population=_Shared.parse(shared).population,
        version=version,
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
    # The digits that rounding leaves are the same on every machine, and they go into the measures' keys.
    return [float(f"{value:.10g}") for value in corner]


def _cells(
    runs: int,
    algorithms: Sequence[_Algorithm],
    problems: Sequence[_Problem],
    contests: list[ProblemInstance],
    version_of: VersionOf,
) -> Iterator[Experiment]:
    copies = Counter[str]()
    for index, (variant, contest) in enumerate(zip(problems, contests, strict=True)):
        for algorithm in (each for each in algorithms if _admits(variant, each)):
            with within("algorithms", algorithm.position):
                version = version_of("algorithm", algorithm.entry.name)
                config = _algorithm_config(algorithm, variant, contest)
            options = config.options.model_dump()
            identity = digest([contest.identity, contest.version, config.name, version, options])
            copies[identity] += 1  # the same thing may stand under two labels
            yield Experiment(
                key=digest([identity, copies[identity]]),
                label=algorithm.label,
                name=config.name,
                options=options,
                contest=index,
                runs=min(runs, algorithm.entry.runs or runs, variant.entry.runs or runs),
                version=version,
            )


def _algorithm_config(algorithm: _Algorithm, variant: _Problem, contest: ProblemInstance) -> AlgorithmConfig:
    (schema := options_of(algorithm.entry.name)).parse(dict(algorithm.options))
    options = stated_options(algorithm, variant)
    if contest.population is not None and "population" in schema.model_fields:
        options.setdefault("population", contest.population)
    any_units = contest.study is not None
    setting = ProblemInfo(contest.objectives, contest.evaluations, any_units=any_units, variables=contest.variables)
    try:
        return AlgorithmConfig.resolve(algorithm.entry.name, options, setting)
    except InvalidInput as refusal:
        faults = (fault._replace(message=f"on {contest.label}, {fault.message}") for fault in refusal.faults)
        raise InvalidInput(*faults) from None
