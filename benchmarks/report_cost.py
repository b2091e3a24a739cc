"""The time and memory that one report takes: `python benchmarks/report_cost.py ALGORITHMS PROBLEMS RUNS`.

The runs are random numbers: two indicators at 20 checkpoints, and fronts of 100 points in 2, 3 and 8 objectives.
"""

import resource
import sys
import tempfile
import time
from itertools import cycle, product
from pathlib import Path

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.options import Comparison
from paretod_client.records import Run
from paretod_service.reports.bundle import write_report
from paretod_service.reports.results import CampaignResults, ProblemFacts

CHECKPOINTS = range(1000, 20_001, 1000)


def made_up(algorithms: int, problems: int, runs: int) -> CampaignResults:
    generator = np.random.default_rng(1)
    labels = [f"algorithm {each}" for each in range(algorithms)]
    sizes = dict(zip((f"problem {each}" for each in range(problems)), cycle((2, 3, 8))))

    def front(problem: str) -> FloatArray:
        return np.sqrt(generator.dirichlet(np.ones(sizes[problem]), 100))

    def run(algorithm: str, problem: str, number: int) -> Run:
        distances = np.sort(generator.random(len(CHECKPOINTS)))[::-1]
        curves = {"hv": (1 - distances).tolist(), "igd": distances.tolist()}
        return Run(algorithm, problem, number, number, 1, None, {name: curves[name][-1] for name in curves}, curves)

    return CampaignResults(
        name="made up",
        spec={},
        settings={},
        versions={},
        algorithms=labels,
        problems=[
            ProblemFacts(label, size, 30, 20_000, CHECKPOINTS, lambda: None) for label, size in sizes.items()
        ],
        indicators={"hv": True, "igd": False},
        comparison=Comparison(),
        planned_runs=dict.fromkeys(product(labels, sizes), runs),
        runs=[run(*each) for each in product(labels, sizes, range(1, runs + 1))],
        fronts=lambda _, problem, numbers: [front(problem) for _ in numbers],
    )


if __name__ == "__main__":
    findings = made_up(*map(int, sys.argv[1:]))
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        write_report(findings, Path(folder))
        seconds, page = time.process_time() - start, Path(folder, "report.html").stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in KiB
    print(f"{seconds:.0f} s of processor time, {peak:.0f} MiB at the peak, report.html {page / 1e6:.1f} MB")
