"""The `ucna-lab` command. Results go to standard output, and everything else to standard error."""

import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import entry_points
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from ucna_lab import __version__
from ucna_lab.api import fitting, stationary
from ucna_lab.api.stationary import to_sbml
from ucna_lab.files import formats, tables
from ucna_lab.files.measurements import limits
from ucna_lab.files.scenarios import MAX_BYTES, parse_scenario, scenario_json
from ucna_lab.server import serving
from ucna_lab.simulation.jobs.job import Report
from ucna_lab.solvers.approximations import ghost_steps
from ucna_lab.solvers.errors import InputError, quoted
from ucna_lab.solvers.model.scenario import AnyScenario
from ucna_lab.solvers.numerals import rounded


class _Commands(click.Group):
    """Also offers the commands that higher layers register, loaded only when they are asked for."""

    PLUG_INS = "ucna_lab.commands"

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self.commands, *sorted(entry_points(group=self.PLUG_INS).names)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        found = (point.load() for point in entry_points(group=self.PLUG_INS, name=cmd_name))
        return next(found, None)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ucna-lab")
def commands() -> None:
    """What fluctuating reaction rates do to a gene that regulates itself.

    SCENARIO is a JSON file, - for standard input, or a preset's name such as fig3.
    """


set_option = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Override a key of the scenario."
)
format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "csv"], case_sensitive=False),
    default="table",
    help="How to write the result.",
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    envvar="UCNA_LAB_SCHEDULER",
    help="Run simulations and exact maps on this Dask scheduler.",
)
workers_option = click.option("--workers", metavar="N", help="Cores to use. [default: all]")


def read_scenario(source: str, changes: Sequence[str]) -> AnyScenario:
    if source == "-":
        scenario = parse_scenario(sys.stdin.buffer.read(MAX_BYTES + 1))
    else:
        scenario = stationary.load_scenario(source)
    return scenario.replace(**read_pairs(changes, "--set")) if changes else scenario


def read_pairs(pairs: Sequence[str], option: str) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"{option} takes KEY=VALUE, not {quoted(pair)}.")
    return {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs)}


def warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)


def emit(form: str, **writers: Callable[[], Any]) -> None:
    """Write the result with the writer named `form`."""
    written = writers[form]()
    click.echo(formats.to_json(written) if form == "json" else written, nl=form == "table")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[Report[Any]], None]]:
    """Shows a bar on a terminal, and passes on each problem once."""
    console, said = Console(stderr=True), set()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=1)

        def update(report: Report[Any]) -> None:
            bar.update(task, completed=report.share)
            if report.problem and report.problem not in said:
                said.add(report.problem)
                warn(report.problem)

        yield update


@commands.command()
@click.option("--host", default="127.0.0.1", envvar="UCNA_LAB_HOST", show_default=True)
@click.option(
    "--port", type=click.IntRange(1, 65535), default=8050, envvar="UCNA_LAB_PORT", show_default=True
)
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    envvar="UCNA_LAB_WORKERS",
    help="Web worker processes. [default: one for each core, up to 4]",
)
@scheduler_option
def serve(host: str, port: int, workers: int | None, scheduler: str | None) -> None:
    """Serve the dashboard."""
    serving.serve(host, port, workers, scheduler)


@commands.command()
@click.argument("scenario")
@click.option("--methods", metavar="LIST", help="For example ucna,white,exact. [default: all]")
@set_option
@format_option
def solve(scenario: str, methods: str | None, changes: Sequence[str], form: str) -> None:
    """Compute the stationary distribution of the protein count."""
    solution = stationary.solve(read_scenario(scenario, changes), methods)
    for text in solution.warnings:
        warn(text)
    for name, reason in solution.unavailable.items():
        warn(f"No {name} curve. {reason}")
    emit(
        form,
        table=lambda: tables.solution_table(solution),
        json=lambda: formats.solution_json(solution),
        csv=lambda: formats.curves_csv(solution.curves, solution),
    )


