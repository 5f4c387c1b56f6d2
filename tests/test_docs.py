"""The docs describe today's product."""

import re

import pytest

from benchmarks import accuracy
from tests.server import ROOT
from ucna_lab import __version__
from ucna_lab.components.framework import glossary
from ucna_lab.solvers.methods import applicable
from ucna_lab.solvers.model.parameters import PARAMETERS
from ucna_lab.solvers.model.presets import named

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(path):
    headings = re.findall("^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub("`[^`\n]+`", "", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_python_examples_run():
    text = (ROOT / "docs/interface.md").read_text("utf-8")
    names = {}
    exec(re.search("```python\n(.*?)```", text, re.DOTALL)[1], names)
    assert names["simulation"].distance(names["solution"].curves["exact"]) < 0.03


@pytest.mark.parametrize("name", ["fig3-D0.1", "fig7C", "fig9-D0.5"])
def test_the_accuracy_table_is_current(name):
    assert accuracy.row(name) in accuracy.PAGE.read_text("utf-8")


def test_every_parameter_and_setting_is_documented():
    interface, deployment = (
        (ROOT / f"docs/{n}.md").read_text("utf-8") for n in ("interface", "deployment")
    )
    assert all(f"`{key}`" in interface for key in PARAMETERS)
    source = "".join(
        path.read_text("utf-8")
        for path in (ROOT / "ucna_lab/settings.py", *ROOT.glob("ucna_lab/cli/*.py"))
    )
    read = re.findall(r"""(?:_text\(|_whole\(|_folder\()["']([A-Z_]+)""", source)
    read += re.findall(r'envvar="UCNA_LAB_([A-Z_]+)', source)
    assert set(read) == set(re.findall("`UCNA_LAB_([A-Z_]+)`", deployment))


def test_the_glossary_is_that_of_the_pages_and_covers_every_curve():
    assert (ROOT / "docs/glossary.md").read_text("utf-8") == glossary.glossary_markdown()
    assert {name for names in glossary.TOPICS.values() for name in names} <= glossary.TERMS.keys()
    assert len(glossary.TOPICS["curves"]) == len(applicable(named("fig3").scenario)) + 1
    assert all(re.compile(term.pattern).groups == 0 for term in glossary.TERMS.values())


def test_the_version_is_the_same_everywhere():
    assert f'version = "{__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f"version: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"## {__version__.removesuffix('.0')}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
