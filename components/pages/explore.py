"""Explore: the sliders, the curves, the simulation and the conditions."""

from dataclasses import dataclass

from dash import html

from components import bench, controls, details, diagrams
from components.bench import Bench
from components.equations import equations
from components.markup import Node
from components.page import Frame, Page, Visit
from components.view import View
from solvers.methods import applicable
from ucna_lab.api import MOST_SEED

_TABS = ("conditions", "numbers", "trajectory", "equations")


@dataclass(frozen=True)
class Explore:
    bench: Bench
    tab: str
    cell: int


def read(view: View, visit: Visit) -> Explore:
    scenario = view.feedback()
    usual = ("fpe", "reduced_cme") if scenario.noise == "none" else ("ucna", "white")
    return Explore(
        bench.read_bench(view, scenario, (*usual, "cucna", "exact")),
        view.choice("tab", _TABS, _TABS[0]),
        view.whole("cell", 0, 0, MOST_SEED),
    )


def layout(state: Explore, visit: Visit) -> Node:
    panels = {
        "conditions": ("Conditions", details.conditions_panel()),
        "numbers": ("Numbers", details.numbers_panel()),
        "trajectory": ("Trajectory", details.trajectory_panel()),
        "equations": ("Equations", html.Div(id="equations")),
    }
    stage = [bench.summary(), *bench.plot_card(applicable(state.bench.scenario))]
    return html.Div(
        [
            html.H1("Explore", className="unseen"),
            controls.panel(controls.feedback_controls(diagrams.feedback_loop())),
            html.Div([html.Div(stage, className="card"), details.tabs(panels)], className="stage"),
        ],
        className="workbench",
    )


def draw(state: Explore, visit: Visit) -> Frame:
    frame, solution = bench.draw(state.bench, visit)
    if state.tab == "conditions":
        details.draw_conditions(frame, solution, visit)
    elif state.tab == "equations":
        frame.fill(equations=equations(state.bench.scenario.circuit().noise))
    return frame


def follow(state: Explore, visit: Visit) -> Frame:
    frame, results = bench.follow(state.bench, visit)
    if state.tab == "numbers":
        details.follow_numbers(frame, results)
    elif state.tab == "trajectory":
        details.follow_trajectory(frame, state.bench, state.cell, visit)
    return frame


PAGE = Page(
    "",
    "Explore",
    read,
    layout,
    draw,
    follow,
    downloads={
        "curves.csv": lambda state, visit: bench.curves_csv(state.bench, visit),
        "scenario.json": lambda state, visit: bench.scenario_file(state.bench, visit),
    },
    plot=bench.PLOT,
    carries_scenario=True,
)
