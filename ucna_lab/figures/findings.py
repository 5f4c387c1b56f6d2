"""What an analysis of data found, in the one form that the page, reports and the terminal show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ucna_lab.figures.theme import Figure
from ucna_lab.solvers.model.scenario import Scenario


class Plot(NamedTuple):
    """`caption` also describes the figure to a screen reader."""

    caption: str
    figure: Figure


class Table(NamedTuple):
    """The first column names the rows."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Findings:
    """All text is plain, except that symbols like r_u are shown with their subscripts."""

    title: str
    verdict: str
    """The answer, in a sentence or two."""
    detail: str
    """What follows from it."""
    plots: Sequence[Plot]
    """One or two. The first is the main one."""
    tables: Sequence[Table]
    caveats: Sequence[str]
    method: str
    """A paragraph for a paper's methods section."""
    scenario: Scenario | None = None
    """What to open in Explore."""
