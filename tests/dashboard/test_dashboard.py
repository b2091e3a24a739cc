import csv
import json
import time

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from paretod_client import Client
from tests.dashboard.driving import MARKUP, downloaded, drag, drawn, expect_design, panel, press, retype, with_front
from tests.samples import BEAM, beam


def test_following_and_steering_a_live_study(page, server, client, name, tmp_path):
    study = client.create_study(name, **BEAM, constraints={"sag": {"max": 1}}, budget=40, algorithm="random")
    page.goto(server.url)
    page.get_by_role("link", name=name).click()
    expect(panel(page, "No results yet")).to_contain_text("No trial is complete yet.")

    for place, trial in enumerate(study.ask(3, worker="node1")):
        study.tell(trial, error=f"mesh failed at element {place}" if place else "no licence")
    expect(panel(page, "Failures").locator("summary")).to_have_text(
        ["2 trials mesh failed at element 1", "1 trial no licence"]
    )
    study.ask(1, worker="node2", lease_seconds=0.01, renew=False)
    time.sleep(0.02)
    study.optimize(beam, worker="node1")
    expect(page.locator("header")).to_contain_text("finished (budget)")
    expect(panel(page, "Workers")).to_contain_text("1 lost lease")
    expect(panel(page, "Hypervolume").locator(".js-line")).to_be_attached()
    advice, trials = study.recommend(), study.trials("complete")
    expect(panel(page, "Recommended")).to_contain_text(f"Trial {advice.trial.number}. The knee")
    assert drawn(page, "infeasible") == [trial.number for trial in trials if not trial.feasible]
    best = {trial.number for trial in study.front()}
    assert drawn(page, "dominated") == [each.number for each in trials if each.feasible and each.number not in best]

    press(page, "Budget…")
    retype(page.get_by_role("spinbutton", name="Trials"), "50")
    page.keyboard.press("Enter")
    expect(page.locator("header")).to_contain_text("40 of 50 trials")
    press(page, "Pause")
    expect(page.locator("header")).to_contain_text("paused (requested)")
    press(page, "Resume")
    press(page, "Enqueue…")
    retype(page.get_by_role("spinbutton", name="h", exact=True), "1.25")
    press(page, "Enqueue")
    expect(page.get_by_role("dialog")).to_contain_text("queued as trial 40")
    press(page, "Close")
    assert study.ask()[0].params == advice.trial.params | {"h": 1.25}

    press(page, "Import…")
    for text, said in (("1,5;1;x;0", 'row 2, column "Cost"'), ("1,5;1;0,01;0", "Imported 1 trial.")):
        (tmp_path / "old.csv").write_text(f"H;W;Cost;Sag\n{text}", "utf-16")
        page.get_by_label("File", exact=True).set_input_files(tmp_path / "old.csv")
        press(page, "Import")
        expect(page.get_by_role("dialog")).to_contain_text(said)
    page.errors[:] = [error for error in page.errors if "422" not in error]
    expect(panel(page, "Recommended")).to_contain_text("Trial 41. No other design is better")


