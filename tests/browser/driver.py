"""A page in Chromium, driven as a person would."""

import json
import re
from urllib.parse import parse_qsl, urlsplit

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from tests.server import PATIENCE, until

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


class Driver:
    def __init__(self, page, root):
        self.page, self.root, self.complaints, self.viewers = page, root, [], set()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("console", lambda m: m.type == "error" and self.complaints.append(m.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("request", self._check_request)

    def _check_request(self, request):
        if not request.url.startswith((self.root, "data:", "blob:")):
            self.complaints.append(f"Fetched {request.url}")
        elif request.url.endswith("_dash-update-component"):
            self.viewers.update(re.findall(r'"viewer":"([\d-]+)"', request.post_data))

    def open(self, address):
        self.page.goto(self.root + address)
        expect(self.page.locator("main h1")).to_be_attached()
        self.wait(lambda: self.page.title() != "UCNA Lab" and self["#page[data-noise]"].count())
        return self

    def wait(self, condition, seconds=PATIENCE):
        """Like `until`, but lets Playwright deliver its events meanwhile."""
        return until(lambda: self.page.wait_for_timeout(1) or condition(), seconds)

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def query(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    def expect_address(self, **wanted):
        self.wait(lambda: wanted.items() <= self.query().items())

    def plot(self, expression, name="distribution"):
        """Evaluate a script in which `plot` is Plotly's element, or give None if it has no data."""
        return self.page.evaluate(
            f"() => {{ const plot = document.querySelector('#{name} .js-plotly-plot');"
            f" return plot?.data?.length ? {expression} : null }}"
        )

    def trace(self, label, name="distribution"):
        traces = "plot.data.map(({name, x, y}) => ({name, x, y}))"
        return self.plot(f"{traces}.find(({{name}}) => name === {json.dumps(label)})", name)

    def type(self, key, text):
        self[f"#value-{key}"].fill(text)
        self[f"#value-{key}"].press("Enter")

    def drag(self, key, start, end, seconds=0.3, moves=10):
        """Drag a slider between two shares of its track, leaving the button down."""
        self[f"#slider-{key}"].scroll_into_view_if_needed()
        box = self[f"#slider-{key}"].bounding_box()
        y = box["y"] + box["height"] / 2
        self.page.mouse.move(box["x"] + box["width"] * start, y)
        self.page.mouse.down()
        began = self.page.evaluate("performance.now()")
        for move in range(1, moves + 1):
            self.page.mouse.move(
                box["x"] + box["width"] * (start + (end - start) * move / moves), y
            )
            spare = began + 1000 * seconds * move / moves - self.page.evaluate("performance.now()")
            self.page.wait_for_timeout(max(spare, 0))

    def violations(self):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE_SCRIPT)
        return self.page.evaluate("""async () => {
            const {violations} = await axe.run({resultTypes: ["violations"], selectors: false});
            return violations.map(({id, nodes}) => [id, nodes[0].html.slice(0, 200)]);
        }""")

    def export(self, label):
        self.page.get_by_text("Export", exact=True).click()
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=label).click()
        return download.value.path().read_bytes()
