"""Measurements reduced to a histogram, so that a fit costs the same for any number of cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.model.scenario import read_choice

KINDS = ("auto", "counts", "fluorescence")
MIN_CELLS = 20
MAX_COUNT = 10_000
_FLUORESCENCE_BINS = 60


@dataclass(frozen=True)
class Sample:
    """`cells[i]` lie between `edges[i]` and `edges[i + 1]`.

    Counts have a bin for each whole number from 0, so nothing is lost, and need no edges.
    """

    kind: str
    cells: tuple[int, ...]
    edges: tuple[float, ...]
    mean: float

    @property
    def size(self) -> int:
        return sum(self.cells)

    def bounds(self) -> Floats:
        if self.kind == "counts":
            return np.arange(-0.5, len(self.cells), dtype=np.float64)
        return np.array(self.edges)

    def quantile(self, share: float) -> float:
        return float(
            np.interp(share * self.size, np.append(0, np.cumsum(self.cells)), self.bounds())
        )


def summarise(values: Floats, kind: str = "auto") -> Sample:
    """With `auto`, whole numbers from 0 to MAX_COUNT are counts, and the rest fluorescence."""
    kind = read_choice(kind, KINDS, "kind")
    if values.ndim != 1 or not np.isfinite(values).all() or np.abs(values).max(initial=0) > 1e100:
        raise InputError("The data must be one finite number, of a sane size, for each cell.")
    if len(values) < MIN_CELLS:
        raise InputError(f"A fit needs at least {MIN_CELLS} cells, and there are {len(values)}.")
    if values.min() == values.max():
        raise InputError(f"Every cell has the value {values[0]:g}, so there is nothing to fit.")
    is_whole = values == np.round(values)
    is_count = is_whole & (values >= 0) & (values <= MAX_COUNT)
    if kind == "counts" and not is_count.all():
        raise InputError(
            f"Counts are whole numbers from 0 to {MAX_COUNT}, unlike {values[~is_count][0]:g}. "
            "Fit these values as fluorescence.",
            "kind",
        )
    mean = float(values.mean())
    if kind != "fluorescence" and is_count.all():
        return Sample("counts", tuple(np.bincount(values.astype(np.int64)).tolist()), (), mean)

    # Half of the edges are evenly spaced, and half share the cells evenly, to resolve a low peak.
    shares = np.linspace(0, 1, _FLUORESCENCE_BINS // 2 + 1)
    even = np.linspace(
        np.quantile(values, 0.001), np.quantile(values, 0.999), _FLUORESCENCE_BINS // 2
    )
    wanted = np.concatenate([np.quantile(values, shares), even])
    # Each edge goes between two recorded values, because instruments record in steps.
    steps = np.unique(values)
    between = (steps[1:] + steps[:-1]) / 2
    inner = between[np.minimum(np.searchsorted(between, wanted), len(between) - 1)]
    edges = np.unique([2 * steps[0] - between[0], *inner, 2 * steps[-1] - between[-1]])
    cells = np.histogram(values, edges)[0]
    return Sample("fluorescence", tuple(cells.tolist()), tuple(edges.tolist()), mean)


def read_sample(sent: Any) -> Sample:
    """A sample that has been through JSON, and perhaps through a stranger's pool."""
    try:
        kind, mean = read_choice(sent["kind"], KINDS[1:], "kind"), float(sent["mean"])
        sample = Sample(
            kind, tuple(map(int, sent["cells"])), tuple(map(float, sent["edges"])), mean
        )
        most = MAX_COUNT + 1 if kind == "counts" else _FLUORESCENCE_BINS + 3
        bounds = sample.bounds()
        is_sound = 2 <= len(sample.cells) == len(bounds) - 1 <= most and min(sample.cells) >= 0
        is_sound &= MIN_CELLS <= sample.size < 10**9 and abs(mean) <= 1e100
        if is_sound and (np.abs(bounds) < 1e101).all() and (np.diff(bounds) > 0).all():
            return sample
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError("The data did not arrive whole. Load it again.")
