"""What the Fit page is asked for, and how far that analysis has come."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from ucna_lab.components.framework.page import RequestContext
from ucna_lab.components.framework.view import View
from ucna_lab.figures import comparison, fit, traces, two_colours
from ucna_lab.figures.findings import Findings
from ucna_lab.figures.theme import Theme
from ucna_lab.server.uploads import KINDS, read_half_life
from ucna_lab.simulation.jobs.compare_job import CompareJob
from ucna_lab.simulation.jobs.fit_job import FitJob
from ucna_lab.simulation.jobs.job import Job, Report
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.sample import read_sample
from ucna_lab.solvers.inference.stages import FITTABLE, Problem, read_free
from ucna_lab.solvers.inference.traces import Memory
from ucna_lab.solvers.inference.two_colours import TwoColours
from ucna_lab.solvers.model.scenario import Scenario
from ucna_lab.solvers.numerals import exactly
from ucna_lab.solvers.scans.axes import available

AUTO = "auto"
"""The value of `free` with which models are compared, and nothing is chosen by hand."""

Describe = Callable[[Any, Theme], Findings]

_SENT_RESULTS: dict[str, tuple[type, Describe]] = {
    "two-colour": (TwoColours, two_colours.findings),
    "traces": (Memory, traces.findings),
}


@dataclass(frozen=True)
class Request:
    """`analysis` is compare, fit, two-colour or traces, like the commands."""

    analysis: str
    scenario: Scenario
    free: tuple[str, ...]
    half_life: float | None
    run: bool

    @property
    def is_snapshot(self) -> bool:
        return self.analysis not in _SENT_RESULTS


def read(view: View, context: RequestContext) -> Request:
    """Ticks that the kind of noise hides are kept, but do not count. D gives way to D_u and D_b."""
    scenario, kind = view.feedback(), view.choice("data", KINDS, KINDS[0])
    chosen = view.choices("free", (AUTO, *FITTABLE), (AUTO,))
    ticked = [key for key in chosen if key in available(scenario)]
    free = tuple(key for key in ticked if key != "D" or not {"D_u", "D_b"} & set(ticked))
    half_life = view.option("half_life", None, read_half_life, lambda h: exactly(h) if h else "")
    run = view.flag("run")
    view.address.pop("run", None)  # A link holds no data, so it cannot hold a running fit.
    view.remembered |= {"run": "1"} if run else {}
    analysis = kind if kind != KINDS[0] else "compare" if chosen == (AUTO,) else "fit"
    return Request(analysis, scenario, free, half_life, run)


def sent_text(context: RequestContext, key: str) -> str:
    return str(context.extra.get(key) or "")[:4000].encode(errors="replace").decode()


def snapshot_report(state: Request, context: RequestContext, *, watch: bool) -> Report[Findings]:
    """The owner is a secret of the browser, with which it also asks for the saved report."""
    sample = read_sample(context.extra.get("sample"))
    owner = sent_text(context, "owner") or context.viewer
    job: Job[Any] = CompareJob.of(sample, owner)
    describe: Describe = comparison.findings
    if state.analysis == "fit":
        problem = Problem(sample, state.scenario, read_free(state.free, state.scenario))
        job, describe = FitJob.of(problem, owner), fit.findings
    report = context.backend.jobs.ask(job, context.viewer, watch=watch)
    return replace(report, result=report.result and describe(report.result, context.theme))


@cache
def _adapter(analysis: str) -> TypeAdapter[Any]:
    return TypeAdapter(_SENT_RESULTS[analysis][0])


def sent_report(state: Request, context: RequestContext) -> Report[Findings]:
    """What the browser has heard from its analysis. It may have been changed on the way."""
    try:
        if (sent := context.extra.get("result")) is None:
            share = float(context.extra.get("share") or 0)
            return Report(
                share=share if 0 < share <= 1 else 0, problem=sent_text(context, "problem")
            )
        result = _adapter(state.analysis).validate_python(sent)
        return Report(_SENT_RESULTS[state.analysis][1](result, context.theme), 1.0, True)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        raise InputError("The result did not arrive whole. Load the data again.") from None
