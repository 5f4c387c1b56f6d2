"""The Python lines that reproduce a view."""

from components.bench import Bench
from simulation.simulation_job import SimulationJob
from solvers.numerals import exactly
from solvers.scenario import AnyScenario


def opening(scenario: AnyScenario) -> list[str]:
    """Lines that import the package and build the scenario."""
    values = {
        key: value for key, value in scenario.to_dict().items() if key not in ("version", "model")
    }
    arguments = [
        f"    {key}={exactly(value) if isinstance(value, float) else repr(value)},"
        for key, value in values.items()
    ]
    return [
        "import ucna_lab",
        "",
        f"scenario = ucna_lab.{type(scenario).__name__}(",
        *arguments,
        ")",
    ]


def script(lines: list[str]) -> str:
    return "\n".join(lines).replace("'", '"') + "\n"


def for_bench(bench: Bench) -> str:
    lines = opening(bench.scenario)
    if bench.methods:
        lines += [
            f"solution = ucna_lab.solve(scenario, {list(bench.methods)})",
            "for name, curve in solution.curves.items():  # curve.p[n] is P(n)",
            "    print(name, curve.mean, curve.variance, curve.modes)",
        ]
    if not bench.scenario.circuit().is_white:
        error = SimulationJob.with_effort(bench.scenario, bench.seed, bench.effort).error
        lines += [
            f"simulation = ucna_lab.simulate(scenario, seed={bench.seed}, error={error})",
            "print('simulation', simulation.mean, simulation.error, simulation.converged)",
        ]
    return script(lines)
