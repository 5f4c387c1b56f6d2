"""The `ucna-lab` command."""

from ucna_lab.cli.commands import main

__all__ = ["main"]
