"""A seeded sample of each paper's cells, which must be reached, and must not be without the paper's idea."""

import numpy as np
import pytest

import paretod
from paretod.algorithms import AlgorithmConfig, grea
from paretod.campaign.planning import plan_of
from paretod.campaign.scoring import Scorer, trace_of
from paretod.campaign.spec import CampaignSpec
from paretod.selection.crowding_archive import CrowdingArchive
from paretod_client.records import Run
from paretod_service.reproduction.measuring import Measurements
from paretod_service.reproduction.paper import Paper, narrowed
from paretod_service.reproduction.verdicts import judge_cell


def reached(name, table, problem, algorithm, run_by=None):
    """Whether three runs match or beat a cell. They are made by the algorithm with the label `run_by`."""
    paper = Paper(name)
    (published,) = (
        each
        for each in paper.published
        if (each.table, each.problem, each.algorithm) == (table, problem, algorithm)
    )
    plan = plan_of(CampaignSpec.parse(narrowed(paper.campaign(), [problem]) | {"runs": 3}))
    (contest,), (cell,) = plan.contests, (cell for cell in plan.cells if cell.label == (run_by or algorithm))
    built, judge, runs = paretod.problem(contest.name, **contest.options), Scorer(contest), []
    for number in (1, 2, 3):
        front = trace_of(contest, built, AlgorithmConfig.load(cell.name, cell.options), number).fronts[-1]
        runs.append(Run(algorithm, problem, number, 0, 0, None, judge.measure(front), {}))
    finding = judge_cell(published, Measurements(plan, runs, None).sample(published), plan.spec.statistics.summary)
    return finding.verdict in ("matches", "better")


@pytest.mark.parametrize(
    ("cell", "host"),
    [
        (("sbs", "III", "DTLZ6", "NSGA-II+SBS"), "NSGA-II"),
        (("sbs", "V", "DTLZ6", "SPEA2+SBS"), "SPEA2"),
        (("evolution-path", "III", "DTLZ6 objectives=3", "MOEA/D-EP"), "MOEA/D-SBX"),
        (("evolution-path", "IV", "DTLZ6 objectives=3", "NSGA-III-EP"), "NSGA-III"),
    ],
)
def test_an_operator_reaches_a_cell_that_its_host_does_not(cell, host):
    assert reached(*cell)
    assert not reached(*cell, run_by=host)


def test_grea_needs_its_rank_adjustment(monkeypatch):
    cell = "grea", "III", "DTLZ2 objectives=8", "GrEA"
    assert reached(*cell)
    monkeypatch.setattr(
        grea, "pick_on_grid", lambda grid, distance, count: np.lexsort((distance, grid.rank))[:count]
    )
    assert not reached(*cell)


def test_abyss_needs_its_archive(monkeypatch):
    cell = "abyss", "IX", "ZDT1", "AbYSS"
    assert reached(*cell)
    start = CrowdingArchive.__init__
    monkeypatch.setattr(CrowdingArchive, "__init__", lambda self, _, members: start(self, 2, members))
    assert not reached(*cell)
