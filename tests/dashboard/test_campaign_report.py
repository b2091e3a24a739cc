import zipfile

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import downloaded


@pytest.mark.long
def test_tables_and_figures_are_tailored_for_a_paper(page, server, client, name, tmp_path):
    client.create_campaign(
        name, ["random", "nsga2"], ["zdt1"], runs=1, evaluations=10, report={"figures": []}
    ).wait()
    page.goto(f"{server.url}/#/campaigns/{name}")
    page.get_by_role("button", name="For a paper…").click()
    box = page.get_by_role("dialog")
    box.get_by_label("Algorithms").fill("nsga")
    box.get_by_role("button", name="Download").click()
    expect(box).to_contain_text('did you mean "nsga2"')
    page.errors[:] = [error for error in page.errors if "422" not in error]

    box.get_by_label("Algorithms").fill(" nsga2 \n\nrandom\n")
    box.get_by_label("box").check()
    page.set_default_timeout(120_000)
    with zipfile.ZipFile(downloaded(page, "Download", tmp_path)) as files:
        assert [each for each in files.namelist() if each.endswith(".pdf")] == ["figures/box-zdt1.pdf"]
        assert b"NSGA-II & Random" in files.read("tables/hv.tex")
