"""`ucna-lab fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ucna_lab import api
from ucna_lab.cli.options import format_option, list_option, read_scenario, set_option
from ucna_lab.cli.output import emit, progress_bar, report_option, save_report, warn
from ucna_lab.cli.reading import read_snapshot, snapshot_options
from ucna_lab.figures.fit import findings
from ucna_lab.figures.theme import Theme
from ucna_lab.files import formats, tables


@click.command()
@snapshot_options
@click.option("--scenario", default="fig3", show_default=True, help="Holds the values not fitted.")
@list_option("--free", "The parameters to fit. [default: D,r_b]")
@click.option("--rank/--no-rank", default=True, help="Compare the kinds of noise. [default: rank]")
@report_option
@set_option
@format_option
def fit(
    scenario: str, changes: Sequence[str], form: str, report_file: Path | None, **options: Any
) -> None:
    """Fit parameters of your choice to a snapshot. DATAFILE may be - for standard input."""
    start = read_scenario(scenario, changes)
    if (cells := read_snapshot(options, form)) is None:
        return
    with progress_bar("Fitting") as progress:
        result = api.fit(cells, start, progress=progress, **options)
    found = findings(result, Theme())
    save_report(report_file, found, cells.account())
    if not result.stands and form != "table":
        warn(result.verdict)
    emit(
        form,
        table=lambda: tables.findings_text(found),
        json=lambda: formats.fit_json(result, cells.account()),
        csv=lambda: formats.fit_csv(result),
    )
