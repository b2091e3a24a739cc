"""Studies in process, with no server."""

import pytest

from paretod.algorithms import ALGORITHMS
from paretod.study import queries
from paretod.study.config import StudyConfig
from paretod.study.in_process import InProcessStudy
from paretod.study.results import Report
from paretod.study.spec import StudySpec
from tests.samples import BEAM

EVOLUTIONARY = [name for name in ALGORITHMS if name != "bayes"]
BRIEFLY = {"screened_trials": 30}  # of the model, which takes a thousand times as long as evolution
_RIVALS = ("moead-dd", "moead-du", "mombi2", "rvea", "vaea")


def with_rivals_as_long(names):
    """They share their loops with other methods, so the short suite holds them to the contract alone."""
    return [pytest.param(name, marks=[pytest.mark.long] * (name in _RIVALS)) for name in names]


EVERY_ALGORITHM = [*with_rivals_as_long(EVOLUTIONARY), pytest.param({"name": "bayes"} | BRIEFLY, id="bayes")]
every_algorithm = pytest.mark.parametrize("algorithm", EVERY_ALGORITHM)


def new_study(base=BEAM, **fields):
    spec = StudySpec.parse({"name": "s", **base, **fields})
    spec.check()
    return InProcessStudy(StudyConfig.new("uid", 0.0, spec, spec.seed))


def started(base, **fields):
    """With its `start` designs queued, as the server does."""
    study = new_study(base, **fields)
    study.enqueue(study.spec.start)
    return study


def tell(study, trial, values=None, **report):
    return study.tell(0, [Report(id=trial.id, values=values, **report)])[0]


def finish(study, simulate, batch=1):
    while trials := study.ask(0, batch):
        for trial in trials:
            tell(study, trial, simulate(trial.params))


def front_of(study):
    return [study.state.trials[number] for number in queries.front(study.state)]


def evolution_of(study):
    """The algorithm behind its search."""
    return getattr(study.runner.search, "_base", study.runner.search).algorithm


def rows(study):
    return [(trial.design, *trial.row()[1:]) for trial in study.state.trials]
