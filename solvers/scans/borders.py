"""Which cells of a grid to solve, so as to find every border between kinds of cell.

A coarse lattice is solved first. Where two of its cells differ, bisection finds the border between
them, which is then followed from cell to cell until it closes. A thin region is found because a
peak jumps across it, or because a cheap guess has a region there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ucna_lab.solvers.compiled import Flags, Floats, Integers

Places = tuple[NDArray[np.intp], NDArray[np.intp]]
"""Rows and columns."""

UNKNOWN, FAILED = -1, 0
_JUMP = 1.5
"""A lone peak that moves by this factor between two cells may be two peaks in between."""
_MAX_GUESSES = 60


class Known(NamedTuple):
    """Grids of each cell's kind, and of where its peak is if it has only one, or else NaN."""

    kinds: Integers
    peaks: Floats

    @property
    def solved(self) -> Flags:
        return np.asarray(self.kinds != UNKNOWN)

    def turned(self) -> "Known":
        return Known(self.kinds.T, self.peaks.T)

    def differ(self, one: Places, other: Places) -> Flags:
        """Nothing is gained by following the edge of the cells that failed."""
        kinds, others = self.kinds[one], self.kinds[other]
        jumps = np.abs(np.log((self.peaks[one] + 5) / (self.peaks[other] + 5))) > np.log(_JUMP)
        return np.asarray(((kinds != others) | jumps) & (np.minimum(kinds, others) > FAILED))


def spacing(points: int) -> int:
    """That of the lattice: about a sixteenth of an axis."""
    return max(points // 16, 1)


def lines(points: int, step: int) -> Integers:
    return np.union1d(np.arange(0, points, step), [points - 1])


def lattice(shape: tuple[int, ...], times: int = 1) -> Flags:
    """The lattice, or one with `times` its spacing."""
    wanted = np.zeros(shape, dtype=np.bool_)
    wanted[np.ix_(*(lines(points, times * spacing(points)) for points in shape))] = True
    return wanted


def _along_rows(known: Known) -> Flags:
    """Between cells of a row that differ: the middle or, if they touch, those above and below."""
    rows, columns = np.argwhere(known.solved).T
    gaps, wanted = np.diff(columns), np.zeros_like(known.solved)
    is_pair = (np.diff(rows) == 0) & (gaps <= spacing(wanted.shape[1]))
    is_pair &= known.differ((rows[:-1], columns[:-1]), (rows[1:], columns[1:]))
    rows, columns, gaps = rows[:-1][is_pair], columns[:-1][is_pair], gaps[is_pair]
    wanted[rows, columns + gaps // 2] = True
    for step in (-1, 1):
        beside = np.clip(rows[gaps == 1] + step, 0, len(wanted) - 1)
        wanted[beside, columns[gaps == 1]] = wanted[beside, columns[gaps == 1] + 1] = True
    return wanted


def nearest(solved: Flags) -> tuple[Integers, Integers]:
    """For each cell, the row and column of the nearest that is solved."""
    from scipy import ndimage  # Only here, to keep it out of the web workers' memory.

    steps = [1 / spacing(points) for points in solved.shape]
    rows, columns = ndimage.distance_transform_edt(
        ~solved, steps, return_distances=False, return_indices=True
    )
    return rows.astype(np.int64), columns.astype(np.int64)


def blurred(kinds: Integers) -> Integers:
    """Without the corners that filling in between far cells leaves."""
    from scipy import ndimage

    present, widths = np.unique(kinds), [spacing(points) / 2 for points in kinds.shape]
    shares = [ndimage.gaussian_filter(1.0 * (kinds == kind), widths) for kind in present]
    return np.asarray(present[np.argmax(shares, axis=0)])


def _guessed(known: Known, guess: Integers) -> Flags:
    """The innermost cell of each of the guess's regions in which nothing has been solved."""
    from scipy import ndimage

    wanted = np.zeros(guess.shape, dtype=np.bool_)
    for kind in np.unique(guess):
        regions, count = ndimage.label(guess == kind, np.ones((3, 3)))
        missed = np.setdiff1d(np.arange(1, count + 1), regions[known.solved])[:_MAX_GUESSES]
        depth = ndimage.distance_transform_cdt(guess == kind)
        for region in missed:
            wanted.flat[np.argmax(np.where(regions == region, depth, -2))] = True
    return wanted


def _unconfirmed(known: Known) -> Flags:
    """The cells on any border that filling in would still make."""
    filled = known.kinds[nearest(known.solved)]
    wanted = np.zeros(filled.shape, dtype=np.bool_)
    for kinds, marks in ((filled, wanted), (filled.T, wanted.T)):
        is_border = (kinds[1:] != kinds[:-1]) & (np.minimum(kinds[1:], kinds[:-1]) > FAILED)
        marks[1:] |= is_border
        marks[:-1] |= is_border
    return wanted


def next_cells(known: Known, guess: Integers) -> Integers:
    """The cells to solve next, numbered along rows. There are none once the map is complete."""
    stages: tuple[Callable[[], Flags], ...] = (
        lambda: lattice(guess.shape, 2),
        lambda: lattice(guess.shape),
        lambda: _along_rows(known) | _along_rows(known.turned()).T,
        lambda: _guessed(known, guess),
        lambda: _unconfirmed(known),
    )
    for choose in stages:
        if len(cells := np.flatnonzero(choose() & ~known.solved)):
            break
    return cells


def expected_cells(guess: Integers) -> int:
    """About how many will be solved in all, if the borders are as long as the guess's."""
    edges = np.count_nonzero(np.diff(guess, axis=0)) + np.count_nonzero(np.diff(guess, axis=1))
    return int(lattice(guess.shape).sum() + 2 * edges)
