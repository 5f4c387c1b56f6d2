"""Measurements reduced to a histogram, so that a fit costs the same for any number of cells."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.model.scenario import read_choice

KINDS = ("auto", "counts", "fluorescence")
MIN_CELLS = 20
MAX_COUNT = 10_000
MAX_SIZE = 10**12
_FLUORESCENCE_BINS = 60
_FEW = 0.02
_AXIS_SHARES = (0.02, 0.25, 0.995)


@dataclass(frozen=True)
class Sample:
    """`cells[i]` lie between `edges[i]` and `edges[i + 1]`.

    Counts up to MAX_COUNT have a bin for each whole number, so nothing is lost, and no edges.
    """

    kind: str
    cells: tuple[int, ...]
    edges: tuple[float, ...]
    mean: float
    censored: tuple[bool, bool] = (False, False)
    """Whether the first and the last bin also hold every value beyond them."""

    @property
    def size(self) -> int:
        return sum(self.cells)

    def bounds(self) -> Floats:
        if not self.edges:
            return np.arange(-0.5, len(self.cells), dtype=np.float64)
        return np.array(self.edges)

    def open_bounds(self) -> Floats:
        """The bounds, with an end at infinity where the events are censored."""
        bounds = self.bounds()
        bounds[[0, -1]] = np.where(self.censored, [-np.inf, np.inf], bounds[[0, -1]])
        return bounds

    def quantile(self, share: float) -> float:
        return float(
            np.interp(share * self.size, np.append(0, np.cumsum(self.cells)), self.bounds())
        )

    @property
    def variance(self) -> float:
        """From the middles of the bins, with the outermost thousandths drawn in."""
        bounds = self.bounds()
        middles = np.clip((bounds[1:] + bounds[:-1]) / 2, self.quantile(1e-3), self.quantile(0.999))
        return float(np.cov(middles, aweights=self.cells, ddof=0))

    @property
    def axis(self) -> "LogLike":
        if self.kind == "counts":
            return LogLike(None)
        return LogLike.covering(*map(self.quantile, _AXIS_SHARES))


class LogLike(NamedTuple):
    """The scale of cytometry plots: linear within `knee` of 0, and logarithmic beyond.

    With no knee it is linear throughout.
    """

    knee: float | None

    @classmethod
    def covering(cls, low: float, quartile: float, high: float) -> "LogLike":
        knee = max(abs(low), (quartile - low) / 2)
        return cls(knee if high > 30 * knee > 0 else None)

    def place(self, values: ArrayLike) -> Floats:
        return np.asarray(np.arcsinh(np.divide(values, self.knee)) if self.knee else values, float)

    def value(self, places: Floats) -> Floats:
        return self.knee * np.sinh(places) if self.knee else places


def check_weights(weights: Floats) -> None:
    if not (is_count := (weights >= 0) & (weights == np.round(weights))).all():
        raise InputError(
            f"Weights are numbers of cells, unlike {weights[~is_count][0]:g}. Shares would not "
            "say how sure the data are.",
            "weights",
        )
    if not 0 < weights.sum() < MAX_SIZE:
        raise InputError(f"The weights must add up to between 1 and {MAX_SIZE:.0e}.", "weights")


def read_kind(values: Floats, weights: Floats, kind: str) -> str:
    """With `auto`, whole numbers from 0 are counts, unless a few others put that in doubt."""
    kind = read_choice(kind, KINDS, "kind")
    odd = (weights > 0) & ((values != np.round(values)) | (values < 0) | (values > MAX_COUNT))
    if kind == "counts" and values[weights > 0].max() > MAX_COUNT:
        odd = (weights > 0) & (values < 0)  # Such counts are estimates, and need not be whole.
    if kind == "fluorescence" or not odd.any():
        return "counts" if kind == "auto" else kind
    example, count = f"{values[odd][0]:.10g}", int(weights[odd].sum())
    if kind == "counts":
        raise InputError(
            f"Counts are whole numbers from 0, unlike {example}. Fit these values as fluorescence.",
            "kind",
        )
    if count <= max(_FEW * weights.sum(), 1):
        others = f" and {count - 1:,} more" if count > 1 else ""
        raise InputError(
            f"These values look like counts, except {example}{others}. If that is a slip, or marks "
            "a missing value, correct it or filter it out. If not, set the kind to fluorescence.",
            "kind",
        )
    return "fluorescence"


def summarise(
    values: Floats,
    kind: str = "auto",
    weights: Floats | None = None,
    limits: tuple[float | None, float | None] = (None, None),
) -> Sample:
    """`weights` count the cells at each value. Those at one of the `limits` may lie beyond it."""
    if values.ndim != 1 or not np.isfinite(values).all() or np.abs(values).max(initial=0) > 1e100:
        raise InputError("The data must be one finite number, of a sane size, for each cell.")
    if weights is None:
        weights = np.ones(len(values))
    elif weights.shape != values.shape:
        raise InputError("There must be one weight for each value.", "weights")
    else:
        check_weights(weights)
    if (size := int(weights.sum())) < MIN_CELLS:
        raise InputError(f"A fit needs at least {MIN_CELLS} cells, and there are {size}.")
    steps, places = np.unique(values, return_inverse=True)
    tally = np.bincount(places, weights).astype(np.float64)
    seen = np.flatnonzero(tally)
    if len(seen) == 1:
        raise InputError(f"Every cell has the value {steps[seen[0]]:g}: there is nothing to fit.")
    mean = float(steps @ tally / size)
    kind = read_kind(steps, tally, kind)
    if kind == "counts" and steps[seen[-1]] <= MAX_COUNT:
        counts = np.bincount(steps[seen].astype(np.int64), tally[seen])
        return Sample("counts", tuple(counts.astype(np.int64).tolist()), (), mean)
    steps, tally = steps[seen[0] : seen[-1] + 1], tally[seen[0] : seen[-1] + 1]
    censored = bool(limits[0] == steps[0]), bool(limits[1] == steps[-1])
    edges = _edges(steps, tally, censored)
    cells = np.histogram(steps, edges, weights=tally)[0].astype(np.int64)
    return Sample(kind, tuple(cells.tolist()), tuple(edges.tolist()), mean, censored)


def _edges(steps: Floats, tally: Floats, censored: tuple[bool, bool]) -> Floats:
    """Half of the edges are even on the axis. Half share the cells evenly, to resolve a low peak.

    Each goes between two recorded values, because instruments record in steps.
    """
    below = np.cumsum(tally) / tally.sum()

    def quantiles(shares: Floats) -> Floats:
        return np.asarray(steps[np.minimum(below.searchsorted(shares), len(steps) - 1)])

    axis = LogLike.covering(*quantiles(np.array(_AXIS_SHARES)))
    low, high = axis.place(quantiles(np.array([0.001, 0.999])))
    even = axis.value(np.linspace(low, high, _FLUORESCENCE_BINS // 2))
    wanted = np.concatenate([quantiles(np.linspace(0, 1, _FLUORESCENCE_BINS // 2 + 1)), even])
    between = (steps[1:] + steps[:-1]) / 2
    inner = between[np.minimum(np.searchsorted(between, wanted), len(between) - 1)]
    ends = [2 * steps[0] - between[0], 2 * steps[-1] - between[-1]]
    # Censored events get a bin of their own, drawn as wide as the others.
    if censored[0]:
        ends.append(between[0] - (even[1] - even[0]))
    if censored[1]:
        ends.append(between[-1] + (even[-1] - even[-2]))
    inner = np.append(inner, [between[end] for end in (0, -1) if censored[end]])
    return np.unique([min(ends), *inner, max(ends)])


def read_sample(sent: Any) -> Sample:
    """A sample that has been through JSON, and perhaps through a stranger's pool."""
    try:
        kind, mean = read_choice(sent["kind"], KINDS[1:], "kind"), float(sent["mean"])
        cells, edges = tuple(map(int, sent["cells"])), tuple(map(float, sent["edges"]))
        low, high = map(bool, sent.get("censored", (False, False)))
        sample = Sample(kind, cells, edges, mean, (low, high))
        most = _FLUORESCENCE_BINS + 5 if edges or kind != "counts" else MAX_COUNT + 1
        bounds = sample.bounds()
        is_sound = 2 <= len(sample.cells) == len(bounds) - 1 <= most and min(sample.cells) >= 0
        is_sound &= MIN_CELLS <= sample.size < MAX_SIZE and abs(mean) <= 1e100
        is_sound &= bool(edges) or kind == "counts"
        is_sound &= sum(map(bool, cells)) > 1
        if is_sound and (np.abs(bounds) < 1e101).all() and (np.diff(bounds) > 0).all():
            return sample
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError("The data did not arrive whole. Load it again.")
