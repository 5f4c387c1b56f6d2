"""What the Fit page needs of a file: its choices, and its data or why there is none."""

from dataclasses import asdict
from typing import Any

from ucna_lab.files.measurements.cells import parse_cells
from ucna_lab.files.measurements.selection import Outline, Selection
from ucna_lab.solvers.errors import InputError

Options = dict[str, list[str]]
"""The query of the request, in which `where` and `levels` may be repeated."""


def _offers(outline: Outline, found: dict[str, Any], options: Options) -> dict[str, Any]:
    """The entries of each choice that is worth showing, as pairs of value and text."""
    numeric = [(f"#{index + 1}", outline.columns[index]) for index in outline.numeric]
    samples = [(f"#{number}", name) for number, name in enumerate(outline.samples, 1)]
    offers: dict[str, Any] = {}
    if len(outline.sheets) > 1:
        offers["sheet"] = [(name, name) for name in outline.sheets]
    if len(samples) > 1:
        offers["sample"] = [("", "Choose…"), *samples]
    if len(numeric) > 1:
        offers["column"] = [("", "Choose…"), *numeric]
        if not outline.samples:
            offers["weights"] = [("", "One"), *numeric]
    if "sample" in found or found.get("field") == "kind":
        offers["kind"] = None
    if any(options.get("decimal", ())) or found.get("field") == "decimal":
        offers["decimal"] = None
    return offers


def reading(data: bytes, options: Options) -> dict[str, Any]:
    def one(key: str) -> str | None:
        return options.get(key, [""])[0] or None

    where, levels = (tuple(options.get(key, ())) for key in ("where", "levels"))
    selection = Selection(where, one("decimal"), one("sheet"), one("sample"), levels)
    outline, found = Outline(), dict[str, Any]()
    try:
        cells = parse_cells(data, selection, one("column"), one("weights"), outline)
        found["account"] = cells.account()
        found["sample"] = asdict(cells.summary(one("kind") or "auto"))
    except InputError as error:
        found |= {"problem": str(error), "field": error.key}
    return asdict(outline) | found | {"offers": _offers(outline, found, options)}