def test_brushing_choosing_and_downloading(page, server, client, name, tmp_path):
    study = with_front(client, name, np.array([[n, 100 - n] for n in range(101)]))
    page.goto(f"{server.url}/#/studies/{name}")
    assert drawn(page, "recommended") == [study.recommend().trial.number]
    drag(page, (19.5, 90), (40.5, 50))
    expect(panel(page, "Trials")).to_contain_text("21 trials within the limits")
    expect_design(page, study, limits=["n>=20", "n<=40"])
    assert drawn(page, "beyond the limits") == [*range(20), *range(41, 101)]

    page.get_by_label("What to limit").select_option("n")
    press(page, "Add")
    page.keyboard.type("30")
    page.get_by_label("Weight of f1").press("Home")
    expect(panel(page, "Recommended")).to_contain_text("Trial 30. The best under your weights, of 11 designs")
    for _ in range(2):
        panel(page, "Trials").get_by_role("button", name="f0 (min)").press("Enter")
    expect(panel(page, "Trials").get_by_role("rowheader").first).to_have_text("40")
    expect(panel(page, "Trials").get_by_role("button", name="f0 (min)")).to_be_focused()

    selected = [*range(30, 41)]
    with downloaded(page, "Download as csv", tmp_path).open() as file:
        assert [int(row["n"]) for row in csv.DictReader(file)] == selected
    sheet = openpyxl.load_workbook(downloaded(page, "Download as xlsx", tmp_path)).active
    assert [cell.value for cell in sheet["B"][1:]] == selected
    as_json = downloaded(page, "Download as json", tmp_path)
    assert [trial["number"] for trial in json.loads(as_json.read_text())["trials"]] == selected
    assert study.import_results(as_json).duplicates == 11

    page.reload()  # the address holds the selection
    expect(panel(page, "Trials")).to_contain_text("11 trials within the limits")
    press(page, "Clear")
    press(page, "Next")
    expect(panel(page, "Trials")).to_contain_text("26 to 50 of 101 trials")
    panel(page, "Trials").get_by_role("button", name="Open trial 75").click()  # still descending
    expect(page.get_by_role("dialog")).to_contain_text("complete, imported")


def test_many_objectives_on_a_narrow_dark_screen(page, server, client, name):
    f = np.random.default_rng(1).dirichlet(np.ones(8), 3000)
    with_front(client, name, f)
    with_front(client, f"{name}-3", np.eye(3))
    page.set_viewport_size({"width": 375, "height": 800})
    page.goto(f"{server.url}/#/studies/{name}")
    press(page, "Dark")
    shown = {number for trace in ("front", "neighbours", "recommended") for number in drawn(page, trace)}
    assert {*f.argmin(axis=0), *f.argmax(axis=0)} <= shown
    assert len(shown) < 700
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(18, 21, 26)"
    drag(page, (1.8, 0.9), (2.2, 0.4))
    low, high = (float(page.get_by_label(f"f2 {end}").input_value()) for end in ("min", "max"))
    assert 0.3 * f[:, 2].max() < low < 0.5 * f[:, 2].max()
    within = np.count_nonzero((low <= f[:, 2]) & (f[:, 2] <= high))
    expect(panel(page, "Trials")).to_contain_text(f"{within} trials within the limits")

    page.goto(f"{server.url}/#/studies/{name}-3")
    if page.evaluate("Boolean(document.createElement('canvas').getContext('webgl'))"):
        expect(panel(page, "Front").locator("canvas").first).to_be_visible()
        assert drawn(page, "recommended", "type") == "scatter3d"
    else:
        expect(panel(page, "Front").locator(".xtick")).to_have_count(3)


def test_markup_stays_text_on_the_page_and_in_the_report(page, server, client, name, tmp_path):
    variables = {f"v{MARKUP}": {"type": "choice", "values": [MARKUP, "<i>"]}, "__proto__": BEAM["variables"]["h"]}
    study = client.create_study(name, variables, {MARKUP: "min", "constructor": "max"}, algorithm="random")
    *told, failed = study.ask(6, worker=MARKUP)
    study.tell_many([(trial, {MARKUP: trial.number, "constructor": trial.number}) for trial in told])
    study.tell(failed, error=MARKUP)
    page.goto(f"{server.url}/#/studies/{name}")
    for is_report in (False, True):
        if is_report:
            page.goto(downloaded(page, "Report", tmp_path).as_uri())
        expect(panel(page, "Failures").locator("pre")).to_have_text(MARKUP)
        expect(panel(page, "Recommended")).to_contain_text(f"{MARKUP} (min)")
        expect(panel(page, "Front").locator(".xtitle")).to_contain_text(MARKUP[:24])
        expect(panel(page, "Workers").locator(".ytick")).to_contain_text(MARKUP[:7])
        page.get_by_label("View", exact=True).select_option("parallel")
        expect(panel(page, "Front").locator(".annotation-text", has_text="<i>")).to_be_visible()
        panel(page, "Failures").locator("summary").click()
        panel(page, "Failures").get_by_role("button", name="Open trial 5").click()
        expect(page.get_by_role("dialog")).to_contain_text(f"worker{MARKUP}")
        press(page, "Close")
        assert page.locator("main img, main i").count() == 0


