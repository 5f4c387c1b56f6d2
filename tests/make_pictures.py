"""Makes the pictures in docs/ from the real product: `python -m tests.make_pictures`."""

import contextlib
import io
import re
import shutil
import tempfile

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import QUIET, Driver
from tests.server import ROOT, Server

DOCS = ROOT / "docs"


def picture(page):
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def worked_example(browser, name):
    """The figure that each block of code ends with."""
    blocks = re.findall("```python\n(.*?)```", (DOCS / f"{name}.md").read_text("utf-8"), re.DOTALL)
    page, names = browser.new_page(viewport={"width": 820, "height": 476}), {}
    for number, block in enumerate(blocks, name != "tutorial"):
        *lines, last = block.splitlines()
        is_figure = re.search(r"\.plot\(", last) and "write_html" not in last
        exec("\n".join(lines) if is_figure else block, names)
        if is_figure:
            page.set_content(eval(last, names).to_html(config={"displayModeBar": False}))
            page.wait_for_selector(".main-svg")
            picture(page).quantize(128).save(DOCS / f"{name}-{number}.png", optimize=True)


def drag(browser):
    """The noise is turned up, and a second peak grows."""
    with tempfile.TemporaryDirectory() as cache, Server(cache) as server:
        lab = Driver(browser.new_page(viewport={"width": 1366, "height": 700}), server.url)
        lab.open("?D=0.01")
        lab.page.get_by_role("button", name="Dismiss").click()
        frames, durations = [], []

        def still():
            expect(lab["#simulation-button"]).to_have_text("Run longer", timeout=60_000)
            lab.page.wait_for_timeout(600)
            frames.append(picture(lab.page))
            durations.append(1800)

        still()
        box = lab["#slider-D"].bounding_box()
        lab.page.mouse.move(box["x"] + box["width"] * 0.27, middle := box["y"] + box["height"] / 2)
        lab.page.mouse.down()
        for step in range(1, 17):
            lab.page.mouse.move(box["x"] + box["width"] * (0.27 + 0.019 * step), middle)
            lab.page.wait_for_timeout(120)
            frames.append(picture(lab.page))
            durations.append(140)
        lab.page.mouse.up()
        lab.page.wait_for_timeout(1000)
        still()
    palette = frames[-1].quantize(255, Image.Quantize.FASTOCTREE)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(DOCS / "drag.gif", save_all=True, append_images=others, duration=durations, loop=0)


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for example in ("tutorial", "example-switch", "example-doses"):
                worked_example(chromium, example)
        drag(chromium)
