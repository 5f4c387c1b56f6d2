"""Explore: the sliders, the curves, the simulation and the conditions."""

from dash import html

from components import bench, controls, details, diagrams
from components.details import Detailed
from components.equations import equations
from components.markup import Node
from components.page import Frame, Page, Visit
from components.view import View

_TABS = ("conditions", "numbers", "trajectory", "equations", "python")


def read(view: View, visit: Visit) -> Detailed:
    scenario = view.feedback()
    usual = ("fpe", "reduced_cme") if scenario.noise == "none" else ("ucna", "white")
    return details.read(view, bench.read_bench(view, scenario, (*usual, "cucna", "exact")), _TABS)


def layout(state: Detailed, visit: Visit) -> Node:
    inputs = controls.feedback_controls(diagrams.feedback_loop())
    return details.layout(state, "Explore", inputs, equations=html.Div(id="equations"))


def draw(state: Detailed, visit: Visit) -> Frame:
    frame = details.draw(state, visit)
    if state.tab == "equations":
        frame.fill(equations=equations(state.bench.scenario.circuit().noise))
    return frame


PAGE = Page(
    "", "Explore", read, layout, draw, details.follow, details.DOWNLOADS, bench.PLOT,
    carries_scenario=True,
)  # fmt: skip
