import os

import pytest

from benchmarks import driver


@pytest.fixture(scope="session")
def browser():
    if driver.CHROMIUM is None:
        reason = "No Chromium on PATH, so the browser tests cannot run."
        (pytest.fail if os.environ.get("CALR_REQUIRE_BROWSER") else pytest.skip)(reason)
    with driver.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def app(browser):
    with driver.served() as address:
        yield address


@pytest.fixture(scope="session")
def window(browser):
    """Each tab is a visitor of its own, and they share the scripts that the browser has loaded."""
    context = browser.new_context(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    context.set_default_timeout(driver.PATIENCE_MS)
    return context


@pytest.fixture
def visitor(window):
    """Opens pages. Each must end with no traceback, no script error and no request to another host."""
    pages, faults = [], []

    def open_page(address):
        pages.append(page := window.new_page())
        page.on("pageerror", lambda error: faults.append(error))
        local = ("http://127.0.0.1:", "blob:", "data:", "file:")
        page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        if address.startswith("file:"):
            page.goto(address)
        else:
            driver.visit(page, address)
        return page

    yield open_page
    window.set_offline(False)
    for page in pages:
        faults += page.get_by_test_id("stException").all_inner_texts()
        page.close()
    assert faults == []
