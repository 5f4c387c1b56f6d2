"""`ucna-lab compare`."""

from pathlib import Path
from typing import Any

import click

from ucna_lab import api
from ucna_lab.cli.options import format_option
from ucna_lab.cli.output import emit, progress_bar, report_option, save_report
from ucna_lab.cli.reading import read_snapshot, snapshot_options
from ucna_lab.figures.comparison import findings
from ucna_lab.figures.theme import Theme
from ucna_lab.files import formats, tables


@click.command()
@snapshot_options
@report_option
@format_option
def compare(report_file: Path | None, form: str, **options: Any) -> None:
    """Find the simplest model that explains a snapshot. DATAFILE may be - for standard input."""
    if (cells := read_snapshot(options, form)) is None:
        return
    with progress_bar("Comparing models") as progress:
        result = api.compare(cells, progress=progress, **options)
    found = findings(result, Theme())
    save_report(report_file, found, cells.account())
    emit(
        form,
        table=lambda: tables.findings_text(found),
        json=lambda: formats.comparison_json(result, cells.account()),
        csv=lambda: formats.comparison_csv(result),
    )
