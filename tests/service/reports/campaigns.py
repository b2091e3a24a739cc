"""Made-up findings in which run r of algorithm a scores a + r / 100, so that every number is known."""

from dataclasses import replace

import numpy as np

from paretod.campaign.report_options import ReportOptions
from paretod.campaign.spec import CampaignSpec
from paretod.campaign.sweeps import expand
from paretod.statistics.options import Comparison
from paretod_client.records import Run
from paretod_service.reports.results import CampaignResults, ProblemFacts
from paretod_service.reports.selection import select
from paretod_service.reports.tables import tabulate

AWKWARD = ["$\\oops{ & 100%_", "<script>alert(1)</script>", "=1+1", "_a|*b* [c](d)\n# 中"]


def campaign(algorithms=("a", "b", "c"), problems=("p", "q"), runs=7, objectives=(2,), curves=False, **options):
    """Problems take their numbers of objectives from `objectives` in turn."""
    sizes = {label: objectives[index % len(objectives)] for index, label in enumerate(problems)}

    def run(index, problem, number):
        igd = index + number / 100
        history = {"igd": [100 * igd, igd], "hv": [0, 100 - igd]} if curves else {}
        return Run(algorithms[index], problem, number, number, 0.5, None, {"igd": igd, "hv": 100 - igd}, history)

    def fronts(algorithm, problem, numbers):
        return [np.eye(sizes[problem]) + algorithms.index(algorithm) + number / 100 for number in numbers]

    return CampaignResults(
        name="trial",
        spec={"runs": runs, "algorithms": list(algorithms)},
        settings={(algorithm, problem): {"population": 10} for algorithm in algorithms for problem in problems},
        versions={"paretod": "9.8.7"},
        algorithms=algorithms,
        problems=[
            ProblemFacts(label, size, 5, 200, [100, 200] * curves, lambda size=size: np.eye(size))
            for label, size in sizes.items()
        ],
        indicators={"igd": False, "hv": True},
        comparison=Comparison(**options),
        planned_runs={(algorithm, problem): runs for algorithm in algorithms for problem in problems},
        runs=[
            run(index, problem, number)
            for problem in problems
            for index in range(len(algorithms))
            for number in range(runs, 0, -1)
        ],
        fronts=fronts,
    )


def campaign_of(algorithms, problems=("zdt1", "zdt2"), **fields):
    """The same, from entries as a campaign's file has them."""
    spec = CampaignSpec.parse({"name": "trial", "algorithms": list(algorithms), "problems": list(problems)})
    methods, tests = (
        {each.label: each for each in expand(entries)} for entries in (spec.algorithms, spec.problems)
    )
    sizes = [each.options.get("objectives", 2) for each in tests.values()]
    results = campaign(list(methods), list(tests), objectives=sizes, **fields)
    return replace(results, algorithm_variants=methods, problem_variants=tests)


def with_options(results, **options):
    return replace(results, options=ReportOptions.parse(options))


def with_constraints(results):
    """Run r of algorithm a is feasible from evaluation 10a + r, but the last algorithm's first two never are."""

    def constrained(run):
        index = results.algorithms.index(run.algorithm)
        if index == len(results.algorithms) - 1 and run.run < 3:
            return replace(run, violation=0.35 * run.run, indicators={"igd": np.inf, "hv": 0})
        return replace(run, violation=0, first_feasible=10 * index + run.run)

    return replace(results, runs=[*map(constrained, results.runs)])


def tables_of(results, section="igd"):
    return tabulate(select(results))[section]


def centres(rows):
    return [[entry.centre for entry in row.entries] for row in rows]


def with_runs(results, chosen, **changes):
    return replace(results, runs=[replace(run, **changes) if chosen(run) else run for run in results.runs])


def with_failures(results, chosen, error="it broke"):
    return with_runs(results, chosen, error=error, indicators={}, curves={}, seconds=None)
