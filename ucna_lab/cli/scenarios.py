"""`ucna-lab export` and `ucna-lab presets`."""

from collections.abc import Sequence

import click

from ucna_lab import api
from ucna_lab.cli.options import read_scenario, set_option
from ucna_lab.files import tables
from ucna_lab.files.scenarios import scenario_json


@click.command()
@click.argument("scenario")
@click.option("--sbml", is_flag=True, help="The full reaction scheme as SBML Level 3.")
@set_option
def export(scenario: str, sbml: bool, changes: Sequence[str]) -> None:
    """Write a scenario as JSON, or for other simulators."""
    loaded = read_scenario(scenario, changes)
    click.echo(api.to_sbml(loaded).encode() if sbml else scenario_json(loaded), nl=False)


@click.command()
def presets() -> None:
    """List the examples and the paper's parameter sets."""
    click.echo(tables.presets_table())
