"""`ucna-lab fit`."""

import sys
from collections.abc import Sequence
from typing import Any

import click

from ucna_lab import api
from ucna_lab.cli.options import format_option, read_scenario, set_option
from ucna_lab.cli.output import emit, progress_bar, warn
from ucna_lab.files import formats, tables
from ucna_lab.files.measurements import limits
from ucna_lab.solvers.numerals import rounded


@click.command()
@click.argument("datafile")
@click.option("--column", metavar="NAME", help="The column's name, or its number from 1.")
@click.option("--where", metavar="COLUMN=VALUE", help="Keep only these rows.")
@click.option(
    "--decimal", metavar="point|comma", help="The decimal mark, if the file is ambiguous."
)
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option(
    "--kind", metavar="counts|fluorescence", default="auto", help="[default: from the values]"
)
@click.option("--scenario", default="fig3", show_default=True, help="Holds the values not fitted.")
@click.option("--free", metavar="LIST", help="The parameters to fit. [default: D,r_b]")
@click.option("--rank/--no-rank", default=True, help="Compare the kinds of noise. [default: rank]")
@click.option("--read-only", is_flag=True, help="Only say what the file holds.")
@set_option
@format_option
def fit(datafile: str, scenario: str, changes: Sequence[str], form: str, **options: Any) -> None:
    """Infer the noise from one measurement for each cell. DATAFILE may be - for standard input."""
    start, is_read_only = read_scenario(scenario, changes), options.pop("read_only")
    source = sys.stdin.buffer.read(limits.MAX_BYTES + 1) if datafile == "-" else datafile
    selection = {key: options.pop(key) for key in ("column", "where", "decimal", "sheet")}
    cells = api.read_cells(source, **selection)
    click.echo(cells.account(), err=True)
    if is_read_only:
        summary = formats.cells_json(cells)
        emit(
            form,
            table=lambda: tables.table(list(summary), [[rounded(x, 7) for x in summary.values()]]),
            json=lambda: summary,
            csv=lambda: formats.to_csv(list(summary), [summary.values()]),
        )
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
