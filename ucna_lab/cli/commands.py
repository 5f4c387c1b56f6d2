"""The list of commands, and `main`, which runs one.

To add a command, write a `click.command` in a file of this folder and list it in `COMMANDS`. Its
module is imported only when it is run, so `--help` and `--version` load no NumPy or numba.
"""

import io
import sys
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from difflib import get_close_matches
from pkgutil import resolve_name
from typing import NamedTuple

import click

from ucna_lab import __version__
from ucna_lab.solvers.errors import InputError


class Listed(NamedTuple):
    """`location` is module:function within `ucna_lab`, and `summary` its line in `--help`."""

    location: str
    summary: str


COMMANDS = {
    "serve": Listed("cli.serve:serve", "Serve the dashboard."),
    "solve": Listed("cli.solve:solve", "Compute the stationary distribution of the protein count."),
    "simulate": Listed("cli.simulate:simulate", "Simulate the full scheme."),
    "map": Listed("cli.maps:regime_map", "Map where the distribution has two peaks."),
    "sweep": Listed("cli.maps:sweep", "Compute the distribution along one parameter."),
    "evolve": Listed("cli.in_time:evolve", "Follow the distribution through time."),
    "correlate": Listed("cli.in_time:correlate", "Compute the autocorrelation and its spectrum."),
    "compare": Listed("cli.compare:compare", "Find the simplest model that explains a snapshot."),
    "fit": Listed("cli.fit:fit", "Fit parameters of your choice to a snapshot."),
    "two-colour": Listed(
        "cli.two_colour:two_colour", "Split noise into intrinsic and extrinsic, from two reporters."
    ),
    "traces": Listed("cli.traces:traces", "Find the noise's memory from time-lapse traces."),
    "export": Listed("cli.scenarios:export", "Write a scenario as JSON, or for other simulators."),
    "presets": Listed("cli.scenarios:presets", "List the examples and the paper's parameter sets."),
    # These two need the pages, which stand above this package, so they live beside them.
    "check-lessons": Listed(
        "components.lessons.checking:check_lessons", "Check a lesson, or a folder of them."
    ),
    "report": Listed(
        "components.paper.report:report", "Write the paper's figures, recomputed, to one HTML file."
    ),
}


def _refuse_repeats(command: click.Command, ctx: click.Context, arguments: list[str]) -> None:
    """Click would keep only the last value of an option that does not add up."""
    lenient = copy(command)
    lenient.params = [copy(parameter) for parameter in command.params]
    single = [p for p in lenient.params if isinstance(p, click.Option) and not p.multiple]
    for option in single:
        option.multiple = True
    given = lenient.make_parser(click.Context(lenient, ctx)).parse_args(list(arguments))[0]
    for option in single:
        if len(set(given.get(option.name or "", ()))) > 1:
            raise click.UsageError(f"{option.opts[0]} is given twice, and takes only one value.")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = resolve_name(f"ucna_lab.{COMMANDS[cmd_name].location}")
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        try:
            name, command, rest = super().resolve_command(ctx, args)
        except click.UsageError as error:  # Click suggests only among the commands it has loaded.
            if close := get_close_matches(args[0][:40], COMMANDS, n=1):
                raise click.UsageError(f"{error.message} Did you mean {close[0]!r}?") from None
            raise
        if command:
            _refuse_repeats(command, ctx, rest)
        return name, command, rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, listed.summary) for name, listed in COMMANDS.items()])


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ucna-lab")
def commands() -> None:
    """What fluctuating reaction rates do to a gene that regulates itself.

    SCENARIO is a JSON file, - for standard input, or a preset's name such as fig3.
    """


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
    except click.Abort as error:
        if isinstance(error.__cause__, EOFError):  # Click takes a file that ends early for Ctrl-D.
            raise error.__cause__ from None
        click.echo("Interrupted. Repeat the command to resume from the cache.", err=True)
        sys.exit(130)
