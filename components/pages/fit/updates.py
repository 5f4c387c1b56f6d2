"""The Fit page's frames: the guide, the data alone, and what an analysis has found so far."""

from typing import NamedTuple

from dash import html

from ucna_lab.components.framework.markup import Node, data_table, prose
from ucna_lab.components.framework.page import Frame, RequestContext
from ucna_lab.components.pages.fit.state import Request, sent_report, snapshot_report
from ucna_lab.figures.findings import Findings, Table
from ucna_lab.figures.snapshot import data_figure
from ucna_lab.files.scenarios import scenario_link
from ucna_lab.simulation.jobs.job import Report
from ucna_lab.solvers.approximations.trust import reference_method
from ucna_lab.solvers.inference.likelihood import Model
from ucna_lab.solvers.inference.sample import read_sample


class Wording(NamedTuple):
    question: str
    aim: str
    button: str
    working: str
    data: tuple[str, str]
    """What data to give, as a heading and a text."""
    outcome: str


_SNAPSHOT = (
    "Give one value for each cell. ",
    "Protein counts or fluorescence, as text, a workbook or FCS.",
)
WORDING = {
    "compare": Wording(
        "What noise lies behind your cells?",
        "Find the simplest model that explains one snapshot, and whether it needs extrinsic noise.",
        "Compare models",
        "Fitting each model in turn…",
        _SNAPSHOT,
        "Bursts, a slow gene, feedback and extrinsic noise are fitted as rivals. You need no "
        "guesses, and you are told when the data cannot decide.",
    ),
    "fit": Wording(
        "What noise lies behind your cells?",
        "Tick the parameters to fit. The others are held at the sliders' values.",
        "Fit",
        "Fitting, then the intervals and the rivals…",
        _SNAPSHOT,
        "You get each ticked value with its 95% interval, a ranking of the kinds of noise, and a "
        "list of what your data cannot tell.",
    ),
    "two-colour": Wording(
        "How much of the noise is extrinsic?",
        "Identical reporters in one cell share its extrinsic noise, and differ by the intrinsic.",
        "Split the noise",
        "Resampling the cells…",
        (
            "Give a row for each cell, and a column for each reporter. ",
            "Such as CFP and YFP from two copies of one promoter, less their background.",
        ),
        "You get both noises with their 95% intervals, and the values of D and τ that they allow.",
    ),
    "traces": Wording(
        "How long does the noise remember?",
        "Follow single cells through time, to find the noise's memory τ and its strength D.",
        "Find the memory",
        "Fitting the traces, then the intervals…",
        (
            "Give the traces, and the protein's half-life. ",
            "A column of times and a column for each cell, or a row for each cell and time. Gaps "
            "and uneven times are fine.",
        ),
        "The traces are fitted with and without memory. You are told if they drift, oscillate or "
        "are too short.",
    ),
}
_PRIVACY = "A file may have up to 50 MB, and the server does not keep it. Or try the example."


def _show_guide(frame: Frame, wording: Wording) -> None:
    steps = [
        (wording.data[0], f"{wording.data[1]} {_PRIVACY}"),
        (f"Press {wording.button}. ", wording.outcome),
        ("Take the result with you. ", "Save it as a report, or open it in Explore."),
    ]
    frame.fill(
        fit_verdict=wording.question,
        fit_detail=wording.aim,
        fit_guide=[html.Li([html.Strong(head), text]) for head, text in steps],
    )


def _show_snapshot(frame: Frame, state: Request, context: RequestContext) -> None:
    """For counts, the sliders' own curve helps to choose the values that are held."""
    sample, shares = read_sample(context.extra["sample"]), None
    if state.analysis == "fit" and sample.kind == "counts":
        circuit = state.scenario.circuit()
        shares = Model(sample, circuit, reference_method(circuit).name).shares_at({})
    frame.figures["data"] = data_figure(sample, context.theme, shares)
    frame.updates["data"] = {"aria-label": "A histogram of the cells."}
    frame.fill(fit_verdict=f"{sample.size:,} cells, as {sample.kind}.")


def _table(table: Table) -> Node:
    header, *rows = ([prose(cell) for cell in row] for row in (table.header, *table.rows))
    return html.Div([html.H2(prose(table.caption)), data_table(table.caption, header, rows)])


def _show_findings(frame: Frame, findings: Findings) -> None:
    caveats = html.Ul([html.Li(prose(text)) for text in findings.caveats])
    frame.fill(
        fit_verdict=html.Strong(prose(findings.verdict)),
        fit_detail=prose(findings.detail),
        fit_tables=[_table(table) for table in findings.tables],
        fit_caveats=[html.H2("What these data cannot tell"), caveats] if findings.caveats else [],
        fit_method=prose(findings.method),
    )
    for name, plot in zip(("data", "second-plot"), findings.plots, strict=False):
        frame.figures[name] = plot.figure
        frame.updates[name] = {"aria-label": plot.caption}
    if len(findings.plots) > 1:
        frame.fill(second_caption=prose(findings.plots[1].caption))
    if findings.scenario:
        frame.updates["to-explore"] = {"href": f"./{scenario_link(findings.scenario)}"}


def follow(state: Request, context: RequestContext) -> Frame:
    frame, wording = Frame(), WORDING[state.analysis]
    needed = "Tick a parameter to fit." if state.analysis == "fit" and not state.free else ""
    has_data = bool(context.extra.get("sample" if state.is_snapshot else "ready"))
    is_asked = has_data and state.run and not needed
    report = Report[Findings]() if state.is_snapshot else sent_report(state, context)
    if state.is_snapshot and is_asked:
        report = snapshot_report(state, context, watch=True)
    else:
        context.backend.jobs.leave(context.viewer)
    found, is_running = report.result, is_asked and not report.done

    _show_guide(frame, wording)
    if found:
        _show_findings(frame, found)
    elif has_data and state.is_snapshot:
        _show_snapshot(frame, state, context)
    frame.updates["fit-button"] = {
        "children": "Stop" if is_running else wording.button,
        "data-query": f"run={int(not is_running)}",
        "disabled": report.done or bool(needed) or not has_data,
    }
    frame.updates["fit-progress"] = {"value": f"{max(report.share, 0.03):.2f}"}
    frame.fill(fit_status=needed or report.problem or (wording.working if is_running else ""))
    frame.updates["fit-status"]["className"] = "warning" if report.problem else ""
    shown = {
        "fit-guide": "data" not in frame.figures,
        "fit-plot": "data" in frame.figures,
        "second-figure": "second-plot" in frame.figures,
        "fit-progress": is_running,
        "fit-results": found,
        "save-report": found and report.done,
        "to-explore": found and found.scenario,
    }
    for name, is_shown in shown.items():
        frame.updates.setdefault(name, {})["hidden"] = not is_shown
    if is_running and state.is_snapshot:
        frame.keep_polling()
    return frame
