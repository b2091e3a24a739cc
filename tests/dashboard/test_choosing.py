"""Gestures and fields, and the design that they lead to."""

import csv
import json
import signal
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from paretod_client import Client
from tests.dashboard.driving import (
    add_limit,
    button,
    downloaded,
    drag,
    drawn,
    expect_design,
    limits,
    panel,
    pixel,
    press,
    ranges,
    slide,
    with_front,
)
from tests.processes import eventually, free_port
from tests.samples import study_file

LINE = np.array([[n, 100 - n] for n in range(101)])


def values(conditions):
    return [float(each.partition("=")[2]) for each in conditions]


def test_a_straight_drag_sets_one_limit_and_leaves_the_others(page, server, client, name):
    study = with_front(client, name, LINE)
    page.goto(f"{server.url}/#/studies/{name}")
    add_limit(page, "f0", max="60")
    drag(page, (30, 80.5), (30, 20.5))
    typed, *dragged = limits(page)
    assert (typed, [each[:2] for each in dragged]) == ("f0<=60", ["f1", "f1"])
    assert values(dragged) == pytest.approx([20.5, 80.5], abs=0.45)
    expect_design(page, study, limits=["n>=20", "n<=60"])

    press(page, "Clear")
    drag(page, (70.5, 50), (107, 54))  # with a drifting hand, and out of the plot
    assert [each[:4] for each in limits(page)] == ["f0>="]
    expect_design(page, study, limits=["n>=71"])

    five = with_front(client, f"{name}-5", np.random.default_rng(1).dirichlet(np.ones(5), 200))
    page.goto(f"{server.url}/#/studies/{five.name}")
    expect_design(page, five)
    drag(page, (3, 0.9), (3, 0.4))
    assert [each[:4] for each in limits(page)] == ["f3>=", "f3<="]
    assert expect_design(page, five, limits=limits(page)).candidates > 5


def test_a_highlighted_marker_answers_for_its_own_trial_on_a_dense_front(page, server, client, name):
    x = np.linspace(0, 1, 600)
    study = with_front(client, name, np.column_stack((x, (1 - x**0.5) ** 2)))
    page.goto(f"{server.url}/#/studies/{name}")
    advice = expect_design(page, study)
    for trial in (advice.trial, advice.neighbours[-1]):
        across, down = pixel(page, [trial.values["f0"], trial.values["f1"]])
        page.mouse.move(across + 4, down + 2)
        expect(page.get_by_role("tooltip").locator("div").first).to_have_text(f"Trial {trial.number}")
        page.mouse.dblclick(across + 4, down + 2)
        expect(page.get_by_role("dialog").get_by_role("heading", level=2)).to_have_text([f"Trial {trial.number}"])
        page.keyboard.press("Escape")
        expect(page.get_by_role("dialog")).to_have_count(0)
    assert limits(page) == []


def test_the_page_its_link_its_download_and_its_report_name_one_design(page, server, client, name, tmp_path):
    study = with_front(client, name, LINE)
    page.goto(f"{server.url}/#/studies/{name}")
    add_limit(page, "f0", min="60")
    page.get_by_label("Weight of f1").press("End")
    page.get_by_label("View", exact=True).select_option("parallel")
    page.get_by_label("Show", exact=True).select_option("all")
    press(page, "f1 (min)")
    button(page, "Next").press("Enter")
    expect(panel(page, "Trials")).to_contain_text("26 to 41 of 41 trials")
    expect(button(page, "Next")).to_be_focused()
    wish = {"limits": ["f0>=60"], "weights": {"f0": 5, "f1": 10}}
    number = expect_design(page, study, **wish).trial.number
    assert number != study.recommend().trial.number

    page.reload()
    expect_design(page, study, **wish)
    eventually(lambda: drawn(page, "recommended", "mode") == "lines+markers", "the parallel axes")
    expect(page.get_by_label("Show", exact=True)).to_have_value("all")
    expect(panel(page, "Trials").get_by_role("rowheader").first).to_contain_text("75")
    with downloaded(page, "Download the design as csv", tmp_path).open() as file:
        assert [int(row["n"]) for row in csv.DictReader(file)] == [number]
    as_json = json.loads(downloaded(page, "Download the design as json", tmp_path).read_text())
    assert [trial["number"] for trial in as_json["trials"]] == [number]
    report = downloaded(page, "Report", tmp_path)
    button(page, "Back to the knee").press("Enter")
    expect_design(page, study, limits=wish["limits"])
    expect(button(page, "Back to the knee")).to_be_focused()

    page.goto(report.as_uri())
    expect_design(page, study, **wish)
    expect(panel(page, "Recommended")).to_contain_text("Limits: f0>=60")


