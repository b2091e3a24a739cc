"""The tables of docs/small-budgets.md."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.budgets.cases import SET_ASIDE, TUNING, case
from benchmarks.budgets.results import CHECKPOINTS, Entrant, Results
from benchmarks.budgets.runs import Run
from benchmarks.budgets.structured import STRUCTURED
from benchmarks.speed import table

# None of them plans by the budget, up to 1,000 trials, so a shorter run is the start of a longer one.
AUTO, PARALLEL = Entrant("auto", 300), Entrant("auto,out=16", 100)
TPE, GP = Entrant("optuna-tpe", 300), Entrant("optuna-gp", 100, seeds=3)
OPTUNA_NSGA2, PYMOO = Entrant("optuna-nsga2", 300), Entrant("pymoo-nsga2", 1000)
_ON_STRUCTURED = [Entrant(name, 100, seeds=20) for name in ("auto", "optuna-tpe", "optuna-tpe-group", "random")]

_GP_CASES = ("rosenbrock", "kursawe", "golinski", "dtlz2", "vessel", "filter")
_CASES = [*TUNING, *SET_ASIDE]
_GROUPS = {"set aside": SET_ASIDE, "used for tuning": TUNING}


def runs() -> Iterator[Run]:
    for name in _CASES:
        for entrant in (AUTO, PARALLEL, TPE, OPTUNA_NSGA2, PYMOO, *[GP] * (name in _GP_CASES)):
            yield from entrant.runs(name)
    yield from (run for name in STRUCTURED for entrant in _ON_STRUCTURED for run in entrant.runs(name))


def print_all(results: Results) -> None:
    print_gaps(results, _CASES, [AUTO, PARALLEL, TPE, OPTUNA_NSGA2, PYMOO], 100)
    print_gaps(results, _CASES, [AUTO, TPE, OPTUNA_NSGA2, PYMOO], 300)
    _print_wins(results)
    _print_gp(results)
    _print_reach(results)
    _print_structured(results)


def print_gaps(results: Results, cases: Sequence[str], entrants: Sequence[Entrant], trials: int) -> None:
    table.heading(f"The median gap in % after {trials} trials", "Problem", *(each.contender for each in entrants))
    for name in cases:
        table.row(_label(name), *(_percent(results.median(name, each, f"gap {trials}")) for each in entrants))


def _print_wins(results: Results) -> None:
    table.heading("Problems on which our median gap is the smaller", "Ours", "Trials", "Peer", *_GROUPS)
    contests = [(AUTO, trials, peer) for trials in (100, 300) for peer in (TPE, OPTUNA_NSGA2, PYMOO)]
    for ours, trials, peer in [*contests, (PARALLEL, 100, TPE)]:
        gap = partial(results.median, column=f"gap {trials}")
        wins = (
            f"{sum(gap(name, ours) < gap(name, peer) for name in names)} of {len(names)}"
            for names in _GROUPS.values()
        )
        table.row(ours.contender, str(trials), peer.contender, *wins)


def _print_gp(results: Results) -> None:
    table.heading(
        "Beside Optuna's GP sampler at 100 trials", "Problem", "Gap", "Its gap", "Ask", "Its ask", "Ratio"
    )
    for name in _GP_CASES:
        gaps = (_percent(results.median(name, each, "gap 100")) for each in (AUTO, GP))
        ours, theirs = (results.median(name, each, "ask 100") for each in (AUTO, GP))
        table.row(_label(name), *gaps, f"{ours:.3f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")


def _print_reach(results: Results) -> None:
    columns = "Variables", "Objectives", "Constraints", "NSGA-II's gap", "Trials to reach it", "Ask at 300"
    table.heading("What pymoo's NSGA-II has after 1,000 trials", "Problem", *columns)
    needed = {}
    for name in _CASES:
        spec, goal = case(name).spec, results.median(name, PYMOO, "gap 1000")
        reached = (
            at for at in CHECKPOINTS if at <= AUTO.trials and results.median(name, AUTO, f"gap {at}") <= goal
        )
        needed[name] = next(reached, math.inf)
        sizes = map(str, (spec.space.encoding.width, len(spec.objectives), len(spec.constraints)))
        trials = str(needed[name]) if needed[name] <= AUTO.trials else f"over {AUTO.trials}"
        table.row(_label(name), *sizes, _percent(goal), trials, f"{results.median(name, AUTO, 'ask 300'):.3f}")
    for group, names in _GROUPS.items():
        table.row(f"Median, {group}", *[""] * 4, f"{np.median([needed[name] for name in names]):g}", "")


def _print_structured(results: Results) -> None:
    title = "Hypervolume after 100 trials in % of the best known, as median (quartiles); p against the better TPE"
    table.heading(title, "Problem", *(each.contender for each in _ON_STRUCTURED), "p")
    for name in STRUCTURED:
        volumes = [100 * (1 - np.array(results.by_seed(name, each, "gap 100"))) for each in _ON_STRUCTURED]
        spreads = ("{:.1f} ({:.1f} to {:.1f})".format(*np.quantile(each, (0.5, 0.25, 0.75))) for each in volumes)
        table.row(name, *spreads, f"{mannwhitneyu(volumes[0], max(volumes[1:3], key=np.median)).pvalue:.1g}")


def _label(name: str) -> str:
    return name + " (set aside)" * (name in SET_ASIDE)


def _percent(gap: float) -> str:
    return f"{100 * gap:.3g}"
