import argparse
from pathlib import Path

from benchmarks.budgets import comparison
from benchmarks.budgets.cases import SET_ASIDE, TUNING
from benchmarks.budgets.results import Entrant, Results
from benchmarks.budgets.runs import CHECKPOINTS
from benchmarks.budgets.structured import STRUCTURED

parser = argparse.ArgumentParser(prog="python -m benchmarks.budgets", description="Prints Markdown tables.")
parser.add_argument(
    "contenders",
    nargs="*",
    help="optuna-tpe, optuna-tpe-group, optuna-nsga2, optuna-gp, optuna-paretod, pymoo-nsga2, qlognehvi, release, "
    "or ours, as in nsga2,screening=true,out=16. Without any, the whole comparison.",
)
parser.add_argument("--cases", nargs="+", choices=[*TUNING, *SET_ASIDE, *STRUCTURED], default=[*TUNING])
parser.add_argument("--trials", type=int, choices=CHECKPOINTS, default=100)
parser.add_argument("--seeds", type=int, default=10)
parser.add_argument("--processes", type=int, default=2)
parser.add_argument("--folder", type=Path, default=Path(__file__).with_name("kept"), help="Runs here are reused.")
parser.add_argument("--complete", action="store_true", help="Make the runs that the whole comparison lacks.")
parser.add_argument("--again", nargs="+", default=[], metavar="CONTENDER", help="Drop these ones' kept runs first.")
given = parser.parse_args()

results = Results(given.folder)
results.forget(given.again)
if entrants := [Entrant(contender, given.trials, given.seeds) for contender in given.contenders]:
    results.complete((run for case in given.cases for each in entrants for run in each.runs(case)), given.processes)
    comparison.print_gaps(results, given.cases, entrants, given.trials)
else:
    if given.complete:
        results.complete(comparison.runs(), given.processes)
    comparison.print_all(results)
