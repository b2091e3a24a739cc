"""Ordered, conditional and mixture variables on a study's page, and variables that are results."""

import csv

from playwright.sync_api import expect

from tests.dashboard.driving import MARKUP, add_limit, downloaded, drag, drawn, expect_design, panel, press, retype

DASH = "\N{EN DASH}"
BOLTS = ["M6", "M8", "M10", MARKUP]
VARIABLES = {
    "bolt": {"type": "choice", "values": BOLTS, "ordered": True},
    "ribs": {"type": "int", "low": 0, "high": 3},
    "constructor": {"type": "float", "low": 1, "high": 5, "when": "ribs > 0"},
    "blend": {"type": "mixture", "size": 3, "when": "ribs > 1"},
}
DESIGNS = [
    {"bolt": "M6", "ribs": 0},
    {"bolt": "M8", "ribs": 1, "constructor": 2},
    {"bolt": "M10", "ribs": 2, "constructor": 3, "blend": [0.2, 0.3, 0.5]},
    {"bolt": MARKUP, "ribs": 0},
]


def cells(page, place):
    return page.locator('[aria-label="Trials"], [aria-label^="The front"]').locator(f"tbody td:nth-child({place})")


def test_ordered_conditional_and_mixed_variables(page, server, client, name, tmp_path):
    study = client.create_study(name, VARIABLES, {"cost": "min", "sag": "min"}, algorithm="random", start=DESIGNS)
    study.tell_many((each, {"cost": each.number, "sag": (3 - each.number) ** 2}) for each in study.ask(4))
    page.goto(f"{server.url}/#/studies/{name}")
    expect(cells(page, 7)).to_have_text([DASH, "2", "3", DASH])
    expect(cells(page, 10)).to_have_text([DASH, DASH, "0.5", DASH])

    page.get_by_label("x", exact=True).select_option("bolt")
    expect(panel(page, "Front").locator(".xtick")).to_contain_text(["M6", "M8", "M10", "<img"])
    drag(page, (0.6, 5), (2.4, 5))
    expect(cells(page, 5)).to_have_text(["M8", "M10"])
    page.get_by_label("bolt max").select_option(label="any")
    expect(cells(page, 5)).to_have_text(BOLTS[1:])
    expect_design(page, study, limits=["bolt>=M8"])
    page.reload()
    with downloaded(page, "Download as csv", tmp_path).open() as file:
        assert [(row["bolt"], row["blend[0]"]) for row in csv.DictReader(file)] == [
            ("M8", ""),
            ("M10", "0.2"),
            (MARKUP, ""),
        ]
    page.get_by_label("bolt max").select_option(label="M6")
    expect(panel(page, "Choose")).to_contain_text("Its min is above its max.")
    press(page, "Clear")
    add_limit(page, "constructor", max="2.5")
    expect(cells(page, 5)).to_have_text(["M8"])
    press(page, "Clear")

    press(page, "Enqueue…")
    form = page.get_by_role("dialog")
    expect(form).to_contain_text("3 parts from 0 to 1 that sum to 1. Used only when ribs > 1")
    for ribs, rib, said in (
        ("3", "", "constructor: missing"),
        ("3", "4", "as trial 4"),
        ("0", "4", "Trial 0 has this"),
    ):
        form.get_by_label("bolt").select_option(label="M6")
        retype(form.get_by_label("ribs", exact=True), ribs)
        retype(form.get_by_label("constructor"), rib)
        press(page, "Enqueue")
        expect(form).to_contain_text(said)
    page.errors[:] = [error for error in page.errors if "422" not in error]
    press(page, "Close")

    for is_report in (False, True):
        if is_report:
            page.goto(downloaded(page, "Report", tmp_path).as_uri())
        page.get_by_label("x", exact=True).select_option("blend[0]")
        expect(panel(page, "Front")).to_contain_text("It leaves out 3 trials with no value on one of its axes.")
        page.get_by_label("View", exact=True).select_option("parallel")
        expect(panel(page, "Front").locator(".annotation-text", has_text="inactive")).to_have_count(4)
        for _ in range(2):
            page.get_by_role("columnheader", name="bolt").get_by_role("button").click()
        expect(cells(page, 5)).to_have_text(BOLTS[::-1])
        assert page.locator("main img").count() == 0


def test_a_choice_that_is_an_objective_counts_by_its_numbers(page, server, client, name):
    sizes = {"size": {"type": "choice", "values": [30, 10, 20]}}
    study = client.create_study(name, sizes, {"size": "min", "sag": "min"}, algorithm="random")
    study.optimize(lambda params: {"sag": {10: 9, 20: 2, 30: 1}[params["size"]]})
    page.goto(f"{server.url}/#/studies/{name}")
    heads = panel(page, "Trials").get_by_role("columnheader")
    expect(heads).to_have_text(["Trial", "State", "size (min)", "sag (min)", "Worker"])
    assert drawn(page, "recommended", "x") == [20]
    add_limit(page, "size", min="15")
    expect(cells(page, 3)).to_have_text(["20", "30"])
    panel(page, "Trials").get_by_role("rowheader").first.get_by_role("button").click()
    expect(page.get_by_role("dialog").get_by_text("size", exact=True)).to_have_count(1)
