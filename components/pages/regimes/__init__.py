"""Regimes: where the circuit has two peaks, and how long a cell stays at one."""

from components.page import Page
from components.pages.regimes import exports, frames, markup, state

PAGE = Page(
    "regimes",
    "Regimes",
    state.read,
    markup.layout,
    frames.draw,
    frames.follow,
    exports.DOWNLOADS,
    plot="map sweep conclusion-fast conclusion-slow",
    carries_scenario=True,
    peek=frames.peek,
)
