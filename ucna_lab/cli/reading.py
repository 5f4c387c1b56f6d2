"""The options of the commands that read measurements."""

import sys
from collections.abc import Callable
from typing import Any

import click

from ucna_lab import api
from ucna_lab.cli.options import Command
from ucna_lab.cli.output import emit, warn
from ucna_lab.files import formats, tables
from ucna_lab.files.measurements import limits
from ucna_lab.files.measurements.cells import Cells
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.numerals import rounded


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


file_options = _together(
    click.argument("datafile"),
    click.option(
        "--where",
        multiple=True,
        metavar="FILTER",
        help="Keep only the rows with time=24, 'FSC-A>1000' or the like. Give as many as needed.",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--sample", metavar="NAME", help="The data set of an FCS file, or its number."),
    click.option("--decimal", metavar="point|comma", help="Needed if the file is ambiguous."),
)
snapshot_options = _together(
    click.option("--column", metavar="NAME", help="The column's name, or its number from 1."),
    file_options,
    click.option("--weights", metavar="COLUMN", help="The counts of a frequency table."),
    click.option(
        "--kind", metavar="counts|fluorescence", default="auto", help="[default: from the values]"
    ),
    click.option("--read-only", is_flag=True, help="Only say what the file holds."),
)


def source_of(datafile: str) -> str | bytes:
    return sys.stdin.buffer.read(limits.MAX_BYTES + 1) if datafile == "-" else datafile


def read_snapshot(options: dict[str, Any], form: str) -> Cells | None:
    """Takes the options for reading out of `options`. With --read-only, reports and gives None."""
    keys = ("column", "where", "decimal", "sheet", "sample", "weights")
    source = source_of(options.pop("datafile"))
    cells = api.read_cells(source, **{key: options.pop(key) for key in keys})
    click.echo(cells.account(), err=True)
    if not options.pop("read_only"):
        return cells
    try:
        click.echo(f"A fit would take them as {cells.summary(options['kind']).kind}.", err=True)
    except InputError as error:
        warn(str(error))
    summary = formats.cells_json(cells)
    emit(
        form,
        table=lambda: tables.table(list(summary), [[rounded(x, 7) for x in summary.values()]]),
        json=lambda: summary,
        csv=lambda: formats.to_csv(list(summary), [summary.values()]),
    )
    return None
