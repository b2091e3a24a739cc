"""How a study's page, and an import, fare with a large study."""

import shutil
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.speed import rig, table
from paretod_client import Client, Study

_SMALL, _LARGE = 1000, 100_000
_VARIABLES = 10
_NOTE_THE_TABLE = """(function look() {
  if (document.querySelector("tbody tr")) window.tableAt = performance.now(); else requestAnimationFrame(look);
})()"""
_QUIET = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def run(repeats: int) -> None:
    columns = "Objectives", "Trials", "On the front", "Import", "Slowest ask", "Table", "Plot", "Weight", "Limit"
    table.heading("The dashboard, in seconds", *columns)
    with (
        rig.scratch() as folder,
        rig.coordinator(folder) as served,
        Client(served.url) as client,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        for objectives in (2, 8):
            for trials in (_SMALL, _LARGE):
                study, seconds = _filled(client, objectives, trials)
                with browser.new_page() as page:
                    measured = _measure(page, f"{served.url}/#/studies/{study.name}", repeats)
                sizes = (f"{each:,}" for each in (objectives, trials, study.status().front_size))
                table.row(*sizes, *(f"{each:.2f}" for each in (*seconds, *measured)))


def _filled(client: Client, objectives: int, trials: int) -> tuple[Study, tuple[float, float]]:
    """With results on a simplex or a little behind it; the time of their import, and of the slowest ask in it."""
    generator, names = np.random.default_rng(1), [f"f{k}" for k in range(objectives)]
    variables = {"x": {"type": "float", "low": 0, "high": 1, "size": _VARIABLES}}
    study = client.create_study(
        f"s{objectives}-{trials}", variables, dict.fromkeys(names, "min"), algorithm="nsga2"
    )
    f = generator.dirichlet(np.ones(objectives), trials) * (1 + generator.exponential(0.1, (trials, 1)))
    rows = np.hstack((generator.random((trials, _VARIABLES)), f)).tolist()
    header = [*(f"x[{k}]" for k in range(_VARIABLES)), *names]
    text = "\n".join(",".join(map(str, row)) for row in (header, *rows))
    study.ask()  # which starts the search
    asks = [0.0]
    with ThreadPoolExecutor(1) as thread:
        importing = thread.submit(_timed, lambda: study.import_results(text.encode()))
        while not wait([importing], 0.05).done:
            asks.append(_timed(study.ask))
    return study, (importing.result(), max(asks))


def _measure(page: Page, url: str, repeats: int) -> tuple[float, float, float, float]:
    """Until the page's table of designs shows, and then each until the plot has been drawn anew."""

    def until_drawn(act: Callable[[], object]) -> float:
        page.evaluate("() => { window.drawn = document.querySelector('.js-plotly-plot')?.data }")
        is_new = "() => (document.querySelector('.js-plotly-plot')?.data ?? window.drawn) !== window.drawn"
        return _timed(lambda: (act(), page.wait_for_function(is_new, timeout=600_000)))

    page.add_init_script(_NOTE_THE_TABLE)
    opening = until_drawn(lambda: page.goto(url))
    page.get_by_text("added").wait_for(timeout=600_000)
    weight = [until_drawn(lambda: page.get_by_label("Weight of f0").press("ArrowUp")) for _ in range(repeats)]
    until_drawn(page.get_by_role("button", name="Add").click)
    limit = page.get_by_label("f0 min")
    limits = [until_drawn(lambda at=at: limit.fill(f"{0.02 * at:.2f}")) for at in range(1, repeats + 1)]
    return page.evaluate("window.tableAt") / 1000, opening, statistics.median(weight), statistics.median(limits)


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
