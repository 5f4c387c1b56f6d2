"""UCNA Lab: what fluctuating reaction rates do to a gene that regulates itself.

>>> import ucna_lab
>>> scenario = ucna_lab.load_scenario("fig3").replace(D=0.5)
>>> [mode.n for mode in ucna_lab.solve(scenario, ["ucna"]).curves["ucna"].modes]
[19, 265]
"""

# ruff: noqa: E402
from ucna_lab import _siblings

_siblings.claim()

from solvers.distribution import Distribution
from solvers.errors import InputError, UnavailableError
from solvers.fitting.result import Fit
from solvers.maps import RegimeMap
from solvers.scenario import MultistageDegradation, MultistageProduction, Scenario
from solvers.solution import Solution
from ucna_lab.api import (
    Simulation,
    load_scenario,
    presets,
    regime_map,
    residence_times,
    simulate,
    solve,
    switching_times,
)
from ucna_lab.fitting import fit, read_cells
from ucna_lab.sbml import to_sbml

__version__ = "1.0.0"

__all__ = [
    "Distribution",
    "Fit",
    "InputError",
    "MultistageDegradation",
    "MultistageProduction",
    "RegimeMap",
    "Scenario",
    "Simulation",
    "Solution",
    "UnavailableError",
    "fit",
    "load_scenario",
    "presets",
    "read_cells",
    "regime_map",
    "residence_times",
    "simulate",
    "solve",
    "switching_times",
    "to_sbml",
]
