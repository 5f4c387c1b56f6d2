"""UCNA Lab: what fluctuating reaction rates do to a gene that regulates itself.

>>> import ucna_lab
>>> scenario = ucna_lab.load_scenario("fig3").replace(D=0.5)
>>> [mode.n for mode in ucna_lab.solve(scenario, ["ucna"]).curves["ucna"].modes]
[19, 265]
"""

from ucna_lab import _siblings

_siblings.claim()

from solvers.distribution import Distribution  # noqa: E402
from solvers.errors import InputError, UnavailableError  # noqa: E402
from solvers.scenario import MultistageDegradation, MultistageProduction, Scenario  # noqa: E402
from solvers.solution import Solution  # noqa: E402
from ucna_lab.api import Simulation, load_scenario, presets, simulate, solve  # noqa: E402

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
    "simulate",
    "solve",
]
