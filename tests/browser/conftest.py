import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import QUIET, Driver
from tests.server import Server

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("Browser tests need Chromium on the PATH, or its path in CHROMIUM.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("cache")) as running:
        yield running
        assert "Traceback" not in running.log()


@pytest.fixture
def visit(browser, request):
    """Open a page. Afterwards its console must be clean, with no request to another server."""
    drivers = []

    def open_page(address="", *, at=None, size=(1366, 768), **options):
        viewport = dict(zip(("width", "height"), size, strict=True))
        page = browser.new_page(viewport=viewport, **options)
        drivers.append(Driver(page, at or request.getfixturevalue("server").url))
        return drivers[-1].open(address)

    yield open_page
    for driver in drivers:
        driver.page.close()
        assert driver.complaints == []
