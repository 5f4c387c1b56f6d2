"""Paper: every figure recomputed, each when it scrolls into view."""

from dataclasses import replace
from typing import Any

from dash import html

from components.markup import Node
from components.page import Frame, Page, Visit
from components.paper import sections
from components.paper.contents import FIGURES
from components.paper.evidence import Evidence
from components.view import View
from simulation.exact_job import ExactJob
from simulation.jobs import Job, Report
from simulation.tickets import MOST_PER_VIEWER


class _Source:
    """Asks the runner for a few results at a time, and remembers what is in the way."""

    def __init__(self, visit: Visit) -> None:
        self.visit, self.waiting, self.problem = visit, 0, ""

    def __call__(self, job: Job[Any]) -> Any:
        backend, viewer = self.visit.backend, self.visit.viewer
        has_room = self.waiting < MOST_PER_VIEWER
        report: Report[Any]
        if isinstance(job, ExactJob):
            report = backend.exact(job.circuit, viewer, at_rest=has_room)
        else:
            report = backend.desk.ask(job, viewer, watch=has_room)
        self.waiting += not report.done
        self.problem = self.problem or report.problem
        return report.result if report.done else None


def read(view: View, visit: Visit) -> None:
    return None


def layout(state: None, visit: Visit) -> Node:
    return sections.article()


def follow(state: None, visit: Visit) -> Frame:
    """Works on the first figure that is in view and unfinished."""
    frame, wanted = Frame(), visit.extra.get("wanted")
    figures = [figure for figure in FIGURES if isinstance(wanted, list) and figure.name in wanted]
    if not figures:
        return frame
    figure, source = figures[0], _Source(visit)
    if sections.fill(frame, figure, Evidence(source), replace(visit.theme, small=True)):
        frame.finished.append(figure.name)
    else:
        waiting = source.problem or "Computing… The first visit to Fig. 10 takes a minute or two."
        text = waiting if figure.number == 10 or source.problem else "Computing…"
        frame.updates[f"{figure.name}-findings"] = {"children": html.P(text, className="remark")}
        frame.keep_polling()
    return frame


PAGE = Page("paper", "Paper", read, layout, follow=follow)