def test_an_empty_server_with_a_read_only_token_and_its_reference(page, launch):
    server = launch.serve(env={"PARETOD_TOKEN": "sesame", "PARETOD_READ_TOKEN": "peek"})
    page.goto(server.url)
    for token, said in (("wrong", "That is not a token of this server"), ("peek", "There are no studies yet")):
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_text(said)).to_be_visible()
    expect(page.get_by_role("navigation")).to_contain_text("read-only")
    python, shell = page.locator("pre").all_inner_texts()
    launch.start("sh", "-ec", shell, env={"PARETOD_TOKEN": "sesame"}).succeeds()
    launch.write("start.py", python.replace("budget=100", "budget=3"))
    launch.start("sh", "-c", "echo sesame | python start.py").succeeds()
    with Client(server.url, "sesame") as client:
        assert [client.study(each).status().counts.complete for each in ("strut", "beam")] == [20, 3]
        client.create_study("Träger 1", **BEAM, algorithm="random")
    page.get_by_role("link", name="Träger 1").press("Enter")
    expect(panel(page, "No results yet")).to_be_visible()
    expect(page.locator("main > header button")).to_have_text(["Report"])
    statuses = [page.request.get(f"{server.url}/{path}").status for path in ("view/x", "static/..%2freport.py")]
    assert statuses == [401, 404]
    page.goto(f"{server.url}/docs")
    expect(page.get_by_text("Import Results")).to_be_visible()
    page.goto(server.url)
    press(page, "Sign out")
    expect(page.get_by_role("dialog")).to_contain_text("This server needs its token")
    page.expected_error = "401"


def test_a_campaign_grows_and_takes_in_fronts(page, server, client, name, tmp_path):
    def fill_in(opener, action, **fields):
        page.get_by_role("button", name=opener).click()
        box = page.get_by_role("dialog")
        for label, value in fields.items():
            field = box.get_by_label(label.replace("_", " "), exact=True)
            field.set_input_files(value) if label == "File" else retype(field, value)
        box.get_by_role("button", name=action, exact=True).click()

    campaign = client.create_campaign(name, ["random"], ["zdt1"], runs=1, evaluations=10, indicators=["hv"])
    page.goto(f"{server.url}/#/campaigns/{name}")
    fill_in("Extend…", "Extend", Runs="2", More_problems="zdt2", Indicators="hv, gd", Reference_point="2, 3")
    expect(page.locator("main")).to_contain_text("4 of 4 runs")
    (theirs := tmp_path / "theirs.csv").write_text("problem,run,f1,f2\nzdt1,1,0,1\n")
    fill_in("Import…", "Import", File=theirs, Algorithm="<b>theirs")
    expect(page.get_by_role("dialog")).to_contain_text("Imported 1 run.")
    page.get_by_role("button", name="Close").click()
    expect(page.locator("main")).to_contain_text("5 of 5 runs")
    assert campaign.results(algorithm="<b>theirs")[0].indicators == {"hv": 4, "gd": 0}
    assert "<b>theirs,zdt1,1,0.0,1.0," in downloaded(page, "Fronts as CSV", tmp_path).read_text()
    fill_in("Discard…", "Discard", Problem="zdt2")
    expect(page.locator("main")).to_contain_text("3 of 5 runs")
    page.get_by_role("button", name="Carry on").click()
    expect(page.locator("main")).to_contain_text("5 of 5 runs")


@pytest.mark.long
def test_a_campaign_links_its_report(page, server, client, name, tmp_path):
    campaign = client.create_campaign(name, ["random"], ["zdt1"], runs=1, evaluations=10, indicators=["hv"])
    page.goto(server.url)
    page.get_by_role("link", name=name).click()
    expect(page.locator("main")).to_contain_text("1 of 1 run")
    assert downloaded(page, "Runs as CSV", tmp_path).read_text().count("zdt1") == 1
    page.get_by_role("link", name="Open the report").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(campaign.name)
    assert page.url.endswith("/report")
    page.expected_error = "favicon.ico"