@commands.command()
@click.argument("scenario")
@click.option("--time", metavar="T", help="Simulated seconds, summed over the replicas.")
@click.option("--error", metavar="E", help="Stop at this error. [default without --time: 0.005]")
@click.option("--seed", metavar="S", default="0", show_default=True)
@workers_option
@scheduler_option
@set_option
@format_option
def simulate(scenario: str, changes: Sequence[str], form: str, **options: Any) -> None:
    """Simulate the full scheme. An interrupted run resumes when the command is repeated."""
    with progress_bar("Simulating") as progress:
        result = stationary.simulate(read_scenario(scenario, changes), progress=progress, **options)
    if not result.mixed:
        warn("Not yet mixed: the replicas still remember where they started. Simulate for longer.")
    elif not result.converged:
        warn("The error is still large. Simulate for longer.")
    for text in ghost_steps.warnings(result.scenario, result.modes):
        warn(text)
    emit(
        form,
        table=lambda: tables.simulation_table(result),
        json=lambda: formats.simulation_json(result),
        csv=lambda: formats.curves_csv({}, histogram=result),
    )


@commands.command("map")
@click.argument("scenario")
@click.option(
    "--x", required=True, metavar="NAME=LOW:HIGH:POINTS", help="For example D=0.001:1:64."
)
@click.option(
    "--y", required=True, metavar="NAME=LOW:HIGH:POINTS", help="Add :log or :lin to choose."
)
@click.option(
    "--method", default="ucna", show_default=True, help="Or white, cucna, fox, cfox or exact."
)
@click.option("--least-mass", default="0.01", show_default=True, help="What a peak must hold.")
@click.option("--compare", is_flag=True, help="Also measure each cell's distance from exact.")
@workers_option
@scheduler_option
@set_option
@format_option
def regime_map(scenario: str, changes: Sequence[str], form: str, **options: Any) -> None:
    """Map where the distribution has two peaks."""
    with progress_bar("Mapping") as progress:
        found = stationary.regime_map(
            read_scenario(scenario, changes), progress=progress, **options
        )
    if failed := int((found.modes == 0).sum()):
        warn(f"{failed} of {found.modes.size} cells could not be solved.")
    if invalid := int(((found.modes > 0) & ~found.valid).sum()):
        warn(f"{found.method} is not trusted in {invalid} of {found.modes.size} cells.")
    emit(
        form,
        table=lambda: tables.map_table(found),
        json=lambda: formats.map_json(found),
        csv=lambda: formats.map_csv(found),
    )


@commands.command()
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
    cells = fitting.read_cells(source, **selection)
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
        result = fitting.fit(cells, start, progress=progress, **options)
    if not result.fits and form != "table":
        warn(result.verdict)
    emit(
        form,
        table=lambda: tables.fit_table(result),
        json=lambda: formats.fit_json(result, cells.account()),
        csv=lambda: formats.fit_csv(result),
    )


@commands.command()
@click.argument("scenario")
@click.option("--sbml", is_flag=True, help="The full reaction scheme as SBML Level 3.")
@set_option
def export(scenario: str, sbml: bool, changes: Sequence[str]) -> None:
    """Write a scenario as JSON, or for other simulators."""
    loaded = read_scenario(scenario, changes)
    click.echo(to_sbml(loaded).encode() if sbml else scenario_json(loaded), nl=False)


@commands.command()
def presets() -> None:
    """List the paper's parameter sets."""
    click.echo(tables.presets_table())


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input gives one line and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            with suppress(ValueError):
                stream.reconfigure(errors="replace")
    try:
        commands.main(arguments, prog_name="ucna-lab", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except (InputError, click.ClickException) as error:
        text = error.format_message() if isinstance(error, click.ClickException) else str(error)
        click.echo(f"Error: {' '.join(text.split())}", err=True)
        sys.exit(2)
    except click.Abort:
        click.echo("Interrupted. Repeat the command to resume from the cache.", err=True)
        sys.exit(130)
