"""Regimes: where the circuit has two peaks, and how long a cell stays at one."""

from ucna_lab.components.framework.page import Page
from ucna_lab.components.pages.regimes import exports, markup, state, updates
from ucna_lab.components.widgets.marks import marks

PAGE = Page(
    "regimes",
    "Regimes",
    state.read,
    markup.layout,
    updates.draw,
    updates.follow,
    exports.DOWNLOADS,
    plot="map sweep margins conclusion-fast conclusion-slow",
    carries_scenario=True,
    marks=lambda found, context: marks(found.scenario, context),
    peek=updates.peek,
    manual=("two-peaks", "finding two peaks"),
)
