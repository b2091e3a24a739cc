import csv
import math
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

from paretod.campaign.planning import plan_of
from paretod.campaign.spec import CampaignSpec
from paretod.statistics.options import Comparison
from paretod_client.records import Run
from paretod_service.reproduction.comparison import Reproduction
from paretod_service.reproduction.measuring import Measurements
from paretod_service.reproduction.paper import Claim, Paper, Published, narrowed
from paretod_service.reproduction.verdicts import judge_cell, judge_claim, verdict_on
from tests.processes import ROOT

CELLS = {"abyss": 495, "sbs": 774, "grea": 312, "evolution-path": 1200}


def cell(**fields):
    usual = {"table": "I", "problem": "p", "algorithm": "a", "indicator": "igd", "centre": 10, "spread": 0}
    return Published(**usual | fields)


@pytest.mark.parametrize(
    ("fields", "centre", "spread", "verdict"),
    [
        ({}, 10.09, 0, "matches"),
        ({}, 10.11, 0, "worse"),
        ({}, 9.89, 0, "better"),
        ({"indicator": "hv"}, 9.89, 0, "worse"),
        ({"spread": 1}, 19.9, 7, "matches"),  # pooled, 1 and 7 make 5
        ({"spread": 1}, 20.1, 7, "worse"),
        ({}, math.inf, math.inf, "worse"),
        ({"not_comparable": "a misprint"}, 10, 0, "not comparable"),
    ],
)
def test_a_cell_matches_within_two_pooled_spreads_or_a_hundredth(fields, centre, spread, verdict):
    assert verdict_on(cell(**fields), centre, spread) == verdict


def test_a_claim_counts_best_centres_or_significant_wins():
    noise = np.arange(10) / 10
    findings = [
        judge_cell(cell(problem=str(problem), algorithm=algorithm), noise + shift, "median")
        for problem, lead in enumerate([5, 5, 0.01, 0, -5])
        for algorithm, shift in (("a", 0), ("b", lead))
    ]

    def ruling(**fields):
        return judge_claim(Claim(table="I", algorithm="a", **fields), findings, Comparison())

    assert (ruling(wins=4).ours, ruling(wins=4, losses=1).ours) == ((3, 1, 1), (2, 2, 1))
    assert (ruling(wins=4).holds, ruling(wins=5).holds) == (True, False)


@pytest.mark.parametrize("runs", [2, 10])
def test_a_claim_of_significant_wins_waits_for_enough_runs(runs):
    claims = [Claim(table="I", algorithm="a", wins=1, losses=losses) for losses in (None, 0)]
    about = SimpleNamespace(claims=claims, own=["a"], rivals=[], citation="")
    paper = SimpleNamespace(published=[cell(), cell(algorithm="b")], about=about)
    measured = SimpleNamespace(has=bool, sample=lambda each: np.arange(runs) + 100.0 * (each.algorithm == "b"))
    reproduction = Reproduction(paper, measured, Comparison(test="signed-rank"))
    assert [each.holds for each in reproduction.claims] == [True] * (1 if runs == 2 else 2)
    assert ("is judged only from" in reproduction.summary()) == (runs == 2)


@pytest.mark.parametrize(
    ("convention", "expected"), [(None, 3), ("share", 3 / 8), ("negated", 3.5 * 5), ("enclosing", 1.5 * 3)]
)
def test_a_hypervolume_is_taken_as_the_paper_took_it(convention, expected):
    spec = {"name": "c", "runs": 2, "algorithms": ["random"], "problems": ["zdt1"], "reference": [2, 4]}
    runs = [
        Run(label, "zdt1", 2, 0, 0, None, {"hv": 3}, {}, [], front)
        for label, front in (("a", [[1.5, 1]]), ("b", [[2, 3.5]]))
    ]
    measurements = Measurements(plan_of(CampaignSpec.parse(spec)), runs, lambda _: runs)
    sample = measurements.sample(cell(problem="zdt1", indicator="hv", convention=convention))
    assert sample.tolist() == pytest.approx([math.nan, expected], nan_ok=True)


@pytest.mark.parametrize("name", CELLS)
@pytest.mark.long
def test_a_papers_campaign_measures_every_published_cell(name):
    paper = Paper(name)
    plan, quick = (plan_of(CampaignSpec.parse(paper.campaign(quick=each))) for each in (False, True))
    planned = {(each.label, plan.contests[each.contest].label): plan.contests[each.contest] for each in plan.cells}
    assert len({(each.table, each.problem, each.algorithm) for each in paper.published}) == CELLS[name]
    assert {(each.algorithm, each.problem) for each in paper.published} == planned.keys()
    for each in paper.published:
        contest = planned[each.algorithm, each.problem]
        assert each.indicator in contest.indicators
        assert each.checkpoint in (None, *contest.checkpoints)
    assert len(quick.contests) == len(paper.about.quick.problems)
    assert {each.key for each in quick.cells} < {each.key for each in plan.cells}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("abyss-configurations", 30),
        ("sbs-rates", 207),
        ("sbs-relaxation", 18),
        ("grea-divisions", 368),
        ("evolution-path-readings", 12),
    ],
)
def test_the_sweeps_are_sound_campaigns(name, cells):
    spec = tomllib.loads((ROOT / f"examples/sweeps/{name}.toml").read_text())
    assert len(plan_of(CampaignSpec.parse({"name": name} | spec)).cells) == cells


@pytest.mark.long
def test_the_command_compares_what_a_server_has_run(server, client, launch):
    assert "no campaign" in launch.paretod("reproduce", "sbs", "--fetch", "--url", server.url).fails()
    spec = narrowed(Paper("sbs").campaign(), ["POL"]) | {"runs": 2}
    spec["algorithms"] = spec["algorithms"][:2]
    client.create_campaign(**spec).wait()
    said = launch.paretod("reproduce", "sbs", "--fetch", "--url", server.url).succeeds().out
    assert "both together" in said
    assert "768 cells were not run" in said
    rows = list(csv.DictReader((launch.folder / "sbs-reproduction/cells.csv").read_text().splitlines()))
    volumes = [(row["table"], row["runs"], row["verdict"]) for row in rows if row["indicator"] == "hv"]
    assert volumes == [(table, "2", "matches") for table in ("IV", "IV", "XII", "XIII")]
