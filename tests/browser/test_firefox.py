"""One pass through each page in Firefox, at a plain-HTTP address as in a classroom.

Playwright cannot drive the Firefox that people install, so this uses Mozilla's own driver.
"""

import itertools
import os
import shutil
import sys

import pytest
from marionette_driver import By
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette

from tests.server import PATIENCE, free_port, until

HOST = "classroom.test"
"""Firefox itself resolves it to loopback. Unlike localhost, it counts as insecure."""
PAGES = {
    "": "#distribution .barlayer .errorbar",
    "time?noise=none&r_u=4&r_b=60&omega=26&experiment=on": "#dish:not(.awaited) input:checked",
    "regimes?grid=16&method=ucna": "#map .hm",
    "mechanisms?stopped=1": "#distribution .js-line",
    "paper": "#figure-1-findings li",
    "lessons?lesson=1-feedback": "#distribution .js-line",
    "fit": "#fit-verdict:not(:empty)",
}


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    names = ("firefox", "firefox-esr")
    path = os.environ.get("FIREFOX") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("These tests need Firefox on the PATH, or its path in FIREFOX.")
    folder = tmp_path_factory.mktemp("firefox")
    browser = Marionette(
        bin=os.path.realpath(path),
        app="fxdesktop",
        port=free_port(),
        headless=True,
        prefs={"network.dns.localDomains": HOST, "network.proxy.type": 0},
        workspace=str(folder),
        gecko_log=str(folder / "log"),
    )
    browser.start_session()
    browser.set_window_rect(width=1366, height=900)
    browser.timeout.implicit = PATIENCE
    yield browser
    browser.cleanup()


@pytest.fixture
def classroom(server):
    return server.url.replace("127.0.0.1", HOST)


def script_errors(firefox):
    """The uncaught errors that the pages have left in the browser's console."""
    with firefox.using_context("chrome"):
        messages = firefox.execute_script("return Services.console.getMessageArray().map(String)")
    return [each for each in messages if "JavaScript Error" in each and HOST in each]


@pytest.mark.parametrize(("address", "drawn"), PAGES.items())
def test_each_page_draws(firefox, classroom, address, drawn):
    firefox.navigate(classroom + address)
    assert firefox.find_elements(By.CSS_SELECTOR, drawn)
    assert script_errors(firefox) == []


def test_copied_python_keeps_its_lines(firefox, classroom):
    firefox.navigate(classroom + "?tab=python&stopped=1")
    assert not firefox.execute_script("return isSecureContext")
    code = firefox.find_element(By.ID, "python-lines")
    until(lambda: "import ucna_lab" in code.text)
    firefox.find_element(By.XPATH, "//button[normalize-space()='Copy']").click()
    until(lambda: firefox.find_element(By.ID, "toast").text == "Code copied.")
    box = firefox.execute_script(
        "return document.body.appendChild(document.createElement('textarea'))"
    )
    box.send_keys(Keys.META if sys.platform == "darwin" else Keys.CONTROL, "v")
    assert until(lambda: box.get_property("value")) == code.get_property("textContent")


def test_a_drag_is_painted_and_ends_in_plotly(firefox, classroom):
    firefox.navigate(classroom + "?stopped=1")
    curve = firefox.find_element(By.CSS_SELECTOR, "#distribution .js-line").get_attribute("d")
    firefox.execute_script(
        """const page = window.wrappedJSObject ?? window, { paint } = page.ucnaLab.painter;
        page.tops = new Set();
        page.ucnaLab.painter.paint = (canvas, figure, box) => {
          page.tops.add(Math.max(...figure.data[0].y));
          paint(canvas, figure, box);
        };""",
        sandbox=None,
    )
    slider = firefox.find_element(By.ID, "slider-D")

    def mouse():
        return firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})

    mouse().pointer_move(0, 0, origin=slider).pointer_down().perform()
    places = itertools.cycle(range(-60, 0, 6))

    def has_painted_five():
        mouse().pointer_move(next(places), 0, origin=slider).perform()
        return firefox.execute_script("return tops.size", sandbox=None) >= 5

    until(has_painted_five)
    mouse().pointer_up().perform()
    until(lambda: firefox.execute_script("return !document.querySelector('canvas')"))
    drawn = firefox.find_element(By.CSS_SELECTOR, "#distribution .js-line")
    assert drawn.get_attribute("d") != curve
    assert script_errors(firefox) == []
