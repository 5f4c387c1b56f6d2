"""A step's live plot, its readouts, and the judgement of its challenge."""

from contextlib import suppress

from dash import html

from ucna_lab.components.framework.markup import Node, facts
from ucna_lab.components.framework.page import Frame, PendingError, RequestContext
from ucna_lab.components.lessons.catalogue import Catalogue
from ucna_lab.components.lessons.measures import Measure, Probe
from ucna_lab.components.lessons.plots import cell_figure, noise_figure, rates_figure
from ucna_lab.components.lessons.writing import written, written_inline
from ucna_lab.components.pages.lessons.state import Place
from ucna_lab.components.widgets import distribution_panel
from ucna_lab.files.scenarios import scenario_link
from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.exact.stationary import Exact
from ucna_lab.solvers.methods import EXACT
from ucna_lab.solvers.model.scenario import Scenario

_DESCRIPTIONS = {
    "rates": "Production and loss against the protein count. They cross at the fixed points.",
    "cell": "One cell's protein count over time, and its share of time at each count.",
    "noise": "The noise over time, and its autocorrelation, which falls off over τ.",
}


def draw(state: Catalogue | Place, context: RequestContext) -> Frame:
    if isinstance(state, Catalogue):
        return Frame()
    kind, scenario, theme = state.step.plot, state.panel.scenario, context.theme
    if kind == "distribution":
        frame = distribution_panel.draw(state.panel, context)[0]
    else:
        frame = Frame(
            state.panel.key, updates={distribution_panel.PLOT: {"aria-label": _DESCRIPTIONS[kind]}}
        )
        if kind == "rates":
            frame.figures[distribution_panel.PLOT] = rates_figure(scenario.circuit(), theme)
        elif kind == "noise":
            frame.figures[distribution_panel.PLOT] = noise_figure(scenario.circuit(), theme)
    page = "Explore" if isinstance(scenario, Scenario) else "Mechanisms"
    href = f"./{scenario_link(scenario)}"
    frame.updates["to-explore"] = {"href": href, "children": f"Open in {page}"}
    frame.updates["trial"] = {"disabled": state.must_predict}
    return frame


def _probe(place: Place, context: RequestContext) -> Probe:
    def exact() -> Exact:
        circuit = place.panel.scenario.circuit()
        report = context.backend.exact(circuit, context.viewer, at_rest=context.at_rest)
        if report.result:
            return report.result
        raise UnavailableError(report.problem) if report.problem else PendingError

    return Probe(place.panel.scenario, place.watch, exact)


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
        opening = f"Challenge met. {verdict}" if step.goal else verdict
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


def follow(state: Catalogue | Place, context: RequestContext) -> Frame:
    if isinstance(state, Catalogue):
        return Frame()
    step, probe = state.step, _probe(state, context)
    frame = (
        distribution_panel.follow(state.panel, context)[0]
        if step.plot == "distribution"
        else Frame(state.panel.key)
    )
    if step.plot == "cell":
        exact = None
        with suppress(PendingError, UnavailableError):
            exact = probe.curve(EXACT.name)
        frame.figures[distribution_panel.PLOT] = cell_figure(
            probe.scenario, state.watch, exact, context.theme
        )
    frame.fill(
        readouts=facts((m.label, _reading(m, probe, frame)) for m in step.readouts), feedback=""
    )
    if state.check and not state.must_predict:
        try:
            feedback, is_done = _judgement(state, probe)
            if is_done:
                frame.finished.append(f"{state.lesson.name}/{step.name}")
        except PendingError:
            feedback = html.P("Checking…")
            frame.keep_polling()
        except UnavailableError as error:
            feedback = html.P(f"These values cannot be judged. {error}", className="warning")
        frame.fill(feedback=feedback)
    return frame
