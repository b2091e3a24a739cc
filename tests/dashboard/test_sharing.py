"""The dashboard on a team's server, behind a proxy and under a path; and its figures in a notebook."""

import re

import pytest
from playwright.sync_api import expect

from paretod_client import Client, Unauthorized
from paretod_client.cli.options import is_listening
from tests.dashboard.driving import MARKUP, expect_design, panel, press
from tests.processes import ROOT, eventually, free_port
from tests.samples import QUICK, beam


def behind_nginx(launch, server):
    """With the manual's own lines."""
    (location,) = re.findall(r"location /paretod/ \{.*?\}", (ROOT / "docs/access.md").read_text(), re.DOTALL)
    folders = "".join(f"{each}_temp_path .;" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    site = f"listen 127.0.0.1:{(port := free_port())}; {location.replace('http://127.0.0.1:8765', server.url)}"
    main = "daemon off; master_process off; pid nginx.pid; events {}"
    launch.write("nginx.conf", f"{main} http {{ access_log off; {folders} server {{ {site} }} }}")
    launch.start("nginx", "-p", launch.folder, "-c", "nginx.conf", "-e", "stderr")
    eventually(lambda: is_listening(f"http://127.0.0.1:{port}"), "nginx")
    return f"http://127.0.0.1:{port}/paretod"


@pytest.mark.needs("nginx", "nginx-light")
def test_under_a_path_an_admin_steers_and_manages_tokens(page, launch):
    url = behind_nginx(launch, launch.serve(env={"PARETOD_TOKEN": "sesame"}))
    admin = Client(url, "sesame")
    study = admin.create_study("Träger 1", **QUICK, budget=9)
    study.tell_many((trial, beam(trial.params)) for trial in study.ask(5))
    page.goto(study.dashboard(browser=False))
    page.get_by_label("Token", exact=True).fill(admin.create_token("anna", "admin"))
    page.keyboard.press("Enter")
    expect_design(page, study)
    press(page, "Pause")
    expect(panel(page, "Changes").get_by_role("row").nth(1)).to_contain_text("annapaused")

    page.get_by_role("link", name="Tokens").click()
    press(page, "New token")
    page.get_by_label("Name", exact=True).fill("rack")
    page.get_by_label("Studies", exact=True).fill("wing-*, Träger*")
    press(page, "Create")
    worker = Client(url, page.get_by_role("dialog").locator("pre").inner_text())
    assert [each.name for each in worker.studies()] == [study.name]
    press(page, "Close")
    page.get_by_role("row", name="rack").get_by_role("button").click()
    page.get_by_role("dialog").get_by_role("button", name="Revoke").click()
    expect(page.get_by_role("row", name="rack")).to_have_count(0)
    with pytest.raises(Unauthorized):
        worker.studies()

    page.goto(f"{url}/docs#/catalogue/list_problems")
    press(page, "Try it out")
    with page.expect_response(f"{url}/v1/problems") as tried:
        press(page, "Execute")
    assert tried.value.status == 200
    page.expected_error = "401"


def test_a_plot_draws_inside_another_page(page, client, name, tmp_path):
    study = client.create_study(name, **QUICK | {"objectives": {"cost": "min", MARKUP: "min"}}, budget=9)
    study.optimize(lambda params: {"cost": params["h"], MARKUP: 1 / params["h"]})
    (tmp_path / "notebook.html").write_text(study.plot()._repr_html_())
    page.goto((tmp_path / "notebook.html").as_uri())
    inside = page.frame_locator("iframe")
    expect(inside.get_by_role("heading")).to_have_text(["Front", "Hypervolume", "Workers"])
    plot = inside.locator(".js-plotly-plot").first
    marked = plot.evaluate("plot => plot.data.find(trace => trace.name === 'recommended').customdata")
    assert marked == [study.recommend().trial.number]
