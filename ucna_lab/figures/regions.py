"""Outlines on a grid of cells: edges, hatched areas, a zero contour, and where a label fits."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ucna_lab.figures.theme import Theme, Trace, compact
from ucna_lab.solvers.compiled import Flags, Floats, Integers
from ucna_lab.solvers.scans.axes import VARIABLES, Axis

_Side = tuple[tuple[int, int], tuple[int, int]]
"""Two neighbouring cells, between which a line may pass."""


def along(axis: Axis, places: Floats) -> Floats:
    """The values at fractional positions among an axis's points."""
    share = places / (axis.points - 1)
    if axis.log:
        return np.asarray(axis.low * (axis.high / axis.low) ** share)
    return axis.low + (axis.high - axis.low) * share


def edges(axis: Axis) -> Floats:
    return along(axis, np.arange(-0.5, axis.points, dtype=np.float64))


def axis_layout(axis: Axis, theme: Theme, **others: Any) -> dict[str, Any]:
    variable = VARIABLES[axis.name]
    title = (
        variable.symbol if theme.narrow else f"{variable.name.partition(',')[0]} {variable.symbol}"
    )
    ends = [axis.low, axis.high]
    layout = {"type": "linear", "range": ends, "showgrid": False, "ticks": "outside"}
    if axis.log:
        layout |= {"type": "log", "range": np.log10(ends).tolist()}
        in_full = {"tickformat": ".3~g", "minorloglabels": "complete"}
        steps = {"dtick": "D2"} if axis.high > 8 * axis.low else {}
        layout |= {"dtick": 1} if axis.high > 100 * axis.low else in_full | steps
    return theme.axis(title, **layout | others)


def runs(flags: Flags) -> Integers:
    """A row for each stretch of true flags: its first index, and the one after its last."""
    padded = np.zeros(len(flags) + 2, dtype=np.bool_)
    padded[1:-1] = flags
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def hatching(
    name: str, flags: Flags, x: Floats, y: Floats, shape: str, theme: Theme
) -> list[Trace]:
    """Hatches the flagged cells, between the edges `x` and `y`. Rows that are alike merge."""
    corners: list[tuple[float, float]] = []
    starts = [0, *(np.flatnonzero((flags[1:] != flags[:-1]).any(axis=1)) + 1), len(flags)]
    for bottom, top in pairwise(starts):
        for left, right in x[runs(flags[bottom])]:
            low, high = y[bottom], y[top]
            corners += [(left, low), (right, low), (right, high), (left, high), (np.nan, np.nan)]
    if not corners:
        return []
    pattern = {"shape": shape, "size": 9, "solidity": 0.14, "fgcolor": theme.colour("soft")}
    trace = {"type": "scatter", "mode": "lines", "line": {"width": 0}, "fill": "toself"}
    across, up = np.array(corners).T
    return [
        trace
        | {"name": name, "x": compact(across), "y": compact(up), "hoverinfo": "skip"}
        | {"fillcolor": "rgba(0,0,0,0)", "fillpattern": pattern | {"bgcolor": "rgba(0,0,0,0)"}}
    ]


def zero_contour(values: Floats, x: Axis, y: Axis) -> tuple[Floats, Floats]:
    """The lines on which `values` change sign, by marching squares, with NaN between them."""
    inside = (values > 0).astype(np.int64)
    count = inside[:-1, :-1] + inside[1:, :-1] + inside[:-1, 1:] + inside[1:, 1:]
    links: dict[_Side, list[_Side]] = defaultdict(list)
    for row, column in np.argwhere((count > 0) & (count < 4)).tolist():
        a, b, c, d = (row, column), (row, column + 1), (row + 1, column + 1), (row + 1, column)
        crossed = [s for s in ((a, b), (b, c), (d, c), (a, d)) if inside[s[0]] != inside[s[1]]]
        for one, other in zip(crossed[::2], crossed[1::2], strict=True):
            links[one].append(other)
            links[other].append(one)
    points: list[tuple[float, float]] = []
    for side in sorted(links, key=lambda each: len(links[each])):  # Open lines start at an end.
        if not links[side]:
            continue
        while True:
            first, second = side
            t = values[first] / (values[first] - values[second])
            points.append(
                (first[0] + t * (second[0] - first[0]), first[1] + t * (second[1] - first[1]))
            )
            if not links[side]:
                break
            side, before = links[side].pop(), side
            links[side].remove(before)
        points.append((np.nan, np.nan))
    rows, columns = np.array(points).reshape(-1, 2).T
    return along(x, columns), along(y, rows)


def _eroded(flags: Flags, rows: int, columns: int) -> Flags:
    """The cells around which a box of this size lies wholly in the region."""
    for size in (rows, columns):
        padded = np.pad(flags, ((size // 2, (size - 1) // 2), (0, 0)))
        flags = np.asarray(sliding_window_view(padded, size, axis=0).all(axis=-1)).T
    return flags


def roomiest(flags: Flags, height: float, width: float) -> tuple[float, float] | None:
    """The row and column deepest inside a region, or None if it has no room for a label there.

    The label's `height` and `width` are shares of the grid's.
    """
    rows, columns = (
        math.ceil(share * n) for share, n in zip((height, width), flags.shape, strict=True)
    )
    place, core = None, _eroded(flags, rows, columns)
    while core.any():
        cells = np.argwhere(core)
        row, column = cells[len(cells) // 2].tolist()
        place, core = (row, column), _eroded(core, 5, 9)
    return place


def rounded_off(flags: Flags) -> Floats:
    """A field that is positive at exactly these cells, and whose zero contour has no steps."""
    blurred = sharp = flags - 0.5
    for _ in range(4):
        padded = np.pad(blurred, ((1, 1), (0, 0)), "edge")
        blurred = ((padded[:-2] + 2 * blurred + padded[2:]) / 4).T
    return np.where(blurred * sharp > 0, blurred, sharp / 4)
