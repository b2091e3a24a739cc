"""A trial's files in a browser."""

import io

import pytest
from PIL import Image
from playwright.sync_api import expect

from paretod_client import Client
from tests.dashboard.driving import button, downloaded, press
from tests.samples import QUICK, beam

SCRIPT = "<script>localStorage.setItem('ran', 'yes')</script>"
PAGES = {
    "page.html": f"<!doctype html>{SCRIPT}",
    "page.png": f"<!doctype html>{SCRIPT}",
    "drawing.svg": f'<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20">{SCRIPT}</svg>',
    "code.js": "localStorage.setItem('ran', 'yes')",
}


def with_files(client, name, files):
    study = client.create_study(name, **QUICK)
    (trial,) = study.ask()
    for file, data in files.items():
        study.upload_file(trial, data, file)
    study.tell(trial, beam(trial.params))
    return trial


def test_files_are_shown_with_their_trial_behind_a_token(page, launch, tmp_path):
    Image.new("RGB", (40, 10)).save(picture := io.BytesIO(), "png")
    files = {"plots/<b>ä 100%#1.png": picture.getvalue(), "polar.csv": "ü\n".encode() * 1024}
    with Client(launch.serve(env={"PARETOD_TOKEN": "all", "PARETOD_READ_TOKEN": "look"}).url, "all") as client:
        with_files(client, "wing", files)
    page.add_init_script("if (location.host) sessionStorage.setItem('paretod-token', 'look')")
    page.goto(f"{client.url}/#/studies/wing")
    button(page, "Open trial 0").first.click()
    expect(page.get_by_alt_text("plots/<b>ä 100%#1.png")).to_have_js_property("naturalWidth", 40)
    expect(page.get_by_role("list", name="Files")).to_contain_text("polar.csv3 kB")
    assert downloaded(page, "Download polar.csv", tmp_path).read_bytes() == files["polar.csv"]


def test_an_uploaded_page_never_runs_as_ours(page, server, client, name):
    if page.context.browser.browser_type.name != "chromium":
        pytest.skip("only Chromium tells Playwright that a visit became a download")
    trial = with_files(client, name, {file: text.encode() for file, text in PAGES.items()})
    page.goto(f"{server.url}/#/studies/{name}")
    button(page, "Open trial 0").first.click()
    expect(drawing := page.get_by_alt_text("drawing.svg")).to_have_js_property("naturalWidth", 30)
    expect(page.get_by_text("It cannot be shown as a picture.")).to_be_visible()
    with page.expect_download() as saving:
        press(page, "Download drawing.svg")
    files = f"{server.url}/v1/studies/{name}/trials/{trial.id}/files"

    # What "open in a new tab" does, with each address that there is.
    for address in (saving.value.url, *(f"{files}/{file}" for file in PAGES)):
        with page.expect_download():
            page.evaluate("address => { location.href = address }", address)
    load = "src => new Promise(end => document.head.append(Object.assign(document.createElement('script'), "
    assert (
        page.evaluate(load + "{src, onload: () => end(true), onerror: () => end(false)})))", f"{files}/code.js")
        is False
    )
    assert "MIME type" in page.errors.pop()
    assert page.errors == []
    page.goto(drawing.get_attribute("src"))
    assert page.evaluate("origin") == "null"
    page.goto(server.url)
    assert page.evaluate("localStorage.getItem('ran')") is None
    page.errors.clear()  # the SVG, which had no origin, was refused its storage
