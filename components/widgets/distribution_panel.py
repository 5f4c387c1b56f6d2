"""The live plot that Explore, Mechanisms and the lessons share, with its simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dash import html

from components import controls, legends, verdict
from components.figures.distribution import (
    curve_trace,
    distribution_figure,
    extent,
    histogram_trace,
)
from components.figures.theme import plot
from components.markup import Node, attrs, notes
from components.page import Frame, Visit
from components.view import View
from simulation.histogram import Histogram
from simulation.jobs import Report
from simulation.records import fingerprint
from simulation.simulation_job import MOST_EFFORT, SimulationJob
from solvers import ghost_steps, presets
from solvers.distribution import Distribution
from solvers.exact import Exact
from solvers.methods import METHODS, applicable
from solvers.numerals import percent, seconds
from solvers.scenario import AnyScenario, Scenario
from solvers.solution import Solution, solve
from ucna_lab import formats
from ucna_lab.api import MOST_SEED

PLOT = "distribution"

_KEY = "▲ stable and △ unstable fixed points. † Not in the paper."
_SHADING = (
    " Ribbons show where each of the UCNA's three conditions fails. A grey one is within our "
    "limits: condition 2, for one, always fails at a peak. A coloured one is violated."
)


@dataclass(frozen=True)
class Bench:
    scenario: AnyScenario
    methods: tuple[str, ...]
    log: bool = False
    shade: bool = True
    seed: int = 0
    effort: int = 0
    stopped: bool = False
    simulates: bool = True

    @property
    def key(self) -> str:
        return fingerprint(self.scenario.to_dict())


@dataclass(frozen=True)
class Results:
    """Everything known about a scenario so far. `truth` is what errors are measured from."""

    solution: Solution
    exact: Report[Exact]
    simulation: Report[Histogram]
    truth: Distribution | None


def read_bench(view: View, scenario: AnyScenario, methods: Sequence[str]) -> Bench:
    view.choices("lock", ("noise", "switching"), ())
    return Bench(
        scenario,
        view.choices("methods", applicable(scenario), methods),
        view.flag("log"),
        view.flag("shade", True),
        view.whole("seed", 0, 0, MOST_SEED),
        view.whole("effort", 0, 0, MOST_EFFORT),
        view.flag("stopped"),
    )


def summary() -> Node:
    return html.Div(
        [
            html.P([html.Strong(id="peaks"), " ", html.Span(id="advice")], className="verdict"),
            html.P(id="measured"),
        ],
        className="summary follows",
    )


def plot_card(scenario: AnyScenario, *, can_shade: bool) -> list[Node]:
    """The plot, and beneath it the simulation's state and the warnings."""
    options = [controls.tick("log", "Log scale"), *[controls.tick("shade", "Shading")] * can_shade]
    status = [
        html.Span(className="bars-swatch"),
        html.Span("Simulation: waiting…", id="simulation-status", className="follows"),
        html.Progress(id="simulation-progress", max=1, value="0", **attrs(aria_label="Simulation")),
        controls.setter("Stop", "stopped=1", id="simulation-button"),
        html.Div(options, className="options"),
    ]
    return [
        legends.switches(scenario),
        html.Div(plot(PLOT, verdict.description(None), "main-plot"), className="pinned"),
        html.Div(status, className="status"),
        html.Ul(id="steps-note", className="notes follows"),
        html.Ul(id="warnings", className="notes"),
    ]


def _tail(bench: Bench) -> float:
    return 1e-6 if bench.log else 2e-4


def draw(bench: Bench, visit: Visit) -> tuple[Frame, Solution]:
    """The curves that have a formula."""
    shown = [name for name in bench.methods if name != "exact"]
    usual = [
        name for name in ("ucna", "cucna", "cucna_corrected") if name in applicable(bench.scenario)
    ]
    solution = solve(bench.scenario, [*shown, *usual], tail=_tail(bench))
    leading = solution.curves.get(verdict.leading_method(solution), solution.curves.get("ucna"))
    drawn = replace(solution, curves={m: c for m, c in solution.curves.items() if m in shown})
    figure = distribution_figure(
        drawn, visit.theme, log=bench.log, shade=bench.shade, others=[leading] if leading else []
    )
    frame = Frame(bench.key, {PLOT: figure})
    missing = [f"No {METHODS[m].label} curve. {why}" for m, why in solution.unavailable.items()]
    preset = presets.matching(bench.scenario)
    remarks = [_KEY + _SHADING * figure["layout"]["yaxis2"]["visible"]]
    remarks += [f"This preset: {preset.chosen}"] if preset and preset.chosen else []
    _say(frame, verdict.expected(solution))
    frame.fill(
        warnings=notes([*solution.warnings, *missing]) + notes([" ".join(remarks)], "remark"),
    )
    frame.updates[PLOT] = {"aria-label": verdict.description(leading)}
    return frame, solution


