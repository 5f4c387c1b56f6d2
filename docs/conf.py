"""Sphinx's settings for the manual, which `make docs` builds.

The pages are plain Markdown. What only the site needs is added here as each is read: the menu from
the lists in index.md, and the reference from the docstrings and the commands' help.
"""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import ucna_lab
from ucna_lab.cli.commands import commands, grouped_summaries

_ROOT = Path(__file__).parents[1]

project = html_title = "UCNA Lab"
release = ucna_lab.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
highlight_language = "text"
myst_heading_anchors = 4
smartquotes_action = "D"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_favicon = html_logo = str(_ROOT / "assets/icon.svg")
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
html_theme_options = {
    f"{look}_css_variables": {
        f"color-brand-{part}": colour for part in ("primary", "content", "visited")
    }
    for look, colour in (("light", "#0067a5"), ("dark", "#56b4e9"))
}


def _with_menu(index: str) -> str:
    menus = []
    for section in index.split("\n## ")[1:]:
        entries = re.findall(r"^- \[(.*?)\]\((.*?)\.md\)", section, re.MULTILINE)
        listed = "".join(f"{label} <{page}>\n" for label, page in entries)
        menus.append(
            f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n{listed}```\n"
        )
    return "\n".join([index, *menus])


def _with_python(page: str) -> str:
    """Each section of the page names its entries in a line that starts with "Names:"."""

    def entry(name: str) -> str:
        if inspect.isfunction(value := getattr(ucna_lab, name)):
            return f".. autofunction:: ucna_lab.{name}\n"
        is_ours = (base.__name__ for base in value.__mro__ if "ucna_lab" not in base.__module__)
        inherited = f"   :inherited-members: {', '.join(is_ours)}\n"
        hidden = "   :exclude-members: model_config, circuit, over\n"
        members = "" if issubclass(value, BaseException) else f"   :members:\n{inherited}{hidden}"
        return f".. autoclass:: ucna_lab.{name}\n{members}"

    def entries(line: re.Match[str]) -> str:
        return "```{eval-rst}\n" + "\n".join(map(entry, re.findall(r"`(\w+)`", line[0]))) + "```\n"

    return re.sub(r"^Names: .*?\.\n", entries, page, flags=re.MULTILINE | re.DOTALL)


def _with_commands(page: str) -> str:
    top = click.Context(
        commands, info_name="ucna-lab", terminal_width=84, **commands.context_settings
    )
    for title, group in grouped_summaries().items():
        page += f"\n## {title}\n"
        for name in group:
            command = commands.get_command(top, name)
            assert command
            page += (
                f"\n### {name}\n\n```text\n{click.Context(command, top, name).get_help()}\n```\n"
            )
    return page


_COMPLETED: dict[str, Callable[[str], str]] = {
    "index": _with_menu,
    "python": _with_python,
    "commands": _with_commands,
    "changes": lambda _: (_ROOT / "CHANGELOG.md").read_text("utf-8").replace("](docs/", "]("),
}


def _complete(_app: Any, name: str, source: list[str]) -> None:
    source[0] = _COMPLETED.get(name, str)(source[0])


def _skip_fields(_app: Any, _kind: str, _name: str, member: Any, skip: bool, _options: Any) -> bool:
    """A named tuple's fields are described under Attributes."""
    return skip or type(member).__name__ == "_tuplegetter"


def setup(app: Any) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-skip-member", _skip_fields)
