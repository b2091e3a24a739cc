"""Revising a study on its page, and a page that follows a revision."""

from functools import partial

from playwright.sync_api import expect

from tests.dashboard.driving import MARKUP, add_limit, button, downloaded, drawn, panel, press, retype
from tests.samples import BEAM, beam

STEEL = {"type": "choice", "values": ["S235", MARKUP, 1.0]}


def spec_of(http, name):
    return http.get(f"/studies/{name}").json()["spec"]


def revise(http, name, **fields):
    http.patch(f"/studies/{name}", json=fields).raise_for_status()


def test_the_form_changes_what_was_typed_and_keeps_the_rest(page, server, client, http, name, tmp_path):
    variables = {
        "h": {"type": "float", "low": 0.1, "high": 5, "log": True},
        "w": BEAM["variables"]["w"],
        MARKUP: STEEL,
        "rib": {"type": "int", "low": 1, "high": 9, "when": "h > 1"},
    }
    objectives = {"cost": {"goal": "min", "worst": 20}, "sag": "min"}
    algorithm = {"name": "nsga2", "population": 8}
    study = client.create_study(name, variables, objectives, algorithm=algorithm, budget=12, seed=1)
    study.optimize(lambda params: beam(params) | {"stress": 10 * params["h"], "solver": "direct"})
    before = spec_of(http, name)
    page.goto(f"{server.url}/#/studies/{name}")
    drawn(page, "recommended")
    press(page, "Revise…")
    form = page.get_by_role("dialog")
    field = partial(form.get_by_label, exact=True)
    offered = ["Add an objective…", "cost", "sag", "stress", "h", "w", "another name…"]
    expect(field("Add an objective…").locator("option")).to_have_text(offered)

    retype(field("h high"), "0,05")
    field("Fix w").check()
    retype(field("w at"), "1.5")
    field("Add a variable…").select_option(label="a whole number")
    for label, text in {"name": "bolts", "low": "2", "high": "8", "was": "4"}.items():
        field(f"new variable {label}").fill(text)
    field("cost goal").select_option("max")
    field("cost target").fill("35")
    field("Add an objective…").select_option(label="h")
    field("Add a constraint…").select_option(label="stress")
    page.keyboard.press("Tab")
    page.keyboard.type("30")
    field("Rules").fill("bolts >= h\n\n")
    field("Abort rules").fill("residual > 1e3")
    press(page, "Revise")
    expect(form).to_contain_text('h high: "0,05" is not a number')
    retype(field("h high"), "0.05")
    press(page, "Revise")
    expect(form.locator(".problem")).to_contain_text("variables.h.high")
    page.errors[:] = [error for error in page.errors if "422" not in error]
    page.keyboard.press("Escape")
    assert spec_of(http, name) == before

    retype(field("h high"), "8")
    press(page, "Revise")
    expect(form).to_contain_text("Saved, and the study is finished. It has spent 12 trials already")
    retype(field("Budget"), "20")
    press(page, "Revise")
    expect(form).to_have_count(0)
    after = spec_of(http, name)
    assert after == before | {
        "variables": {
            "h": before["variables"]["h"] | {"high": 8},
            "w": before["variables"]["w"] | {"low": 1.5, "high": 1.5},
            MARKUP: before["variables"][MARKUP],
            "rib": before["variables"]["rib"],
            "bolts": {"type": "int", "size": None, "low": 2, "high": 8, "step": 1, "log": False},
        },
        "objectives": before["objectives"]
        | {"cost": {"goal": "max", "worst": 20, "target": 35}, "h": {"goal": "min", "worst": None}},
        "constraints": {"stress": {"min": None, "max": 30}},
        "rules": ["bolts >= h"],
        "abort": ["residual > 1e3"],
        "budget": 20,
    }
    assert repr(after["variables"][MARKUP]["values"][2]) == "1.0"
    assert {trial.params["bolts"] for trial in study.trials("complete")} == {4}

    study.tell(trial := study.ask()[0], beam(trial.params) | {"stress": 1})
    for is_report in (False, True):
        if is_report:
            page.goto(downloaded(page, "Report", tmp_path).as_uri())
        expect(panel(page, "Revisions")).to_contain_text("Revision 2 after 12 trials")
        expect(panel(page, "Revisions")).to_contain_text("variables.h.high was 5.0 and is now 8.0")
        expect(panel(page, "Hypervolume").locator(".annotation-text")).to_have_text("rev. 2")
        expect(button(page, "Revise…")).to_have_count(0 if is_report else 1)


