"""The public names: what `import ucna_lab` offers, and what the commands call."""

from ucna_lab.api.fitting import compare, fit
from ucna_lab.api.in_time import correlate, evolve, hysteresis
from ucna_lab.api.maps import regime_map
from ucna_lab.api.reading import read_cells
from ucna_lab.api.reporters import two_colour
from ucna_lab.api.scenarios import load_scenario, presets, to_sbml
from ucna_lab.api.simulation import Simulation, simulate
from ucna_lab.api.stationary import residence_times, solve, switching_times
from ucna_lab.api.sweeping import Sweep, sweep
from ucna_lab.api.time_lapse import traces
from ucna_lab.solvers.distribution import Distribution
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact.correlation import Correlation
from ucna_lab.solvers.exact.evolution import Evolution
from ucna_lab.solvers.exact.hysteresis import Hysteresis
from ucna_lab.solvers.inference.comparison import ModelComparison
from ucna_lab.solvers.inference.result import Fit
from ucna_lab.solvers.inference.traces import Memory
from ucna_lab.solvers.inference.two_colours import TwoColours
from ucna_lab.solvers.model.scenario import MultistageDegradation, MultistageProduction, Scenario
from ucna_lab.solvers.scans.maps import RegimeMap
from ucna_lab.solvers.solution import Solution

__all__ = [
    "Correlation",
    "Distribution",
    "Evolution",
    "Fit",
    "Hysteresis",
    "InputError",
    "Memory",
    "ModelComparison",
    "MultistageDegradation",
    "MultistageProduction",
    "RegimeMap",
    "Scenario",
    "Simulation",
    "Solution",
    "Sweep",
    "TwoColours",
    "UnavailableError",
    "compare",
    "correlate",
    "evolve",
    "fit",
    "hysteresis",
    "load_scenario",
    "presets",
    "read_cells",
    "regime_map",
    "residence_times",
    "simulate",
    "solve",
    "sweep",
    "switching_times",
    "to_sbml",
    "traces",
    "two_colour",
]
