"""The functions that `import ucna_lab` offers, and that the command line calls."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ucna_lab.files.sbml import sbml_document
from ucna_lab.files.scenarios import MAX_BYTES, parse_scenario, read_file
from ucna_lab.settings import read_settings
from ucna_lab.simulation.jobs.job import Job, Report, Result, drive
from ucna_lab.simulation.jobs.map_jobs import MapJob
from ucna_lab.simulation.jobs.records import fields_of
from ucna_lab.simulation.jobs.simulation_job import BUDGET_EVENTS, TARGET_ERROR, SimulationJob
from ucna_lab.simulation.jobs.workers import worker_pool
from ucna_lab.simulation.ssa.histogram import Histogram
from ucna_lab.solvers import solution
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact import passage, residence
from ucna_lab.solvers.exact.passage import SwitchingTimes
from ucna_lab.solvers.exact.residence import ResidenceTimes
from ucna_lab.solvers.exact.stationary import Exact, exact
from ucna_lab.solvers.methods import applicable, read_methods
from ucna_lab.solvers.model import presets as paper
from ucna_lab.solvers.model.scenario import AnyScenario, Scenario, from_dict, read_choice
from ucna_lab.solvers.numerals import read_number, read_whole_number
from ucna_lab.solvers.peaks import MIN_MASS
from ucna_lab.solvers.scans.axes import check_variables, read_axis
from ucna_lab.solvers.scans.maps import MAP_METHODS, RegimeMap
from ucna_lab.solvers.solution import Solution

ScenarioLike = AnyScenario | Mapping[str, Any] | str | os.PathLike[str]

MAX_SEED = 2**53


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Histogram):
    """A simulated histogram with its scenario. `cached` says that no new work was needed."""

    scenario: AnyScenario
    cached: bool


def presets() -> dict[str, AnyScenario]:
    """The paper's parameter sets, by name."""
    return {name: preset.scenario for name, preset in paper.PRESETS.items()}


def load_scenario(source: ScenarioLike) -> AnyScenario:
    """The scenario in a mapping, a JSON file or a preset of that name."""
    if isinstance(source, AnyScenario):
        return source
    if not isinstance(source, str | os.PathLike):
        return from_dict(source)
    name = os.fspath(source)
    is_file = os.path.exists(name) and not os.path.isdir(name)  # noqa: PTH110, PTH112  Never raise.
    if not isinstance(source, str) or is_file or "/" in name or name.lower().endswith(".json"):
        return parse_scenario(read_file(Path(name), MAX_BYTES))
    return paper.named(name).scenario


def solve(scenario: ScenarioLike, methods: str | Iterable[str] | None = None) -> Solution:
    """The stationary distribution by each of `methods`, by default all that the model has.

    A method with no answer for this scenario is listed under `unavailable`, with the reason.
    """
    scenario = load_scenario(scenario)
    names = applicable(scenario) if methods is None else read_methods(methods)
    answer: Exact | str = ""
    if "exact" in names and "exact" in applicable(scenario):
        try:
            answer = exact(scenario.circuit())
        except UnavailableError as error:
            answer = str(error)
    return solution.solve(scenario, names, exact=answer)


def simulate(
    scenario: ScenarioLike,
    time: float | None = None,
    *,
    seed: int = 0,
    error: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Callable[[Report[Any]], None] | None = None,
) -> Simulation:
    """Simulate the full scheme for `time` seconds summed over the replicas, or to a given `error`.

    With neither it aims for an error of 0.005. Without a `time` it also stops at a budget of
    events, so check `converged` and `error`. The result does not depend on `workers`. An
    interrupted run resumes from the cache, and so does a longer one.
    """
    scenario = load_scenario(scenario)
    seed = read_whole_number(seed, "seed", 0, MAX_SEED)
    time, error = _positive(time, "time"), _positive(error, "error")
    if error and not 1e-6 <= error < 1:
        raise InputError("error is a share of the mass, from 1e-6 to below 1.", "error")
    events = None
    if time is None:
        error = error or TARGET_ERROR
        events = BUDGET_EVENTS * min(max(TARGET_ERROR / error, 1) ** 2, 1000)
    job = SimulationJob(scenario.to_dict(), seed, time, error, events)
    histogram, cached = complete(job, workers, scheduler, cache, progress)
    return Simulation(**fields_of(histogram), scenario=scenario, cached=cached)


def regime_map(
    scenario: ScenarioLike,
    x: str,
    y: str,
    method: str = "ucna",
    *,
    least_mass: float = MIN_MASS,
    compare: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Callable[[Report[Any]], None] | None = None,
) -> RegimeMap:
    """Count the peaks over a grid of two parameters, each given like "D=0.001:1:64".

    With `compare`, each cell also gets the method's distance from the exact answer.
    """
    simple, across, up = simple_loop(scenario), read_axis(x), read_axis(y)
    check_variables(simple, across.name, up.name)
    method = read_choice(method, MAP_METHODS, "method")
    job = MapJob.of(simple.circuit(), across, up, method, _share(least_mass), compare)
    return complete(job, workers, scheduler, cache, progress)[0]


def switching_times(
    scenario: ScenarioLike, *, least_mass: float = MIN_MASS
) -> SwitchingTimes | None:
    """The mean first-passage times between the two peaks, or None if there is only one.

    A brief dip that touches the other peak ends a passage. `residence_times` ignores such dips.
    """
    circuit = simple_loop(scenario).circuit()
    return passage.switching_times(circuit, exact(circuit), _share(least_mass))


def residence_times(
    scenario: ScenarioLike, *, least_mass: float = MIN_MASS
) -> ResidenceTimes | None:
    """How long a cell stays at each of the two peaks, or None if there is only one.

    The two times are in the ratio of the peaks' masses.
    """
    circuit = simple_loop(scenario).circuit()
    return residence.residence_times(circuit, exact(circuit), _share(least_mass))


def to_sbml(scenario: ScenarioLike) -> str:
    """The scenario's reactions as SBML Level 3 Version 2, to be simulated stochastically.

    `scenario` is anything that `load_scenario` takes. Amounts are molecule counts, and kinetic
    laws are propensities: a reactant that is needed m times gives n (n − 1) … (n − m + 1).

    >>> "<sbml" in to_sbml("fig3")
    True
    """
    return sbml_document(load_scenario(scenario))


def simple_loop(scenario: ScenarioLike) -> Scenario:
    loaded = load_scenario(scenario)
    if not isinstance(loaded, Scenario):
        raise InputError(f"This works on the feedback model only, not on {loaded.model}.", "model")
    return loaded


def _share(least_mass: object) -> float:
    if not 0 < (share := read_number(least_mass, "least_mass")) <= 0.5:
        raise InputError("least_mass is a share of the mass, above 0 and up to 0.5.", "least_mass")
    return share


def complete(
    job: Job[Result],
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Callable[[Report[Any]], None] | None = None,
) -> tuple[Result, bool]:
    """Do a job to its end, here and now. Also returns whether the cache already held it."""
    job.check()
    count = None if workers is None else read_whole_number(workers, "workers", 1, 1024)
    with worker_pool(count, scheduler) as pool:
        for report in drive(job, pool, read_settings().store() if cache else None):
            if progress:
                progress(report)
    assert report.result is not None
    return report.result, report.cached


def _positive(value: object, key: str) -> float | None:
    number = None if value is None else read_number(value, key)
    if number is not None and number <= 0:
        raise InputError(f"{key} must be above 0, not {number:g}.", key)
    return number