def _say(frame: Frame, said: verdict.Verdict, *more: str) -> None:
    detail = " ".join(filter(None, (said.detail, *more)))
    frame.fill(peaks=said.peaks, advice=said.advice, measured=detail)


def _simulation(bench: Bench, visit: Visit, watch: bool) -> Report[Histogram]:
    if not bench.simulates:
        return Report(done=True)
    job = SimulationJob.with_effort(bench.scenario, bench.seed, bench.effort)
    report = visit.backend.desk.ask(job, visit.viewer, watch=watch)
    for effort in reversed(range(bench.effort)):  # A longer run starts from the shorter one.
        if report.result is None:
            shorter = SimulationJob.with_effort(bench.scenario, bench.seed, effort)
            report = replace(report, result=shorter.stored(visit.backend.store).result)
    return report


def gather(bench: Bench, visit: Visit, tail: float, *, watch: bool = True) -> Results:
    """Collect the exact answer and the simulation, asking for them if the sliders are at rest."""
    scenario, backend = bench.scenario, visit.backend
    watch &= visit.at_rest
    exact: Report[Exact] = Report(done=True)
    if "exact" in bench.methods:
        exact = backend.exact(scenario.circuit(), visit.viewer, at_rest=watch)
    if bench.stopped and exact.done:
        backend.desk.leave(visit.viewer)
    simulation = _simulation(bench, visit, watch and not bench.stopped)
    solution = solve(scenario, applicable(scenario), exact=exact.result or "", tail=tail)
    truth: Distribution | None = None
    if isinstance(scenario, Scenario) and "exact" in solution.curves:
        truth = solution.curves["exact"]
    elif simulation.result and simulation.result.converged:
        truth = simulation.result
    return Results(solution, exact, simulation, truth)


def follow(bench: Bench, visit: Visit) -> tuple[Frame, Results]:
    """The exact curve, the histogram, and the errors measured from them."""
    results = gather(bench, visit, _tail(bench))
    exact, histogram = results.solution.curves.get("exact"), results.simulation.result
    known = [c for c in (exact, histogram if histogram and histogram.converged else None) if c]
    ceiling = bench.scenario.circuit().ceiling
    reach = extent(known or ([histogram] if histogram else []), ceiling, bench.log)
    overlay = {
        "under": [histogram_trace(histogram, reach.right, visit.theme)] if histogram else [],
        "over": [curve_trace(results.solution, "exact", reach.right, visit.theme)] if exact else [],
        "extent": list(reach) if known or histogram else None,
    }
    frame = Frame(bench.key, overlays={PLOT: overlay})
    if truth := results.truth:
        _say(frame, verdict.measured(results.solution, bench.methods, truth), results.exact.problem)
        frame.updates[PLOT] = {"aria-label": verdict.description(truth)}
    else:
        _say(frame, verdict.expected(results.solution), _awaited(bench, results))
    frame.fill(steps_note=notes(ghost_steps.warnings(bench.scenario, truth.modes if truth else ())))
    _show_simulation(frame, bench, results.simulation, visit.at_rest)
    if not results.exact.done or not (results.simulation.done or bench.stopped):
        frame.keep_polling()
    return frame, results


def _awaited(bench: Bench, results: Results) -> str:
    """Why no error has been measured yet."""
    problem = results.exact.problem
    if problem or results.exact.done or not isinstance(bench.scenario, Scenario):
        return problem or "Each curve's error is measured once the simulation has converged."
    return "Solving the master equation, to measure each curve's error…"


def _show_simulation(frame: Frame, bench: Bench, report: Report[Histogram], at_rest: bool) -> None:
    histogram = report.result
    if histogram:
        accuracy = f"error about {percent(histogram.error)}"
        text = f"Simulation: {seconds(histogram.simulated_time)}, "
        text += accuracy if histogram.mixed else "not yet mixed, so its shape may be wrong"
        text += ". Stopped." if bench.stopped and not report.done else "."
    elif report.problem:
        text = "No simulation."
    elif bench.stopped:
        text = "Simulation stopped."
    else:
        text = "Simulation: starting…" if at_rest else "Simulation: starts when the sliders rest."
    if report.done:
        action, query = "Run longer", f"effort={bench.effort + 1}&stopped=0"
    else:
        action, query = ("Resume", "stopped=0") if bench.stopped else ("Stop", "stopped=1")
    is_spent = report.done and (histogram is None or bench.effort == MOST_EFFORT)
    frame.fill(simulation_status=f"{text} {report.problem}".strip())
    frame.updates["simulation-progress"] = {"value": f"{report.share:.2f}"}
    frame.updates["simulation-button"] = {
        "children": action,
        "data-query": query,
        "disabled": is_spent,
    }


def curves_csv(bench: Bench, visit: Visit) -> bytes:
    """The curves that are shown, at every count, with what the cache holds of the simulation."""
    results = gather(bench, visit, 1e-7, watch=False)
    curves = {m: c for m, c in results.solution.curves.items() if m in bench.methods}
    return formats.curves_csv(curves, results.solution, results.simulation.result)
