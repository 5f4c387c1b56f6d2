"""What the Fit page needs of a file: its choices, and its data or why there is none."""

from dataclasses import asdict
from functools import cache
from typing import Any

from ucna_lab.api.reporters import example_pairs
from ucna_lab.api.time_lapse import example_traces
from ucna_lab.files.measurements.cells import parse_cells
from ucna_lab.files.measurements.pairs import Pairs, parse_pairs
from ucna_lab.files.measurements.selection import Outline, Selection
from ucna_lab.files.measurements.tracks import Tracks, parse_tracks
from ucna_lab.locations import ASSETS
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.model.scenario import read_choice
from ucna_lab.solvers.numerals import read_number

KINDS = ("snapshot", "two-colour", "traces")
"""The kinds of data, which the option `data` names."""

Options = dict[str, list[str]]
"""The query of the request, in which `where` and `levels` may be repeated."""


def one(options: Options, key: str) -> str | None:
    return options.get(key, [""])[0] or None


def kind_of(options: Options) -> str:
    return read_choice(one(options, "data") or KINDS[0], KINDS, "data")


@cache
def example(kind: str) -> bytes:
    """A simulated file of this kind of data."""
    if kind == "snapshot":
        return (ASSETS / "example-cells.csv").read_bytes()
    return example_pairs() if kind == "two-colour" else example_traces()


def read_half_life(text: str) -> float | None:
    if not text.strip():
        return None
    if (half_life := read_number(text, "The half-life")) <= 0:
        raise InputError("The half-life must be above 0.")
    return half_life


def _selection(options: Options) -> Selection:
    where, levels = (tuple(options.get(key, ())) for key in ("where", "levels"))
    decimal, sheet, sample = (one(options, key) for key in ("decimal", "sheet", "sample"))
    return Selection(where, decimal, sheet, sample, levels)


def read_pairs(data: bytes, options: Options, outline: Outline | None = None) -> Pairs:
    reporters = one(options, "first"), one(options, "second")
    return parse_pairs(data, _selection(options), reporters, one(options, "weights"), outline)


def read_tracks(data: bytes, options: Options, outline: Outline | None = None) -> Tracks:
    time, cell, column = (one(options, key) for key in ("time", "cell", "column"))
    return parse_tracks(data, _selection(options), time, cell, column, outline)


def _column_offers(outline: Outline, options: Options) -> dict[str, Any]:
    every = [(f"#{number}", name) for number, name in enumerate(outline.columns, 1)]
    numeric, kind = [every[index] for index in outline.numeric], kind_of(options)
    if len(numeric) < 2:
        return {}
    choice = [("", "Choose…"), *numeric]
    if kind == "traces":
        return {
            "time": [("", "Tell from the file"), *numeric],
            "cell": [("", "A column for each cell"), *every],
        } | ({"column": choice} if one(options, "cell") else {})
    wanted = ["column"] if kind == "snapshot" else ["first", "second"]
    has_weights = len(numeric) > len(wanted) and not outline.samples
    return dict.fromkeys(wanted, choice) | (
        {"weights": [("", "One"), *numeric]} if has_weights else {}
    )


def _offers(outline: Outline, found: dict[str, Any], options: Options) -> dict[str, Any]:
    """The entries of each choice that is worth showing, as pairs of value and text."""
    samples = [(f"#{number}", name) for number, name in enumerate(outline.samples, 1)]
    offers = _column_offers(outline, options)
    if len(outline.sheets) > 1:
        offers["sheet"] = [(name, name) for name in outline.sheets]
    if len(samples) > 1:
        offers["sample"] = [("", "Choose…"), *samples]
    if "sample" in found or found.get("field") == "kind":
        offers["kind"] = None
    if any(options.get("decimal", ())) or found.get("field") == "decimal":
        offers["decimal"] = None
    return offers


def reading(data: bytes, options: Options) -> dict[str, Any]:
    """Only a snapshot comes back with its data, as a histogram. The others are sent again."""
    kind, outline, found = kind_of(options), Outline(), dict[str, Any]()
    try:
        if kind == "snapshot":
            column, weights = one(options, "column"), one(options, "weights")
            cells = parse_cells(data, _selection(options), column, weights, outline)
            found["account"] = cells.account()
            found["sample"] = asdict(cells.summary(one(options, "kind") or "auto"))
        elif kind == "two-colour":
            found["account"] = read_pairs(data, options, outline).account()
            found["first"], found["second"] = (f"#{index + 1}" for index in outline.chosen[:2])
        else:
            found["account"] = read_tracks(data, options, outline).account()
            found["column"] = f"#{outline.chosen[1] + 1}"
    except InputError as error:
        found |= {"problem": str(error), "field": error.key}
    return asdict(outline) | found | {"offers": _offers(outline, found, options)}