def test_a_field_or_a_link_that_makes_no_sense_says_so(page, server, client, name):
    variables = {"n": {"type": "int", "low": 0, "high": 99}, "kind": {"type": "choice", "values": ["a", "=a"]}}
    study = client.create_study(name, variables, {"f": "min", "g": "min"}, algorithm="random")
    rows = [{"params": {"n": n, "kind": "=a" if n % 2 else "a"}, "values": {"f": n, "g": -n}} for n in range(40)]
    study.import_results(rows)
    link = {"weights": '[["f",1]]', "limits": '[["kind",{"places":[7]}],["n",{"max":30}]]', "sort": "gone"}
    page.goto(f"{server.url}/#/studies/{name}?{urlencode(link)}")
    expect(panel(page, "Choose").locator(".caution")).to_contain_text('limits=["kind",{"places":[7]}]\nsort=gone')
    expect(page.get_by_label("Weight of g")).to_have_value("5")
    wish = {"weights": {"f": 1, "g": 5}, "limits": ["n<=30"]}
    expect_design(page, study, **wish)

    for text, said in (("100-", "is not a number"), ("1e", '"1e" is not'), ("31", "Its min is above its max")):
        page.get_by_label("n min").fill(text)
        expect(panel(page, "Recommended")).to_contain_text(said)
    page.reload()
    expect(panel(page, "Choose").get_by_role("alert")).to_contain_text("Its min is above its max")
    expect(button(page, "Report")).to_be_disabled()
    expect(page.locator("main")).not_to_contain_text("★")
    page.get_by_label("n min").fill("")

    page.get_by_label("y", exact=True).select_option("kind")
    drag(page, (10, 0.2), (10, 0.8))
    expect(panel(page, "Front")).to_contain_text("That drag covers no value of kind")
    drag(page, (10, 0.7), (10, 1.3))
    expect(page.get_by_label("=a")).to_be_checked()
    advice = expect_design(page, study, weights=wish["weights"], limits=["n<=30", "kind===a"])
    assert (advice.candidates, advice.trial.params["kind"]) == (15, "=a")


def test_zoom_and_hidden_series_outlast_new_results_and_a_reload(page, server, client, name):
    study = with_front(client, name, np.vstack((LINE, LINE + 5)))
    page.goto(f"{server.url}/#/studies/{name}")
    expect_design(page, study)
    page.get_by_label("A drag").select_option("zoom")
    drag(page, (20, 80), (60, 40))
    eventually(lambda: ranges(page)[0] == pytest.approx([20, 60], abs=0.5), "the zoom")
    (left, down), (right, _) = pixel(page, (40, 40)), pixel(page, (50, 40))
    slide(page, (right, down + 10), (left, down + 10))  # along the axis
    eventually(lambda: "zoom" in page.url and ranges(page)[0] == pytest.approx([30, 70], abs=1), "the pan")
    panel(page, "Front").locator(".traces", has_text="dominated").locator(".legendtoggle").click()
    eventually(lambda: drawn(page, "dominated", "visible") == "legendonly", "the series to go")
    study.import_results(b"n,f0,f1\n999,45,45")
    for then in (lambda: None, page.reload):
        then()
        expect_design(page, study)
        assert np.array(ranges(page)) == pytest.approx(np.array([[30, 70], [40, 80]]), abs=1)
        assert drawn(page, "dominated", "visible") == "legendonly"
    assert limits(page) == []


def test_the_page_catches_up_after_any_outage(page, launch, name):
    port = free_port()
    server = launch.serve(port=port)
    banner = page.locator("#trouble")
    with Client(server.url) as client:
        study = with_front(client, name, LINE)
        page.route("**/plotly.min.js", lambda route: route.abort())
        page.goto(f"{server.url}/#/studies/{name}")
        expect(banner).to_contain_text("The library that draws the plots did not arrive")
        page.unroute("**/plotly.min.js")
        expect_design(page, study)

        server.popen.send_signal(signal.SIGSTOP)
        try:
            expect(banner).to_contain_text("The server does not answer")
        finally:
            server.popen.send_signal(signal.SIGCONT)
        expect(banner).to_be_hidden()

        server.ctrl_c()
        expect(banner).to_contain_text("The server does not answer")
        add_limit(page, "f0", min="80")
        expect(panel(page, "Recommended")).to_contain_text("No answer for this yet")
        expect(page.locator("main")).not_to_contain_text("★")
        launch.serve(port=port)
        expect_design(page, study, limits=["f0>=80"])
        expect(banner).to_be_hidden()
    page.expected_error = "Failed to load resource"


@pytest.mark.parametrize("browser", ["chromium"], indirect=True)
@pytest.mark.needs("chromium", "chromium")
def test_a_run_is_seen_to_finish(page, launch):
    gate = launch.folder / "gate"
    script = f"until [ -e '{gate}' ]; do sleep 0.1; done; echo cost = {{{{h}}}}, sag = -{{{{w}}}}"
    launch.write("s.toml", study_file(f'command = ["sh", "-c", "{script}"]', budget=4, workers=1))
    run = launch.paretod("run", "s.toml")
    page.goto(f"{run.url}/#/studies/s")
    expect(panel(page, "Workers")).to_be_visible()
    gate.touch()
    run.succeeds()
    expect(page.locator("#trouble")).to_contain_text("The study has finished.")
    expect(page.locator("#trouble")).to_contain_text("paretod serve")
    expect(page.locator("header")).to_contain_text("4 of 4 trials")
    expect(panel(page, "Recommended")).to_contain_text("★ Trial")
    page.expected_error = "Failed to load resource"
