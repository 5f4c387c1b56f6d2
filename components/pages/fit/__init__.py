"""Fit: infer the noise from one measurement for each cell.

The browser keeps the file (assets/fit.js). The server reads it to a histogram and forgets it, and
the browser sends that histogram along with each request.
"""

from ucna_lab.components.framework.page import Page
from ucna_lab.components.pages.fit import markup, updates

PAGE = Page(
    "fit",
    "Fit",
    updates.read,
    markup.layout,
    follow=updates.follow,
    downloads=updates.DOWNLOADS,
    plot="data",
    carries_scenario=True,
)
