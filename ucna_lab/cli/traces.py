"""`ucna-lab traces`."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from ucna_lab.api.reading import bytes_of, selection_of
from ucna_lab.api.time_lapse import analyse
from ucna_lab.cli.options import format_option
from ucna_lab.cli.output import emit, report_option, save_report
from ucna_lab.cli.reading import file_options, source_of
from ucna_lab.figures.theme import Theme
from ucna_lab.figures.traces import findings
from ucna_lab.files import formats, tables
from ucna_lab.files.measurements.tracks import parse_tracks


@click.command()
@click.option(
    "--half-life", required=True, metavar="H", help="The protein's, in the unit of the times."
)
@click.option("--time", metavar="NAME", help="The column of times. [default: by its name]")
@click.option("--cell", metavar="NAME", help="The column that names the cells, if there is one.")
@click.option("--column", metavar="NAME", help="With --cell, the column of the signal.")
@file_options
@report_option
@format_option
def traces(
    datafile: str, half_life: str, form: str, report_file: Path | None, **options: Any
) -> None:
    """Find the noise's memory from time-lapse traces. DATAFILE may be - for standard input.

    It has a column for each cell or, with --cell, a row for each cell and time.
    """
    names = [options.pop(key) for key in ("time", "cell", "column")]
    tracks = parse_tracks(bytes_of(source_of(datafile)), selection_of(**options), *names)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Fitting", total=1)
        result = analyse(tracks, half_life, lambda share: bar.update(task, completed=share))
    click.echo(tracks.account(), err=True)
    found = findings(result, Theme())
    if form == "csv":
        click.echo(result.verdict, err=True)
    emit(
        form,
        table=lambda: tables.findings_text(found),
        json=lambda: asdict(result) | {"caveats": found.caveats, "account": tracks.account()},
        csv=lambda: formats.to_csv(
            ("parameter", "value", "low", "high"),
            ((name, *astuple(estimate)) for name, estimate in result.parameters.items()),
        ),
    )
    save_report(report_file, found, tracks.account())
