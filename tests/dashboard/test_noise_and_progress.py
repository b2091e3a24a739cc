"""Estimates, and the intermediate values of trials, on a study's page and in its report."""

import csv

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import MARKUP, downloaded, drawn, panel, pixel, press
from tests.samples import BEAM


def test_a_noisy_study_tells_estimates_from_samples(page, server, client, name, tmp_path):
    study = client.create_study(
        name, {"n": {"type": "int", "low": 0, "high": 9}}, BEAM["objectives"], noisy=True, algorithm="random"
    )
    # Sixteen samples that lie 1 from their mean have a standard error of 1 / sqrt(15), which is 0.26.
    rows = [f"{n},{cost + off},{sag + off}" for n, cost, sag in ((0, 10, 20), (1, 20, 10)) for off in (-1, 1) * 8]
    study.import_results("\n".join(["n,cost,sag", *rows, "2,9.9,19.9"]).encode())
    page.goto(f"{server.url}/#/studies/{name}")
    assert drawn(page, "recommended") == [0]
    with downloaded(page, "Download the design as csv", tmp_path).open() as file:
        assert [(row["cost"], row["sag"]) for row in csv.DictReader(file)] == [("10.0", "20.0")]

    page.mouse.click(*pixel(page, (20, 10)))
    box = page.get_by_role("dialog")
    expect(box).to_contain_text("Estimatedcost20.00 ± 0.26sag10.00 ± 0.26")
    expect(box.locator("tbody tr")).to_have_count(16)
    box.get_by_role("button", name="Open trial 17").click()
    expect(box).to_contain_text("Toldcost21sag11")
    press(page, "the estimate from 16 samples")
    expect(box).to_contain_text("The design of trial 16")
    press(page, "Close")
    page.get_by_label("Show").select_option("all")
    expect(panel(page, "Trials")).to_contain_text("of 33 trials, each as it was told")
    expect(panel(page, "Trials")).not_to_contain_text("±")
    page.get_by_label("Show").select_option("front")

    for is_report in (False, True):
        if is_report:
            page.goto(downloaded(page, "Report", tmp_path).as_uri())
        row = page.locator("tr.chosen")
        expect(row).to_have_text(["★ Trial 01610.00 ± 0.2620.00 ± 0.260", "★ 01610.00 ± 0.2620.00 ± 0.260"])
        assert drawn(page, "recommended", "error_y")["array"] == [pytest.approx(15**-0.5)]
        assert drawn(page, "in doubt") == [32]
        expect(panel(page, "Front")).to_contain_text("bars are ± one standard error. Designs in doubt can seem")


def test_curves_are_live_and_an_abort_is_no_failure(page, server, client, http, name, tmp_path):
    study = client.create_study(name, **BEAM, abort=["residual > 1e3"], algorithm="random")
    done, lost, running = study.ask(3)

    def report(trial, step, residual):
        body = {"id": trial.id, "step": step, "values": {"residual": residual, MARKUP: step}}
        http.post(f"/studies/{name}/progress", json=body).raise_for_status()

    def curves(place):
        plot = place.get_by_label("residual against the step")
        expect(plot.locator(".ytitle")).to_have_text("residual")
        return plot.evaluate("e => [e.layout.yaxis.type, Object.fromEntries(e.data.map(t => [t.name, t.y]))]")

    for trial, residuals in ((done, (1, 1e-4)), (lost, (1, 5000)), (running, (1, 0.5))):
        for step, residual in enumerate(residuals):
            report(trial, step, residual)
    study.tell(done, {"cost": 1, "sag": 1})
    page.goto(f"{server.url}/#/studies/{name}")
    page.get_by_label("Show").select_option("all")
    expect(panel(page, "Trials").locator("tbody td:nth-child(2)")).to_have_text(["complete", "aborted", "pending"])
    # Not by going back: Firefox may restore the page from its cache, and then reports no load.
    live = page.url
    for address in (downloaded(page, "Report", tmp_path).as_uri(), live):
        page.goto(address)
        expected = {"complete": [1, 1e-4, None], "aborted": [1, 5000, None], "running": [1, 0.5, None]}
        assert curves(panel(page, "Progress")) == ["log", expected]
        expect(panel(page, "Progress").locator(".ytitle").last).to_contain_text("<img src=x")
        expect(page.locator(".tally")).to_contain_text("failed0running1aborted1")
        expect(panel(page, "Aborted").locator("summary")).to_have_text("1 trial aborted, since residual > 1e3")
        expect(panel(page, "Failures")).to_have_count(0)

    panel(page, "Trials").get_by_role("button", name="Open trial 2").click()
    box = page.get_by_role("dialog")
    assert curves(box) == ["linear", {"running": [1, 0.5, None]}]
    report(running, 2, 2000)
    expect(box).to_contain_text("stateaborted")
    assert curves(box) == ["log", {"aborted": [1, 0.5, 2000, None]}]
