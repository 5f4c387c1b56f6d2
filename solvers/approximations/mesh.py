"""Meshes over the protein count, for integrating a density from 0 to infinity.

A mesh has bins, whose edges are half-integers, and cells: the pieces that quadrature works on.
Cells are geometric near 0, where a density may be singular, and beyond the last bin, where it
may be a power law.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ucna_lab.solvers.compiled import Floats, Integers


class Mesh(NamedTuple):
    nodes: Floats
    """Each cell's left edge and geometric middle, then the last right edge."""
    spans: Floats
    """Each cell's width in log n."""
    owner: Integers
    """Each cell's bin. Cells beyond the last bin belong to one more, the tail."""
    n: Floats
    """Each bin's middle count."""
    widths: Floats
    """The number of counts in each bin."""
    depths: Floats
    """How far each cell's log density may lie below the highest before it counts as 0."""


def unit_mesh(bins: int, decades: int) -> Mesh:
    """One bin for each count below `bins`, resolved down to n = 10^−decades."""
    return (_kept_unit_mesh if bins <= 16_000 else _unit_mesh)(bins, decades)


def _unit_mesh(bins: int, decades: int) -> Mesh:
    edges = np.arange(0.5, bins, dtype=np.float64)
    return _build(edges, decades + 4, inner=0.025, outer=0.1, reach=1e7, depth=75)


_kept_unit_mesh = lru_cache(maxsize=24)(_unit_mesh)


@lru_cache(maxsize=64)
def coarse_mesh(octaves: int, decades: int) -> Mesh:
    """A survey up to about 2^octaves, at a fraction of the cost.

    Bins are 3% wide. In the first sixteenth, where any peak lies, they are also under 0.6 √n
    wide, so that a Poisson peak is resolved.
    """
    places = [1.0]
    while (n := places[-1]) < 2**octaves:
        places.append(n + min(0.03 * n, 0.6 * math.sqrt(n) if 16 * n < 2**octaves else math.inf))
    edges = np.unique(np.floor(places))
    return _build(
        np.append(0, edges) + 0.5, decades + 1, inner=0.15, outer=0.4, reach=1e5, depth=22
    )


def _build(
    edges: Floats, decades: int, inner: float, outer: float, reach: float, depth: float
) -> Mesh:
    """`inner` and `outer` bound a cell's span within the bins and beyond them."""
    marks = np.concatenate([[10.0**-decades], edges, [edges[-1] * 4, edges[-1] * reach]])
    spans = np.log(marks[1:] / marks[:-1])
    widest = np.full(len(spans), inner)
    widest[[0, -1]] = outer
    pieces = np.ceil(spans / widest).astype(np.int64)
    interval = np.repeat(np.arange(len(spans)), pieces)
    place = np.arange(len(interval)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    cell_spans = (spans / pieces)[interval]
    halves = (place[:, None] + np.array([0, 0.5])) * cell_spans[:, None]
    nodes = np.append(marks[interval, None] * np.exp(halves), marks[-1])
    widths = np.diff(edges, prepend=-0.5)
    owner = np.minimum(interval, len(edges))
    depths = np.where(owner < len(edges), depth, 75.0)  # A faint tail may still carry a moment.
    return Mesh(nodes, cell_spans, owner, edges - widths / 2, widths, depths)
