"""The Fit page's frames: the data alone, the data with the sliders' curve, and the finished fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from dash import html

from ucna_lab.components.framework.markup import data_table, prose
from ucna_lab.components.framework.page import Frame, RequestContext
from ucna_lab.components.framework.view import View
from ucna_lab.components.widgets import snippets
from ucna_lab.figures.fit import data_figure, region_figure
from ucna_lab.files import tables
from ucna_lab.files.scenarios import scenario_json, scenario_link
from ucna_lab.simulation.jobs.fit_job import FitJob
from ucna_lab.solvers.approximations.trust import reference_method
from ucna_lab.solvers.inference.likelihood import Model
from ucna_lab.solvers.inference.result import Fit, compare
from ucna_lab.solvers.inference.sample import Sample, read_sample
from ucna_lab.solvers.inference.stages import FITTABLE, USUAL_FREE, Problem, read_free
from ucna_lab.solvers.model.parameters import PARAMETERS
from ucna_lab.solvers.model.scenario import Scenario
from ucna_lab.solvers.scans.axes import available


@dataclass(frozen=True)
class Request:
    scenario: Scenario
    free: tuple[str, ...]
    run: bool


def read(view: View, context: RequestContext) -> Request:
    """Ticks that the kind of noise hides are kept, but do not count. D gives way to D_u and D_b."""
    scenario = view.feedback()
    ticked = [
        key for key in view.choices("free", FITTABLE, USUAL_FREE) if key in available(scenario)
    ]
    free = tuple(key for key in ticked if key != "D" or not {"D_u", "D_b"} & set(ticked))
    run = view.flag("run")
    view.address.pop("run", None)  # A link holds no data, so it cannot hold a running fit.
    view.remembered |= {"run": "1"} if run else {}
    return Request(scenario, free, run)


def _show_data(frame: Frame, state: Request, sample: Sample, context: RequestContext) -> None:
    """For counts, the sliders' own curve helps to choose the values that are held."""
    circuit, curve = state.scenario.circuit(), None
    shares = np.append(sample.cells, 0) / sample.size
    if sample.kind == "counts":
        shares, curve = (
            Model(sample, circuit, reference_method(circuit).name).shares_at({}),
            "The sliders, roughly",
        )
    frame.figures["data"] = data_figure(sample, compare(sample, shares), curve, context.theme)
    frame.fill(
        fit_verdict=f"{sample.size:,} cells, as {sample.kind}.",
        fit_detail="Tick the parameters to fit. The others are held at the sliders' values.",
    )


def _show_fit(frame: Frame, problem: Problem, fit: Fit, context: RequestContext) -> None:
    frame.figures["data"] = data_figure(problem.sample, fit.comparison, "Fit", context.theme)
    estimates = [
        [prose(PARAMETERS[name].symbol) if name in PARAMETERS else name.replace("_", " "), *cells]
        for name, *cells in tables.estimate_rows(fit)
    ]
    frame.fill(
        fit_verdict=html.Strong(fit.verdict),
        fit_detail=fit.noise_verdict,
        fit_tables=[
            data_table("Estimates", _titles(tables.ESTIMATE_HEADER), estimates),
            data_table("Kinds of noise", _titles(tables.RANKING_HEADER), tables.ranking_rows(fit)),
        ],
        fit_caveats=[
            html.H2("What these data cannot tell"),
            html.Ul([html.Li(prose(text)) for text in fit.caveats]),
        ],
    )
    frame.updates["to-explore"] = {"href": f"./{scenario_link(fit.scenario)}", "hidden": False}
    frame.updates["fit-results"] = {"hidden": False}
    frame.updates["data"] = {"aria-label": f"The data, and the fit over it. {fit.verdict}"}
    frame.updates["region-figure"] = {"hidden": not len(fit.region)}
    if problem.strength and len(fit.region):
        frame.figures["region"] = region_figure(fit, problem.strength, context.theme)


def _titles(header: tuple[str, ...]) -> list[str]:
    return [name[0].upper() + name[1:] for name in header]


def follow(state: Request, context: RequestContext) -> Frame:
    frame, sent = Frame(), context.extra.get("sample")
    frame.updates = {
        name: {"hidden": True} for name in ("fit-results", "fit-progress", "to-explore")
    }
    frame.updates |= {"fit-plot": {"hidden": not sent}, "fit-guide": {"hidden": bool(sent)}}
    button = {"children": "Fit", "data-query": "run=1", "disabled": not (sent and state.free)}
    frame.updates["fit-button"] = button
    frame.fill(fit_status="" if state.free else "Tick at least one parameter to fit.")
    if not (sent and state.run and state.free):
        context.backend.jobs.leave(context.viewer)
    if not sent:
        frame.fill(
            fit_verdict="What noise lies behind your cells?",
            fit_detail="Find the noise strength, and its likely source, from one snapshot.",
        )
        return frame
    sample = read_sample(sent)
    _show_data(frame, state, sample, context)
    if not (state.run and state.free):
        return frame
    problem = Problem(sample, state.scenario, read_free(state.free, state.scenario))
    report = context.backend.jobs.ask(FitJob.of(problem, context.viewer), context.viewer)
    if report.result:
        _show_fit(frame, problem, report.result, context)
    if report.done:
        button["disabled"] = True
        frame.fill(fit_status=report.problem)
    else:
        button |= {"children": "Stop", "data-query": "run=0"}
        frame.updates["fit-progress"] = {"hidden": False, "value": f"{max(report.share, 0.03):.2f}"}
        frame.fill(
            fit_status=report.problem or "Fitting, then the intervals and the kinds of noise…"
        )
        frame.keep_polling()
    return frame


def _script(state: Request, context: RequestContext) -> bytes:
    lines = [
        "cells = ucna_lab.read_cells('cells.csv', column=None)  # Name your file and its column.",
        f"fit = ucna_lab.fit(cells, scenario, free={list(state.free)})",
        "print(cells.account(), fit.verdict, fit.noise_verdict, fit.parameters, sep='\\n')",
    ]
    return snippets.script([*snippets.opening(state.scenario), *lines]).encode()


DOWNLOADS: dict[str, Callable[[Request, RequestContext], bytes]] = {
    "scenario.json": lambda state, _: scenario_json(state.scenario),
    "view.py": _script,
}
