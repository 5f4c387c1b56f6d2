"""Time: watch the cells switch, relax and forget."""

from ucna_lab.components.framework.page import Page
from ucna_lab.components.pages.in_time import exports, markup, state, updates
from ucna_lab.components.widgets.marks import marks

PAGE = Page(
    "time",
    "Time",
    state.read,
    markup.layout,
    updates.draw,
    updates.follow,
    exports.DOWNLOADS,
    plot="film heat-map autocorrelation spectrum loop",
    carries_scenario=True,
    marks=lambda found, context: marks(found.scenario, context),
    manual=("time", "cells in time"),
)
