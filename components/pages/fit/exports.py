"""The Fit page's downloads."""

from collections.abc import Callable

from ucna_lab.components.framework.page import RequestContext
from ucna_lab.components.pages.fit.state import Request, sent_report, sent_text, snapshot_report
from ucna_lab.components.widgets import snippets
from ucna_lab.files.reports import report_html
from ucna_lab.files.scenarios import scenario_json
from ucna_lab.solvers.errors import InputError

_READ = "cells = ucna_lab.read_cells('cells.csv', column=None)  # Name your file and its column."


def _report(state: Request, context: RequestContext) -> bytes:
    if not context.extra.get("ready"):
        raise InputError("There is no report yet. Load some data, and analyse them.")
    if state.is_snapshot:
        report = snapshot_report(state, context, watch=False)
    else:
        report = sent_report(state, context)
    if not (report.done and report.result):
        expiry = " The server keeps one for ten minutes, and then has to compute it again."
        raise InputError(f"There is no finished result.{expiry if state.is_snapshot else ''}")
    return report_html(report.result, sent_text(context, "account")).encode(errors="replace")


def _script(state: Request, context: RequestContext) -> bytes:
    if state.analysis == "fit":
        lines = [
            *snippets.opening(state.scenario),
            _READ,
            f"fit = ucna_lab.fit(cells, scenario, free={list(state.free)})",
            "print(cells.account(), fit.verdict, fit.noise_verdict, fit.parameters, sep='\\n')",
        ]
        return snippets.script(lines).encode()
    calls = {
        "compare": [_READ, "result = ucna_lab.compare(cells)"],
        "two-colour": ["result = ucna_lab.two_colour('cells.csv', 'CFP,YFP')  # Name your own."],
        "traces": [
            "# Name your file, and give the protein's half-life in the unit of its times.",
            f"result = ucna_lab.traces('traces.csv', half_life={state.half_life})",
        ],
    }
    lines = ["import ucna_lab", "", *calls[state.analysis], "print(result.verdict)"]
    return snippets.script(lines).encode()


DOWNLOADS: dict[str, Callable[[Request, RequestContext], bytes]] = {
    "report.html": _report,
    "scenario.json": lambda state, _: scenario_json(state.scenario),
    "view.py": _script,
}
