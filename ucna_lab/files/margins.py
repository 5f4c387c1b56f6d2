"""Margins as a table, as JSON and as CSV."""

from typing import Any

from ucna_lab.figures.margins import factor, headline, remarks, stretch_text
from ucna_lab.files.formats import to_csv
from ucna_lab.files.tables import scenario_line, table
from ucna_lab.solvers.numerals import rounded
from ucna_lab.solvers.scans.margins import Margins

HEADER = ["parameter", "value", "nearest border", "change", "two peaks", "unknown"]


def margins_rows(found: Margins) -> list[list[str]]:
    return [
        [key, rounded(each.value, 4)]
        + ([rounded(each.nearest), factor(each)] if each.nearest else ["", ""])
        + [stretch_text(each.two_peaks), stretch_text(each.unknown)]
        for key, each in found.parameters.items()
    ]


def margins_table(found: Margins) -> str:
    said = [headline(found), *remarks(found)]
    return "\n".join(
        [scenario_line(found.scenario), "", table(HEADER, margins_rows(found)), "", *said]
    )


def margins_json(found: Margins) -> dict[str, Any]:
    return {
        "scenario": found.scenario.to_dict(),
        "peaks": found.peaks,
        "parameters": {key: each._asdict() for key, each in found.parameters.items()},
        "pair": found.pair,
        "change": found.change,
        "needs_extrinsic": found.needs_extrinsic,
        "verdict": " ".join([headline(found), *remarks(found)]),
    }


def margins_csv(found: Margins) -> bytes:
    """A row for each stretch, and one for a parameter that has none."""
    rows = []
    for key, each in found.parameters.items():
        stretches = [("two peaks", *ends) for ends in each.two_peaks]
        stretches += [("unknown", *ends) for ends in each.unknown]
        rows += [
            [key, each.value, each.nearest, *s] for s in stretches or [("one peak", *each.span)]
        ]
    return to_csv(["parameter", "value", "nearest", "stretch", "low", "high"], rows)
