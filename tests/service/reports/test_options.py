"""The `[report]` table, through a real server."""

import pytest

from paretod.campaign.planning import plan_of
from paretod.campaign.spec import CampaignSpec
from paretod_client import InvalidRequest
from paretod_common.errors import InvalidInput

SPEC = {
    "algorithms": ["nsga2", {"name": "random", "archive": [5, 10]}],
    "problems": ["zdt1", "tanaka"],
    "runs": 2,
    "evaluations": 100,
    "indicators": ["hv"],
}


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"algorithms": ["nsga"]}, r'report.algorithms: "nsga" is not in this campaign; did you mean "nsga2"'),
        ({"algorithms": ["random"]}, r'report.algorithms: leave out the control, "nsga2"'),
        ({"algorithms": []}, r"report.algorithms: got \[\], expected at least 1"),
        ({"problems": ["zdt2"]}, r'report.problems: "zdt2" is not in this campaign'),
        ({"targets": {"igd": 0.1}}, r'report.targets: "igd" is not in this campaign'),
        ({"figures": ["pie"]}, r"report.figures\[0\]: got \"pie\", expected 'ranks'"),
        ({"digits": 0}, r"report.digits: got 0, expected at least 2"),
        ({"digit": 3}, r'report.digit: unknown field; did you mean "digits"'),
    ],
)
def test_a_bad_table_is_refused_before_anything_runs(report, message):
    with pytest.raises(InvalidInput, match=message):
        plan_of(CampaignSpec.parse(SPEC | {"name": "c", "statistics": {"control": "nsga2"}, "report": report}))


def test_the_table_changes_without_a_run(client, http, name):
    campaign = client.create_campaign(name, **SPEC)
    campaign.wait()
    before = campaign.results()
    client.create_campaign(name, **SPEC, report={"algorithms": ["random"], "figures": []})
    assert campaign.status().state == "finished"
    assert campaign.results() == before  # their times too
    page = campaign.report()
    assert "Random (archive=" in page
    assert "NSGA-II" not in page
    assert "<img" not in page
    with pytest.raises(InvalidRequest, match=r'options.indicators: "gd" is not in this campaign'):
        campaign.report(options={"indicators": ["gd"]})
    for options in ("digits=3", "[]", "null"):
        refusal = http.get(f"/campaigns/{name}/report", params={"options": options})
        assert refusal.status_code == 422
        assert refusal.json()["detail"].startswith("options: got ")


@pytest.mark.long
def test_a_fetch_takes_the_files_table_and_leaves_the_campaign_alone(client, server, launch, name):
    campaign = client.create_campaign(name, **SPEC, report={"figures": []})
    spec = campaign.wait().spec
    launch.write(f"{name}.toml", '[report]\ndigits = 2\nproblems = ["tanaka"]\nfigures = ["sweep"]\n')
    launch.paretod("campaign", f"{name}.toml", "--fetch", "--out", "out", "--url", server.url).succeeds()
    assert [path.stem for path in launch.folder.glob("out/figures/*.pdf")] == ["sweep-random-archive-tanaka"]
    assert "Tanaka & 2 & 2 & 2/2 & 2/2" in (launch.folder / "out/tables/feasible.tex").read_text()
    assert "ZDT1" not in (launch.folder / "out/tables/hv.tex").read_text()
    assert campaign.status().spec == spec
    assert "ZDT1" in campaign.report()
