"""`ucna-lab two-colour`."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import click

from ucna_lab.api.reporters import pairs_of
from ucna_lab.cli.options import format_option, list_option
from ucna_lab.cli.output import emit, report_option, save_report, warn
from ucna_lab.cli.reading import file_options, source_of
from ucna_lab.figures.theme import Theme
from ucna_lab.figures.two_colours import findings
from ucna_lab.files import formats, tables
from ucna_lab.solvers.inference.two_colours import split_noise


@click.command("two-colour")
@list_option("--columns", "The two reporters, by name or by number from 1, as in CFP,YFP.")
@file_options
@click.option("--weights", metavar="COLUMN", help="The counts of a frequency table.")
@report_option
@format_option
def two_colour(datafile: str, report_file: Path | None, form: str, **reading: Any) -> None:
    """Split noise into intrinsic and extrinsic, from two reporters.

    DATAFILE may be - for standard input.
    """
    pairs = pairs_of(source_of(datafile), **reading)
    click.echo(pairs.account(), err=True)
    result = split_noise(pairs.values, pairs.weights, pairs.names)
    found = findings(result, Theme())
    if not result.is_shared and form != "table":
        warn(result.verdict)
    summary = {key: value for key, value in asdict(result).items() if key != "points"} | {
        "scenario": found.scenario and found.scenario.to_dict(),
        "verdict": found.verdict,
        "caveats": found.caveats,
        "reading": pairs.account(),
    }
    measures = ("intrinsic", "extrinsic", "covariance")
    rows = [(name, *astuple(getattr(result, name))) for name in measures]
    emit(
        form,
        table=lambda: tables.findings_text(found),
        json=lambda: summary,
        csv=lambda: formats.to_csv(["measure", "value", "low", "high"], rows),
    )
    save_report(report_file, found, pairs.account())
