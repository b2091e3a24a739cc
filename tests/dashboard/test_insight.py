"""The insight on a study's page and in its report, and searching within the page's limits."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import MARKUP, add_limit, button, downloaded, panel, press, retype
from tests.sensitivity import box, plane, with_plane

pytestmark = [
    pytest.mark.needs("chromium", "chromium"),
    pytest.mark.parametrize("browser", ["chromium"], indirect=True),
]


def row(page, table, title):
    rows = page.get_by_role("group", name=table).get_by_role("row")
    return rows.filter(has=page.get_by_role("rowheader", name=title, exact=True)).get_by_role("cell")


def test_sliders_predict_a_design_whose_tolerances_simulations_confirm(page, server, client, name):
    study = with_plane(client, name)
    page.goto(f"{server.url}/#/studies/{name}")
    press(page, "Explain the results")
    expect(row(page, "The importance of each variable", "b").first).to_have_text(re.compile(r"0\.(7[7-9]|8[0-3])"))
    page.get_by_label("a slider").press("End")
    retype(page.get_by_label("b", exact=True), "0.6")
    expect(row(page, "The predicted results", "cost").first).to_have_text(re.compile(r"^2\.(19|20)\d* ± "))
    press(page, "Enqueue this design")
    expect(panel(page, "Insight")).to_contain_text("It is queued as trial 30.")
    assert study.trials("queued")[0].params == {"a": 1, "b": 0.6}

    retype(page.get_by_label("a tolerance"), "10%")
    page.keyboard.press("Enter")
    expect(row(page, "The results under the tolerances", "gain").nth(2)).to_have_text(re.compile(r"0\.05[6-9]"))
    expect(panel(page, "Insight")).to_contain_text("50% of them lie past a bound")
    press(page, "Confirm by 8 simulations")
    checks = page.get_by_role("group", name="Perturbed designs, predicted and simulated")
    expect(checks.get_by_role("cell", name="queued")).to_have_count(8)
    study.tell_many((trial, plane(trial.params)) for trial in study.ask(9))
    expect(checks.get_by_role("cell", name="complete")).to_have_count(8)
    _, predicted, simulated, *_ = checks.get_by_role("row").last.get_by_role("cell").all_inner_texts()
    assert float(predicted.split()[0]) == pytest.approx(float(simulated), abs=0.01)

    checks.get_by_label("Open trial 31").click()
    press(page, "Vary this design")
    expect(page.get_by_label("a", exact=True)).to_have_value(str(study.trials()[31].params["a"]))


def test_the_page_and_the_report_draw_effects_and_own_up_to_noise(page, server, client, name, tmp_path):
    variables = box(a=(0, 1)) | {MARKUP: {"type": "choice", "values": [MARKUP, 2]}}
    study = client.create_study(name, variables, {"cost": "min", "luck": "min"}, algorithm="random")
    rows = np.random.default_rng(0).random((40, 2)).tolist()
    study.import_results(
        {"params": {"a": a, MARKUP: [MARKUP, 2][n % 2]}, "values": {"cost": a + 3 * (n % 2), "luck": luck}}
        for n, (a, luck) in enumerate(rows)
    )
    page.goto(f"{server.url}/#/studies/{name}?insight=true")
    for is_report in (False, True):
        if is_report:
            page.goto(downloaded(page, "Report", tmp_path).as_uri())
        expect(panel(page, "Insight")).to_contain_text("luck: The model knows nothing")
        plot = page.get_by_role("img", name=f"cost against {MARKUP}")
        expect(plot.locator(".xtick")).to_have_count(2)
        assert plot.evaluate("plot => plot.data[0].y") == pytest.approx([0.5, 3.5], abs=0.05)
        expect(button(page, "Enqueue this design")).to_have_count(0 if is_report else 1)


def test_limits_become_the_worst_of_use_and_there_is_a_way_back(page, server, client, name):
    study = with_plane(client, name)
    study.focus(worst={"cost": 9})
    page.goto(f"{server.url}/#/studies/{name}")
    add_limit(page, "cost", max="1.5")
    add_limit(page, "gain", min="0.25", max="0.9")
    for label, region, worsts in [
        ("Search in these limits", "cost ≤ 1.5 and gain ≥ 0.25.", [1.5, 0.25]),
        ("Undo", "cost ≤ 9.", [9, None]),
        ("Search everywhere", None, [None, None]),
    ]:
        press(page, label)
        expect(panel(page, "Choose").get_by_text("The search concentrates on")).to_have_text(
            [f"The search concentrates on {region}"] if region else []
        )
        assert [each["worst"] for each in study.status().spec["objectives"].values()] == worsts
