"""Using the dashboard as a person does, and reading what it shows."""

from playwright.sync_api import expect

from tests.processes import eventually

MARKUP = '<img src=x onerror="console.error(1)"></script><b>&amp;%{x}'


def with_front(client, name, f):
    objectives = [f"f{k}" for k in range(f.shape[1])]
    variables = {"n": {"type": "int", "low": 0, "high": 10**6}}
    study = client.create_study(name, variables, dict.fromkeys(objectives, "min"), algorithm="random")
    lines = [",".join(map(str, [n, *row])) for n, row in enumerate(f.tolist())]
    study.import_results("\n".join([",".join(["n", *objectives]), *lines]).encode())
    return study


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def button(page, label):
    return page.get_by_role("button", name=label, exact=True)


def press(page, label):
    button(page, label).click()


def downloaded(page, label, folder):
    browser = page.context.browser
    if browser.browser_type.name == "firefox":  # Playwright does not hear of files that a script saves there

        def whole():
            files = [*browser.downloads.iterdir()]
            return len(files) == 1 and files[0].suffix != ".part" and files[0].stat().st_size and files[0]

        press(page, label)
        file = eventually(whole, "the download")
        return file.rename(folder / file.name)
    with page.expect_download() as waiting:
        press(page, label)
    waiting.value.save_as(path := folder / waiting.value.suggested_filename)
    return path


def retype(field, text):
    """In Firefox, `fill` alone adds to what a number field holds."""
    field.press("ControlOrMeta+a")
    field.press("Delete")
    field.press_sequentially(text)


def settle(page):
    expect(page.locator('[aria-busy="true"]')).to_have_count(0)


def drawn(page, name, field="customdata"):
    """Of the front's plot, the trace of this name."""
    script = (
        "([name, field]) => document.querySelector('.js-plotly-plot')?.data?.find(t => t.name === name)?.[field]"
    )
    return page.wait_for_function(script, arg=[name, field]).json_value()


def ranges(page):
    area = panel(page, "Front").locator(".nsewdrag")
    return area.evaluate("e => ['xaxis', 'yaxis'].map(a => e.closest('.js-plotly-plot').layout[a].range)")


def pixel(page, point):
    """Of a point in the units of the plot's axes."""
    settle(page)
    area = panel(page, "Front").locator(".nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    x, y = ((value - low) / (high - low) for value, (low, high) in zip(point, ranges(page), strict=True))
    return round(box["x"] + x * box["width"]), round(box["y"] + (1 - y) * box["height"])


def drag(page, start, end):
    slide(page, pixel(page, start), pixel(page, end))


def slide(page, start, end):
    for point, then in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(*point, steps=3)
        then()


def limits(page):
    """What the fields show, as conditions."""
    fields = page.locator(".limit input[placeholder]").evaluate_all("all => all.map(e => [e.ariaLabel, e.value])")
    return [f"{label[:-4]}{'>=' if label.endswith('min') else '<='}{value}" for label, value in fields if value]


def add_limit(page, name, **ends):
    page.get_by_label("What to limit").select_option(name)
    button(page, "Add").press("Enter")
    for end, text in ends.items():
        page.get_by_label(f"{name} {end}").fill(text)


def expect_design(page, study, **wish):
    """That the page names and marks the design that the API recommends."""
    advice = study.recommend(**wish)
    said = panel(page, "Recommended")
    expect(said).to_contain_text(f"Trial {advice.trial.number}.")
    if advice.neighbours:
        expect(said).to_contain_text(f"of {advice.candidates:,} designs")
    settle(page)
    assert set(drawn(page, "recommended")) - {None} == {advice.trial.number}
    return advice
