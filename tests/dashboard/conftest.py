import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.browsers import start
from tests.processes import PATIENCE

expect.set_options(timeout=1000 * PATIENCE / 3)

_BROWSERS = [pytest.param(each, marks=pytest.mark.needs(each, each)) for each in ("chromium", "firefox-esr")]
_ALWAYS_IN_BOTH = ("test_trial_files",)  # sandboxes, which keep users' files from acting on the page


@pytest.hookimpl(tryfirst=True)  # before tests are picked by their marks
def pytest_collection_modifyitems(items):
    """The others run again in Firefox only among the long tests, since it is the slower browser."""
    for item in items:
        is_firefox = hasattr(item, "callspec") and item.callspec.params.get("browser") == "firefox-esr"
        if is_firefox and item.path.stem not in _ALWAYS_IN_BOTH:
            item.add_marker(pytest.mark.long)


@pytest.fixture(scope="module", params=_BROWSERS)
def browser(request, tmp_path_factory):
    """Not shared between modules: while Playwright runs, no other test could start an event loop."""
    with sync_playwright() as playwright:
        downloads = tmp_path_factory.mktemp("downloads")
        browser = start(playwright, request.param, downloads)
        browser.downloads = downloads
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A console error or an outside request fails its test.

    Take those so far out of `page.errors`. At a test's end, text in `page.expected_error` excuses late ones too.
    """
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(1000 * PATIENCE / 3)
    page.errors, page.expected_error, requests = [], None, []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert [each for each in page.errors if not (page.expected_error and page.expected_error in each)] == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "file:", "data:", "blob:"))] == []
