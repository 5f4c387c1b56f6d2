"""Fit: infer the noise from one measurement for each cell.

The browser keeps the file (assets/fit.js). The server reads it to a histogram and forgets it, and
the browser sends that histogram along with each request.
"""

from components.page import Page
from components.pages.fit import frames, markup

PAGE = Page(
    "fit",
    "Fit",
    frames.read,
    markup.layout,
    follow=frames.follow,
    downloads=frames.DOWNLOADS,
    plot="data",
    carries_scenario=True,
)
