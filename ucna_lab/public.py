"""The public names: what `import ucna_lab` offers."""

from ucna_lab import api
from ucna_lab.analyses.compare import compare
from ucna_lab.analyses.course import CourseFit, course
from ucna_lab.analyses.fit import fit
from ucna_lab.analyses.fit_result import Fit
from ucna_lab.analyses.model_comparison import ModelComparison
from ucna_lab.analyses.series import SeriesFit, series
from ucna_lab.analyses.traces import traces
from ucna_lab.analyses.two_colour import two_colour
from ucna_lab.api import *  # noqa: F403
from ucna_lab.api.teaching import live_page, mark
from ucna_lab.files.marks import Marks

__all__ = [
    "CourseFit",
    "Fit",
    "Marks",
    "ModelComparison",
    "SeriesFit",
    "compare",
    "course",
    "fit",
    "live_page",
    "mark",
    "series",
    "traces",
    "two_colour",
]
__all__ += api.__all__
