import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.budgets.cases import SET_ASIDE, TUNING
from benchmarks.budgets.gaps import Yardstick, yardstick_runs
from benchmarks.budgets.runs import Run
from benchmarks.speed import table

parser = argparse.ArgumentParser(prog="python -m benchmarks.budgets", description="Prints Markdown tables.")
parser.add_argument(
    "contenders",
    nargs="+",
    help="optuna-tpe, optuna-nsga2, optuna-gp, pymoo-nsga2, or ours, as in nsga2,screening=true,out=16",
)
parser.add_argument("--cases", nargs="+", choices=[*TUNING, *SET_ASIDE], default=[*TUNING, *SET_ASIDE])
parser.add_argument("--trials", type=int, default=100)
parser.add_argument("--seeds", type=int, default=10)
parser.add_argument("--processes", type=int, default=2)
parser.add_argument("--folder", type=Path, default=Path(".paretod-budgets"), help="Where runs are kept and reused.")
given = parser.parse_args()


def runs_of(case: str, contender: str) -> list[Run]:
    return [Run(case, contender, given.trials, seed) for seed in range(1, given.seeds + 1)]


runs = [run for case in given.cases for run in yardstick_runs(case)]
runs += [run for case in given.cases for contender in given.contenders for run in runs_of(case, contender)]
with ProcessPoolExecutor(given.processes) as processes:
    records = dict(zip(runs, processes.map(partial(Run.record, folder=given.folder), runs), strict=True))

table.heading(
    f"The median gap after {given.trials} trials, and the time of a late ask", "Problem", *given.contenders
)
for case in given.cases:
    yardstick, cells = Yardstick(case, given.folder), []
    for contender in given.contenders:
        made = [records[run] for run in runs_of(case, contender)]
        gap = np.median([yardstick.gap(each.f) for each in made])
        cells.append(f"{100 * gap:.3g}%, {np.mean([each.ask_seconds[-10:] for each in made]):.3f} s")
    table.row(case + " (set aside)" * (case in SET_ASIDE), *cells)
