"""Results go to standard output, and warnings and progress to standard error."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from ucna_lab.figures.findings import Findings
from ucna_lab.files import formats
from ucna_lab.files.reports import report_html
from ucna_lab.simulation.jobs.job import Report
from ucna_lab.solvers.errors import InputError


def warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)


def emit(form: str, **writers: Callable[[], Any]) -> None:
    """Write the result with the writer named `form`."""
    written = writers[form]()
    click.echo(formats.to_json(written) if form == "json" else written, nl=form == "table")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[Any], None]]:
    """Shows a bar on a terminal, and passes on each problem once."""
    console, said = Console(stderr=True), set()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=1)

        def update(report: Any) -> None:
            bar.update(task, completed=report if isinstance(report, float) else report.share)
            if isinstance(report, Report) and report.problem and report.problem not in said:
                said.add(report.problem)
                warn(report.problem)

        yield update


def check_folder(file: Path) -> None:
    """Refuse a file that cannot be written, before the work of filling it starts."""
    if not os.path.isdir(file.parent):  # noqa: PTH112 - Path.is_dir raises for too long a name.
        raise InputError(f"Cannot write {str(file)!r}: there is no such folder.")
    if not os.access(file if os.access(file, os.F_OK) else file.parent, os.W_OK):
        raise InputError(f"Cannot write {str(file)!r}: permission denied.")


def write_file(file: Path, text: str) -> None:
    try:
        file.write_text(text, "utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot write {str(file)!r}: {error.strerror}.") from None
    click.echo(f"Wrote {file}", err=True)


def _checked_report(_: click.Context, __: click.Parameter, file: Path | None) -> Path | None:
    if file is None:
        return None
    if file.suffix.lower() not in (".html", ".htm"):  # A slip must not overwrite the data.
        raise InputError(f"--report takes a name that ends in .html, unlike {str(file)!r}.")
    check_folder(file)
    return file


report_option = click.option(
    "--report",
    "report_file",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_checked_report,
    help="Also save the result, its figures and its method as one HTML file.",
)


def save_report(file: Path | None, findings: Findings, account: str) -> None:
    if file is not None:
        write_file(file, report_html(findings, account))
