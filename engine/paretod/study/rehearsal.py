"""A throwaway study that makes Numba compile, or load, every kernel that a real one will call."""

from paretod.algorithms import AlgorithmConfig
from paretod.study import queries
from paretod.study.config import StudyConfig
from paretod.study.results import Report
from paretod.study.spec import StudySpec
from paretod.study.study import Study

_SMALL = {"population": 20, "initial_designs": 10, "screened_trials": 12}
_VARIABLES = {"x": {"type": "float", "low": 0, "high": 1, "size": 2}, "c": {"type": "choice", "values": [0, 1]}}

_rehearsed: set[tuple[str, str, int]] = set()


def in_small(method: AlgorithmConfig) -> AlgorithmConfig:
    """The options and the number of objectives decide which kernels run, and sizes do not."""
    small = {name: value for name, value in _SMALL.items() if name in type(method.options).model_fields}
    return AlgorithmConfig(method.name, method.options.model_copy(update=small))


def rehearse(method: AlgorithmConfig, objectives: int) -> None:
    method = in_small(method)
    if (key := (method.name, method.options.model_dump_json(), objectives)) in _rehearsed:
        return
    names = [f"f{place}" for place in range(objectives)]
    spec = StudySpec.parse(
        {"name": "rehearsal", "variables": _VARIABLES, "objectives": dict.fromkeys(names, "min")}
    )
    study = Study(StudyConfig("", 0.0, spec, 0, method))
    for _ in range(20):
        for trial in study.ask(0.0, 10):
            # Most results trade the first objective against the others, and every fifth is dominated.
            along, behind = trial.number * 0.618 % 1, trial.number % 5 == 0
            values = dict.fromkeys(names, 1 - along + behind) | {"f0": along + behind}
            study.tell(0.0, [Report(id=trial.id, values=values)])
    Study(study.charter).restore(study.snapshot())
    queries.history_later(study.ledger, 2)()
    queries.front(study.ledger, 2)
    _rehearsed.add(key)
