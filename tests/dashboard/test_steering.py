"""What the page says about a study's work, and whether its buttons do what they promise."""

from playwright.sync_api import expect

from tests.dashboard.driving import button, drawn, panel, press, retype
from tests.processes import eventually
from tests.samples import BEAM, beam


def test_the_buttons_do_what_they_say_or_say_why_not(page, server, client, name):
    variables = {"x": {"type": "float", "low": 0, "high": 1, "size": 3}}
    study = client.create_study(name, variables, {"f": "min"}, budget=10, algorithm="random")
    page.goto(server.url)
    page.get_by_role("link", name=name).click()
    header, dialog = page.locator("header"), page.get_by_role("dialog")
    if page.context.browser.browser_type.name == "chromium":
        button(page, "Pause").dblclick(delay=120)
    else:  # a driven Firefox reports two single clicks
        press(page, "Pause")
    expect(header).to_contain_text("paused (requested)")
    study.update(paused=False)
    study.optimize(lambda params: {"f": params["x"][0]})
    expect(header).to_contain_text("finished (budget)")

    press(page, "Enqueue…")
    expect(dialog).to_contain_text("It will wait in the queue. The study has spent its budget.")
    dialog.get_by_label("x", exact=True).fill(".1, .2, .3")
    page.keyboard.press("Enter")
    expect(dialog).to_contain_text("It is queued as trial 10.")
    press(page, "Close")

    press(page, "Budget…")
    for trials, seconds, said in (
        ("5", "", "spent 10 trials already"),
        ("20", "0.001", "older than its time limit"),
    ):
        retype(dialog.get_by_label("Seconds"), seconds)
        retype(dialog.get_by_label("Trials"), trials)
        page.keyboard.press("Enter")
        expect(dialog).to_contain_text(said)
        expect(header).to_contain_text("10 trials, over a budget of 5" if trials == "5" else "10 of 20 trials")
    retype(dialog.get_by_label("Seconds"), "")
    page.keyboard.press("Enter")
    expect(dialog).to_have_count(0)
    expect(page.locator("details pre").last).to_contain_text('"budget": 20')
    assert study.ask()[0].params == {"x": [0.1, 0.2, 0.3]}

    press(page, "Budget…")
    page.evaluate("history.back()")
    expect(panel(page, "Studies")).to_be_visible()
    expect(dialog).to_have_count(0)
    page.evaluate("history.forward()")
    expect(button(page, "Pause")).to_be_visible()
    study.delete()
    expect(panel(page, "There is no such study")).to_be_visible()
    expect(page.locator("main button")).to_have_count(0)
    page.expected_error = "404"


def test_failures_and_counts_are_in_sight_and_stay_put(page, server, client, name):
    study = client.create_study(name, **BEAM, algorithm="random")
    study.tell(study.ask()[0], error="no licence", retry=True)
    page.goto(f"{server.url}/#/studies/{name}")
    expect(panel(page, "No results yet")).to_contain_text("The last error: no licence")

    for node, trial in enumerate(study.ask(1, worker=f"compute-cluster-node-0{k}")[0] for k in range(4)):
        study.tell(trial, beam(trial.params)) if node else study.tell(trial, error="diverged at step 1\nlog")
    study.import_results(b"h,w,cost,sag\n1,1,1,1\n2,1,2,0.1")
    expect(page.locator(".tally div", has_text="complete").locator("dd")).to_have_text("5")
    expect(page.locator("header")).to_contain_text("4 trials and 2 imported")
    expect(panel(page, "Workers").locator(".ytick")).to_contain_text([f"node-0{k}" for k in range(4)])

    failures = panel(page, "Failures")
    failures.locator("summary").click()
    study.tell(study.ask()[0], error="diverged at step 7\nanother log")
    expect(failures.locator("summary")).to_have_text("2 trials diverged at step 1")
    failures.get_by_role("button", name="Open trial 6").click()
    expect(page.get_by_role("dialog")).to_contain_text("another log")


def test_names_and_values_that_are_alike_are_told_apart(page, server, client, name):
    objectives = [f"resonant frequency of mode {k} in hertz" for k in (1, 2)]
    variables = {"rate": {"type": "float", "low": 1e-6, "high": 1, "log": True}}
    variables |= {f"thickness of web {k}": {"type": "float", "low": 0, "high": 1} for k in range(9)}
    study = client.create_study(name, variables, dict.fromkeys(objectives, "max"), algorithm="random")
    results = [dict(zip(objectives, (2399999.4 + k / 10, -k), strict=True)) for k in range(7)]
    study.tell_many(zip(study.ask(7), results, strict=True))
    page.goto(f"{server.url}/#/studies/{name}")
    cells = panel(page, "Trials").locator("tbody td:nth-child(3)")
    expect(cells).to_have_text(["2400000", *(f"2399999.{k}" for k in range(9, 3, -1))])
    for label in page.locator(".weights label > :first-child").all():
        assert label.evaluate("e => e.scrollWidth <= e.clientWidth")
    page.get_by_label("x", exact=True).select_option("rate")
    page.wait_for_function("() => document.querySelector('.js-plotly-plot')?.layout.xaxis.type === 'log'")

    page.get_by_label("View", exact=True).select_option("parallel")
    names = panel(page, "Front").locator(".xtick text")
    eventually(lambda: drawn(page, "front", "mode") == "lines", "the parallel axes")  # a log axis may have 12 ticks
    expect(names).to_have_count(12)
    assert len(set(names.all_text_contents())) == 12
    expect(names.last).to_be_visible()
