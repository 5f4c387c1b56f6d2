"""The steps of docs/architecture.md give a working page."""

import re

import pytest
from playwright.sync_api import expect

from tests.server import ROOT
from ucna_lab.components import application


@pytest.fixture
def url(serve_here, monkeypatch):
    """The address of an application that also has the page and the callback of the manual."""
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    names = {}
    for example in re.findall("```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
    monkeypatch.setitem(application.PAGES, names["PAGE"].path, names["PAGE"])
    return serve_here()


def test_the_example_page_and_its_ordinary_callback_work(url, visit):
    lab = visit("lifetime?d=0.5", at=url)
    expect(lab["nav a[aria-current]"]).to_have_text("Lifetime")
    expect(lab["#answer"]).to_have_text("A protein lasts 2 s.")
    lab.type("d", "4")
    expect(lab["#answer"]).to_have_text("A protein lasts 0.25 s.")
    lab.expect_address(d="4")
    lab["#count"].click()
    expect(lab["#count"]).to_have_text("Clicks: 1")
