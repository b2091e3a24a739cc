"""What more workers buy, on a simulated clock. It also draws the plot of docs/performance.md."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.speed import table
from benchmarks.speed.clock import Case, Simulation, volume

_CASES = [
    Case("abyss", "zdt1", 2, 25_000, 0.85),
    Case("grea", "dtlz2", 3, 30_000, 0.76),
    Case("nsga2-sbs", "zdt1", 2, 25_000, 0.85),
    Case("moead-ep", "dtlz2", 3, 30_000, 0.76),
]
_WITH_LOCAL_FRONTS = [Case(name, "zdt4", 2, 25_000, 0.85) for name in ("nsga2", "nsga2-sbs")]
_WORKERS = (1, 4, 16, 64, 256, 1024, 4096)
_IN_FLIGHT, _CROWD = 64, 1024
_MOST_RESULTS = 600_000
_PLOT = Path(__file__).parents[2] / "docs" / "scaling.png"


def run(repeats: int) -> None:
    _time_to_goal(repeats)
    _final_quality(repeats)
    _larger_populations(repeats)


def _label(case: Case) -> str:
    return f"`{case.algorithm}`, {case.problem.upper()}"


def _time(case: Case, workers: int, repeats: int, *, barrier: bool = False, **options: Any) -> float:
    times = []
    for seed in range(repeats):
        simulation = Simulation(case, workers, seed, **options)
        steps = simulation.with_barrier() if barrier else simulation.without_barrier()
        times.append(simulation.time_to_reach(steps, case.goal, _MOST_RESULTS))
    return float(np.median(times))


def _shown(time: float) -> str:
    return f"{time:,.0f}" if np.isfinite(time) else "never"


def _time_to_goal(repeats: int) -> None:
    table.heading("Time to the goal: ours / with a barrier", "Workers", *(f"{each:,}" for each in _WORKERS))
    figure = Figure(figsize=(10, 3), layout="constrained")
    for case, axes in zip(_CASES, figure.subplots(1, len(_CASES), sharey=True), strict=True):
        ours, barred = ([_time(case, each, repeats, barrier=on) for each in _WORKERS] for on in (False, True))
        table.row(_label(case), *(f"{_shown(a)} / {_shown(b)}" for a, b in zip(ours, barred, strict=True)))
        axes.loglog(_WORKERS, ours, "o-", label="paretod")
        axes.loglog(_WORKERS, barred, "s--", label="with a barrier")
        axes.loglog(_WORKERS, ours[0] / np.array(_WORKERS), ":", color="grey", label="linear")
        axes.set(title=_label(case).replace("`", ""), xlabel="workers")
        axes.set_xticks(_WORKERS[::2], list(map(str, _WORKERS[::2])))
        axes.minorticks_off()
    figure.axes[0].set(ylabel="time to the goal, in evaluations")
    figure.axes[0].legend(frameon=False, loc="lower left")
    figure.savefig(_PLOT, dpi=100)


def _final_quality(repeats: int) -> None:
    columns = "Sequential", f"{_IN_FLIGHT} in flight", "And one end 10x slower"
    table.heading("The front's hypervolume when the budget is spent", "Method", *columns)
    for case in _CASES:
        alone, crowded, skewed = (
            np.median([_final(case, workers, seed, slow_end) for seed in range(repeats)])
            for workers, slow_end in ((1, False), (_IN_FLIGHT, False), (_IN_FLIGHT, True))
        )
        cells = (f"{each:.4f} ({each / alone - 1:+.2%})" for each in (crowded, skewed))
        table.row(_label(case), f"{alone:.4f}", *cells)


def _final(case: Case, workers: int, seed: int, slow_end: bool) -> float:
    simulation = Simulation(case, workers, seed, slow_end=slow_end)
    for _ in zip(range(case.budget), simulation.without_barrier(), strict=False):
        pass
    return volume(np.array(simulation.f))


def _larger_populations(repeats: int) -> None:
    sizes = (250, 1000)
    title = f"Time to the goal with {_CROWD:,} workers"
    table.heading(title, "Method", "Default size", *(f"Size {size:,}" for size in sizes))
    for case in _CASES + _WITH_LOCAL_FRONTS:
        choices = [{}, *(_sized(case, size) for size in sizes)]
        table.row(_label(case), *(_shown(_time(case, _CROWD, repeats, **options)) for options in choices))


def _sized(case: Case, size: int) -> dict[str, Any]:
    """AbYSS's sets grow in proportion, from their defaults at 100."""
    if case.algorithm == "abyss":
        return {"population": size // 5, "reference_set_1": size // 10, "reference_set_2": size // 10}
    return {"population": size}