def test_another_person_s_revision_is_not_undone_in_silence(page, server, client, http, name):
    client.create_study(name, **BEAM, algorithm="random")
    page.goto(f"{server.url}/#/studies/{name}")
    press(page, "Revise…")
    form = page.get_by_role("dialog")
    retype(form.get_by_label("h high"), "6")
    retype(form.get_by_label("h low"), "0.5")
    theirs = {"h": {"type": "float", "low": 0.1, "high": 7}, "w": {"type": "float", "low": 1, "high": 3}}
    revise(http, name, variables=theirs, rules=["h < 2 * w"])
    revise(http, name, objectives={"cost": "min"})
    expect(page.locator(".revisions")).to_contain_text("Revision 3")

    press(page, "Revise")
    expect(form).to_contain_text("variables.h.high is now 7")
    assert spec_of(http, name)["variables"]["h"]["low"] == 0.1
    retype(form.get_by_label("w high"), "4")
    press(page, "Revise")
    expect(form).to_contain_text("variables.w.high is now 3")
    retype(form.get_by_label("w high"), "2")
    with page.expect_request(lambda request: request.method == "PATCH") as sending:
        press(page, "Revise")
    expect(form).to_have_count(0)
    spec = spec_of(http, name)
    assert [(each["low"], each["high"]) for each in spec["variables"].values()] == [(0.5, 6), (1, 3)]
    assert (spec["rules"], [*spec["objectives"]]) == (["h < 2 * w"], ["cost"])
    if page.context.browser.browser_type.name == "chromium":  # Firefox does not tell what a request holds
        assert [*sending.value.post_data_json] == ["variables"]


def test_an_open_page_follows_a_revision(page, server, client, http, name):
    variables = {"n": {"type": "int", "low": 0, "high": 9}, "steel": STEEL}
    start = [{"n": n, "steel": "S235" if n < 2 else 1.0} for n in range(6)]
    study = client.create_study(name, variables, BEAM["objectives"], algorithm="random", start=start)
    for n, trial in enumerate(study.ask(6)):
        study.tell(trial, {"cost": n, "sag": 9 - n} | ({} if n == 3 else {"mass": -n}))
    page.goto(f"{server.url}/#/studies/{name}")
    add_limit(page, "sag", max="8.5")
    add_limit(page, "steel")
    page.get_by_label("1", exact=True).check()
    page.get_by_label("Weight of sag").press("End")
    panel(page, "Trials").get_by_role("button", name="sag (min)").click()
    page.get_by_label("Show").select_option("all")
    expect(panel(page, "Trials")).to_contain_text("4 trials within the limits")

    narrower = {
        "n": {"type": "int", "low": 0, "high": 4},
        "steel": {"type": "choice", "values": [1.0, MARKUP, "S235"]},
    }
    revise(http, name, variables=narrower, objectives={"cost": "min", "mass": "min"})
    states = panel(page, "Trials").locator("tbody td:nth-child(2)")
    expect(states).to_have_text(["complete", "lacks a value", "complete", "outside"])
    expect(page.get_by_label("1", exact=True)).to_be_checked()
    expect(panel(page, "Choose").locator(".caution")).to_contain_text("sag")
    expect(panel(page, "Front").locator(".ytitle")).to_have_text("mass (min)")
    assert drawn(page, "outside") == [5]
    expect(panel(page, "Front")).to_contain_text("It leaves out 1 trial with no value")
    expect(panel(page, "Revisions")).to_contain_text("<img src=x")
    panel(page, "Hypervolume").locator(".annotation-text").hover(force=True)
    expect(panel(page, "Hypervolume").locator(".hovertext")).to_contain_text("n.high was 9 and is now 4")
    expect(panel(page, "Hypervolume").locator(".hovertext")).to_contain_text("variables.steel.values")
    assert page.locator("main img").count() == 0
    for number, said in (
        (5, "outside of the study as it is now. n: got 5"),
        (3, "neither feasible nor infeasible"),
    ):
        panel(page, "Trials").get_by_role("button", name=f"Open trial {number}").click()
        expect(page.get_by_role("dialog")).to_contain_text(said)
        press(page, "Close")
    page.reload()
    expect(states).to_have_count(4)
    page.expected_error = "422"  # a question may cross the revision


def test_cautions_lead_to_their_remedies(page, server, client, http, name):
    study = client.create_study(name, **BEAM, algorithm="random")

    def run(count, version):
        study.enqueue([{"h": 1 + len(study.trials()) / 10 + k / 10, "w": 1} for k in range(count)])
        told = [{"id": each.id, "values": beam(each.params), "evaluator": version} for each in study.ask(count)]
        http.post(f"/studies/{name}/tell", json={"results": told}).raise_for_status()

    run(2, "first")
    run(9, "second")
    page.goto(f"{server.url}/#/studies/{name}")
    expect(panel(page, "Revisions")).to_contain_text('evaluator was "first" and is now "second"')
    press(page, "Withdraw them…")
    press(page, "Withdraw")
    expect(page.get_by_role("dialog")).to_contain_text("Withdrew 2 trials.")
    press(page, "Close")
    expect(button(page, "Rerun them…")).to_have_count(0)

    press(page, "Lower it…")
    expect(page.get_by_label("w low")).to_be_focused()
    page.keyboard.type("0.5")
    page.keyboard.press("Enter")
    expect(page.locator("header .caution")).to_have_count(0)
    assert spec_of(http, name)["variables"]["w"]["low"] == 0.5

    run(1, "third")
    press(page, "Rerun them…")
    press(page, "Rerun")
    expect(page.get_by_role("dialog")).to_contain_text("Queued 9 trials.")
    assert [trial.number for trial in study.trials("queued")] == [*range(2, 11)]
