"""What a study gains by being revised, over starting again. Prints a Markdown table.

A study has only half of its first variable's range: the lower half with odd seeds, the upper with even ones. After
100 trials it gets the whole range and 50 more. A new study has the whole range from the start, and 100 trials.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.budgets.cases import SET_ASIDE, TUNING, case
from benchmarks.noise import yardstick
from paretod.space.variables import Number
from paretod.study.config import StudyConfig
from paretod.study.in_process import InProcessStudy
from paretod.study.results import Report
from paretod.study.spec import StudySpec


def _finish(name: str, study: InProcessStudy) -> float:
    """The hypervolume at the end, as a share of the best known."""
    while asked := study.ask(0):
        values = case(name).simulate(asked[0].params)
        study.tell(0, [Report(id=asked[0].id, values=values, error=None if values else "failed")])
    return 1 - yardstick(name).gap(study.state.front.members()[1])


def _half(variable: Number, is_lower: bool) -> dict[str, object]:
    middle = math.sqrt(variable.low * variable.high) if variable.log else (variable.low + variable.high) / 2
    middle -= (middle - variable.low) % variable.step if variable.step else 0
    return variable.model_dump() | {"high" if is_lower else "low": middle}


@threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
def run(name: str, seed: int) -> tuple[float, float, float]:
    whole = case(name).spec.model_dump() | {"budget": 100, "max_failures": 100}
    first, variable = next(each for each in case(name).spec.variables.items() if isinstance(each[1], Number))
    narrow = whole | {"start": [], "variables": whole["variables"] | {first: _half(variable, seed % 2 == 1)}}
    study, new = (InProcessStudy(StudyConfig.new("", 0.0, StudySpec.parse(each), seed)) for each in (narrow, whole))
    before = _finish(name, study)
    study.change_limits({"budget": 150})
    study.revise(0, {"variables": new.spec.variables})
    return before, _finish(name, study), _finish(name, new)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.revisions", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=[*TUNING, *SET_ASIDE], default=[*SET_ASIDE][:6])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--processes", type=int, default=2)
    given = parser.parse_args()
    print("| Problem | Half the range, 100 trials | Widened, 50 more | New study, 100 trials | Seeds won |")
    print("|---" * 5 + "|")
    with ProcessPoolExecutor(given.processes) as pool:
        for name in given.cases:
            volumes = np.array([*pool.map(partial(run, name), range(1, given.seeds + 1))])
            cells = " | ".join(f"{each:.3f}" for each in np.median(volumes, axis=0))
            print(f"| {name} | {cells} | {(volumes[:, 1] > volumes[:, 2]).sum()} of {given.seeds} |", flush=True)


if __name__ == "__main__":
    main()
