"""Answers computed independently, by make_reference.py.

`cdf` gives, for each method, the cumulative probability at a few counts.
"""

import json
from pathlib import Path
from typing import NamedTuple

from ucna_lab.solvers.model.presets import named

FILE = Path(__file__).with_suffix(".json")


def scenario_of(preset, changes):
    return named(preset).scenario.replace(**changes)


class Case(NamedTuple):
    preset: str
    changes: dict
    fixed_points: list
    cdf: dict
    conditions: dict
    """C, kappa and gamma, by count."""

    @property
    def scenario(self):
        return scenario_of(self.preset, self.changes)


def _with_counts_as_keys(pairs):
    return {int(key) if key.isdigit() else key: value for key, value in pairs}


CASES = {
    name: Case(**case)
    for name, case in json.loads(FILE.read_text(), object_pairs_hook=_with_counts_as_keys).items()
}
