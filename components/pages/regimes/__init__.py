"""Regimes: where the circuit has two peaks, and how long a cell stays at one."""

from ucna_lab.components.framework.page import Page
from ucna_lab.components.pages.regimes import exports, markup, state, updates

PAGE = Page(
    "regimes",
    "Regimes",
    state.read,
    markup.layout,
    updates.draw,
    updates.follow,
    exports.DOWNLOADS,
    plot="map sweep conclusion-fast conclusion-slow",
    carries_scenario=True,
    peek=updates.peek,
)
