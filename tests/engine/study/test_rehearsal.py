import sys

from paretod.algorithms import ALGORITHMS
from tests.processes import ROOT

SCRIPT = """
import os, sys
from numba.core import event
from paretod.study import Study
from paretod.study.rehearsal import rehearse
from tests.samples import MIXED, mixed
from tests.studies import finish, new_study

def compilations(algorithm):
    rehearse(new_study(MIXED, algorithm=algorithm).charter.method, 2)
    with event.install_recorder("numba:compiler_lock") as compiling:
        first = new_study(MIXED, algorithm=algorithm, budget=300, start=[])
        finish(first, mixed, 7)
        study = Study(first.charter)
        study.restore(first.snapshot())
        study.change_limits({"budget": 600})
        finish(study, mixed)
        study.exclude([study.state.trials[0].id])
    return len(compiling.buffer)

import numba
numba.njit(lambda: 0)()  # Numba's own start, once for all
for algorithm in sys.argv[1:]:
    if os.fork() == 0:  # so that none profits from another's rehearsal
        print(algorithm, compilations(algorithm), flush=True)
        os._exit(0)
    os.wait()
"""


def test_after_a_rehearsal_a_study_compiles_nothing(launch):
    """The server rehearses off its event loop, and runs commands on it."""
    said = launch.start(sys.executable, "-c", SCRIPT, *ALGORITHMS, cwd=ROOT).succeeds().out
    assert said.splitlines() == [f"{algorithm} 0" for algorithm in ALGORITHMS]
