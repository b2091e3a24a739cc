import sys

import pytest

from paretod.algorithms import ALGORITHMS
from tests.processes import ROOT

SCRIPT = """
import sys
from numba.core import event
from paretod.study import Study
from paretod.study.rehearsal import rehearse
from tests.samples import MIXED, mixed
from tests.studies import finish, new_study

rehearse(new_study(MIXED, algorithm=sys.argv[1]).charter.method, 2)
with event.install_recorder("numba:compiler_lock") as compiling:
    first = new_study(MIXED, algorithm=sys.argv[1], budget=300, start=[])
    finish(first, mixed, 7)
    study = Study(first.charter)
    study.restore(first.snapshot())
    study.change_limits({"budget": 600})
    finish(study, mixed)
    study.exclude([study.ledger.trials[0].id])
print(len(compiling.buffer))
"""


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_after_a_rehearsal_a_study_compiles_nothing(launch, algorithm):
    """The server rehearses off its event loop, and runs commands on it."""
    assert launch.start(sys.executable, "-c", SCRIPT, algorithm, cwd=ROOT).succeeds().out == "0\n"
