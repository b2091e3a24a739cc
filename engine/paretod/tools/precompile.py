"""Small runs that call every kernel, so that Numba compiles them all ahead of their first use."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, get_args, get_origin

import numpy as np

from paretod import problems
from paretod.algorithms import ALGORITHMS, AlgorithmConfig
from paretod.campaign.scoring import DISTANCES
from paretod.errors import InvalidInput
from paretod.optimisation import Run
from paretod.search import ProblemInfo
from paretod.study.rehearsal import in_small, rehearse

_EVALUATIONS = 200
_OBJECTIVES = (2, 3, 5)  # sorting and hypervolume have their own kernels for two, for three and for more


def compile_kernels() -> Iterator[str]:
    """Yields the name of each part as it begins."""
    yield "the problems"
    for name in problems.PROBLEMS:
        Run(problems.problem(name), AlgorithmConfig.resolve("random", {}, ProblemInfo()), 0).until(2)
    yield "the indicators"
    for measure in DISTANCES.values():
        measure(np.eye(2), np.eye(2))
    yield "screening"
    rehearse(AlgorithmConfig.resolve("nsga2", {"screening": True}, ProblemInfo()), 2)
    for name in ALGORITHMS:
        yield name
        for objectives in _OBJECTIVES:
            for options in _variants(name):
                with suppress(InvalidInput):  # not every choice suits every number of objectives
                    method = AlgorithmConfig.resolve(name, options, ProblemInfo(objectives, _EVALUATIONS))
                    rehearse(method, objectives)
                    Run(problems.problem("dtlz2", objectives=objectives), in_small(method), 0).until(_EVALUATIONS)


def _variants(name: str) -> Iterator[dict[str, object]]:
    """The defaults, and each other value of an option that is a choice."""
    yield {}
    for option, field in ALGORITHMS[name].options_type.model_fields.items():
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        for value in (True, False) if field.annotation is bool else choices:
            if value != field.default and option != "screening":
                yield {option: value}
