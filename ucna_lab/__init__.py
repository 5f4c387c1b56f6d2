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
from solvers.scenario import MultistageDegradation, MultistageProduction, Scenario
from solvers.solution import Solution
from ucna_lab.api import (
    Simulation,
    load_scenario,
    presets,
    regime_map,
    simulate,
    solve,
    switching_times,
)

__version__ = "1.0.0"

__all__ = [
    "Distribution",
    "InputError",
    "MultistageDegradation",
    "MultistageProduction",
    "Scenario",
    "Simulation",
    "Solution",
    "UnavailableError",
    "load_scenario",
    "presets",
    "regime_map",
    "simulate",
    "solve",
    "switching_times",
]
