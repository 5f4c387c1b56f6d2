"""`ucna-lab fit`."""

from collections.abc import Sequence
from typing import Any

import click

from ucna_lab import api
from ucna_lab.cli.options import format_option, list_option, read_scenario, set_option
from ucna_lab.cli.output import emit, progress_bar, warn
from ucna_lab.cli.reading import read_snapshot, snapshot_options
from ucna_lab.files import formats, tables


@click.command()
@snapshot_options
@click.option("--scenario", default="fig3", show_default=True, help="Holds the values not fitted.")
@list_option("--free", "The parameters to fit. [default: D,r_b]")
@click.option("--rank/--no-rank", default=True, help="Compare the kinds of noise. [default: rank]")
@set_option
@format_option
def fit(scenario: str, changes: Sequence[str], form: str, **options: Any) -> None:
    """Infer the noise from one measurement for each cell. DATAFILE may be - for standard input."""
    start = read_scenario(scenario, changes)
    if (cells := read_snapshot(options, form)) is None:
        return
    with progress_bar("Fitting") as progress:
        result = api.fit(cells, start, progress=progress, **options)
    if not result.fits and form != "table":
        warn(result.verdict)
    emit(
        form,
        table=lambda: tables.fit_table(result),
        json=lambda: formats.fit_json(result, cells.account()),
        csv=lambda: formats.fit_csv(result),
    )
