"""From P(n) to the probability of each bin of a sample.

Fluorescence is  background + scale · F · n + Gaussian noise of width `background_sd`.  F is 1, or a
factor that differs from cell to cell, as size, focus and staining do. Its logarithm is normal with
the standard deviation `cell_factor`, and three times that in a share `odd_cells`, such as clumps.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.inference.sample import Sample

OPTICS = ("scale", "background", "background_sd")
MEASUREMENT = (*OPTICS, "cell_factor", "odd_cells")
"""The parameters that are not the gene's. Only `compare` uses the last two."""

_MAX_GROUPS = 300
_ODD_WIDTH = 3
_SMOOTHING = 0.6
"""The width, in steps, of the Gaussian that stands for each node of the logarithmic grid."""


def counted(p: Floats, sample: Sample, unit: float = 1.0) -> Floats:
    """For counts. Each step of `p` stands for `unit` molecules."""
    bins = len(sample.cells)
    if unit == 1 and not sample.edges:
        return np.pad(p[:bins], (0, max(bins - len(p), 0)))
    uppers = np.append(-0.5, unit * np.arange(0.5, len(p)))
    below = np.interp(sample.open_bounds(), uppers, np.append(0, np.cumsum(p)))
    return np.asarray(np.diff(below), dtype=np.float64)


def _blurred(masses: Floats, centres: Floats, sds: Floats, edges: Floats) -> Floats:
    return np.asarray(np.diff(ndtr((edges[:, None] - centres) / sds) @ masses))


def lit(p: Floats, edges: Floats, scale: float, background: float, sd: float) -> Floats:
    """With F = 1. Neighbouring counts are grouped, in widths that grow as √n."""
    step = max(math.sqrt(len(p)) // 50 * 50 + 50, 100) / _MAX_GROUPS
    starts = np.unique((np.arange(0, math.sqrt(len(p)), step) ** 2).astype(np.int64))
    widths = np.diff(starts, append=len(p))
    centres = background + scale * (starts + (widths - 1) / 2)
    sds = np.sqrt(sd**2 + scale**2 * (widths**2 - 1) / 12)
    return _blurred(np.add.reduceat(p, starts), centres, sds, edges)


def lit_unevenly(p: Floats, edges: Floats, values: Sequence[float], step: float) -> Floats:
    """`values` are those of MEASUREMENT. The grid of log(F n) has a `step` below the factor's."""
    scale, background, sd, factor, odd_share = values
    places = np.log(np.arange(1, len(p))) / step
    below = places.astype(np.int64)
    above = p[1:] * (places - below)
    size = int(below[-1]) + 2
    nodes = np.bincount(below, p[1:] - above, size) + np.bincount(below + 1, above, size)
    # Sharing a count between two nodes, and smoothing each node, supply part of the variance.
    width = math.sqrt((factor / step) ** 2 - 1 / 6 - _SMOOTHING**2)
    widths = np.array([[width], [_ODD_WIDTH * width]])
    reach = math.ceil(min(5 * widths[1, 0], 8 / step)) + 1
    bells = np.exp(-0.5 * (np.arange(-reach, reach + 1) / widths) ** 2)
    kernel = np.array([1 - odd_share, odd_share]) / bells.sum(axis=1) @ bells
    masses = np.append(p[0], np.convolve(nodes, kernel)).astype(np.float64)
    logs = step * np.arange(-reach, size + reach) - (factor**2 - (_SMOOTHING * step) ** 2) / 2
    kept = masses > 1e-12
    light = scale * np.append(0, np.exp(logs))[kept]
    # Single molecules are not resolved, or chance bumps in the data would be fitted as their steps.
    own = np.maximum(_SMOOTHING * step * light, _SMOOTHING * np.minimum(light / 2, scale))
    return _blurred(masses[kept], background + light, np.hypot(sd, own), edges)
