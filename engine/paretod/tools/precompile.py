"""Small runs that call every kernel, so that Numba compiles them all ahead of their first use."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Literal, get_args, get_origin

import numpy as np

from paretod import problems
from paretod.algorithms import ALGORITHMS, AlgorithmConfig
from paretod.campaign.measures import DISTANCES
from paretod.indicators import hypervolume
from paretod.optimisation import Run
from paretod.search import ProblemInfo
from paretod.study import queries
from paretod.study.config import StudyConfig
from paretod.study.in_process import InProcessStudy
from paretod.study.results import Report
from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput

_EVALUATIONS = 200
_OBJECTIVES = (2, 3, 5)  # sorting and hypervolume have their own kernels for two, for three and for more
_SMALL = {"population": 20, "initial_designs": 10, "screened_trials": 12}
_VARIABLES = {"x": {"type": "float", "low": 0, "high": 1, "size": 2}, "c": {"type": "choice", "values": [0, 1]}}


def compile_kernels() -> Iterator[str]:
    """Yields the name of each part as it begins."""
    yield "the problems"
    for name in problems.PROBLEMS:
        Run(problems.problem(name), AlgorithmConfig.resolve("random", {}, ProblemInfo()), 0).until(2)
    yield "the indicators"
    for measure in DISTANCES.values():
        measure(np.eye(2), np.eye(2))
    for corner in (1.1, 3):  # a small share of the box and a large one are estimated in different ways
        hypervolume(np.eye(2), [corner] * 2, exact=False)
    yield "screening"
    _run_study(_in_small(AlgorithmConfig.resolve("nsga2", {"screening": True}, ProblemInfo())), 2)
    for name in ALGORITHMS:
        yield name
        for objectives in _OBJECTIVES:
            for options in _variants(name):
                with suppress(InvalidInput):  # not every choice suits every number of objectives
                    method = _in_small(
                        AlgorithmConfig.resolve(name, options, ProblemInfo(objectives, _EVALUATIONS))
                    )
                    _run_study(method, objectives)
                    Run(problems.problem("dtlz2", objectives=objectives), method, 0).until(_EVALUATIONS)


def _in_small(method: AlgorithmConfig) -> AlgorithmConfig:
    """The options and the number of objectives decide which kernels run, and sizes do not."""
    small = {name: value for name, value in _SMALL.items() if name in type(method.options).model_fields}
    return replace(method, options=method.options.model_copy(update=small))


def _run_study(method: AlgorithmConfig, objectives: int) -> None:
    names = [f"f{index}" for index in range(objectives)]
    spec = StudySpec.parse({"name": "small", "variables": _VARIABLES, "objectives": dict.fromkeys(names, "min")})
    study = InProcessStudy(StudyConfig("", 0.0, spec, 0, method.name, method.options.model_dump()))
    for _ in range(20):
        for trial in study.ask(0.0, 10):
            # Most results trade the first objective against the others, and every fifth is dominated.
            along, behind = trial.number * 0.618 % 1, trial.number % 5 == 0
            values = dict.fromkeys(names, 1 - along + behind) | {"f0": along + behind}
            study.tell(0.0, [Report(id=trial.id, values=values)])
    queries.history_later(study.state, 2)()
    queries.front(study.state, 2)


def _variants(name: str) -> Iterator[dict[str, object]]:
    """The defaults, and each other value of an option that is a choice."""
    yield {}
    for option, field in ALGORITHMS[name].options_type.model_fields.items():
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        for value in (True, False) if field.annotation is bool else choices:
            if value != field.default and option != "screening":
                yield {option: value}
