"""A step's live plot, its readouts, and the judgement of its challenge."""

from contextlib import suppress

from dash import html

from components import bench
from components.figures.lesson_plots import cell_figure, noise_figure, rates_figure
from components.lessons.measures import Measure, Probe
from components.lessons.shelf import Shelf
from components.lessons.writing import written, written_inline
from components.markup import Node, facts
from components.page import Frame, PendingError, Visit
from components.pages.lessons.state import Place
from solvers.errors import UnavailableError
from solvers.exact import Exact
from solvers.scenario import Scenario
from ucna_lab.scenario_files import scenario_link

_DESCRIPTIONS = {
    "rates": "Production and loss against the protein count. They cross at the fixed points.",
    "cell": "One cell's protein count over time, and its share of time at each count.",
    "noise": "The noise over time, and its autocorrelation, which falls off over τ.",
}


def draw(state: Shelf | Place, visit: Visit) -> Frame:
    if isinstance(state, Shelf):
        return Frame()
    kind, scenario, theme = state.step.plot, state.bench.scenario, visit.theme
    if kind == "distribution":
        frame = bench.draw(state.bench, visit)[0]
    else:
        frame = Frame(state.bench.key, updates={bench.PLOT: {"aria-label": _DESCRIPTIONS[kind]}})
        if kind == "rates":
            frame.figures[bench.PLOT] = rates_figure(scenario.circuit(), theme)
        elif kind == "noise":
            frame.figures[bench.PLOT] = noise_figure(scenario.circuit(), theme)
    page = "Explore" if isinstance(scenario, Scenario) else "Mechanisms"
    href = f"./{scenario_link(scenario)}"
    frame.updates["to-explore"] = {"href": href, "children": f"Open in {page}"}
    frame.updates["trial"] = {"disabled": state.must_predict}
    return frame


def _probe(place: Place, visit: Visit) -> Probe:
    def exact() -> Exact:
        circuit = place.bench.scenario.circuit()
        report = visit.backend.exact(circuit, visit.viewer, at_rest=visit.at_rest)
        if report.result:
            return report.result
        raise UnavailableError(report.problem) if report.problem else PendingError

    return Probe(place.bench.scenario, place.watch, exact)


def _judgement(place: Place, probe: Probe) -> tuple[Node, bool]:
    """What to tell a student who has pressed the button, and whether the step is done."""
    step = place.step
    if missed := [comparison.measure for comparison in step.goal if not comparison.holds(probe)]:
        readings = "; ".join(f"{m.label}: {m.reading(probe)}" for m in dict.fromkeys(missed))
        hint = [html.Strong("Not yet. "), *written_inline(f"{readings}. {step.hint}")]
        return html.P(hint, className="warning"), False
    said = [html.P(html.Strong("Done."))] if not step.options else []
    if step.options:
        option = step.options[place.answer - 1]
        verdict = (
            "✓ Your prediction was right. " if option.is_right else "✗ Not what you predicted. "
        )
        opening = "Challenge met. " * bool(step.goal) + verdict
        said = [html.P([html.Strong(opening), *written_inline(option.feedback)])]
    return html.Div([*said, *written(step.texts.get("explain", ""))], className="solved"), True


def _reading(measure: Measure, probe: Probe, frame: Frame) -> str:
    try:
        return measure.reading(probe)
    except PendingError:
        frame.keep_polling()
        return "…"
    except UnavailableError:
        return "not available"


def follow(state: Shelf | Place, visit: Visit) -> Frame:
    if isinstance(state, Shelf):
        return Frame()
    step, probe = state.step, _probe(state, visit)
    frame = (
        bench.follow(state.bench, visit)[0]
        if step.plot == "distribution"
        else Frame(state.bench.key)
    )
    if step.plot == "cell":
        exact = None
        with suppress(PendingError, UnavailableError):
            exact = probe.curve("exact")
        frame.figures[bench.PLOT] = cell_figure(probe.scenario, state.watch, exact, visit.theme)
    frame.fill(
        readouts=facts((m.label, _reading(m, probe, frame)) for m in step.readouts), feedback=""
    )
    if state.check and not state.must_predict:
        try:
            feedback, is_done = _judgement(state, probe)
            frame.finished += [f"{state.lesson.name}/{step.name}"] * is_done
        except PendingError:
            feedback = html.P("Checking…")
            frame.keep_polling()
        except UnavailableError as error:
            feedback = html.P(f"These values cannot be judged. {error}", className="warning")
        frame.fill(feedback=feedback)
    return frame
