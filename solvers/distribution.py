"""A distribution of the protein count, as every method and the simulation return it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ucna_lab.solvers.compiled import Floats, Integers
from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.numerals import percent
from ucna_lab.solvers.peaks import Mode
from ucna_lab.solvers.shown import Shown

_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class Distribution(Shown):
    """The probability of each protein count.

    Attributes:
        p: `p[k]` is the mass at count k. It is negative where a method's density is.
        tail_mass: The mass beyond the last count of `p`.
        mean: The mean count, tail included. It is infinite where the tail is too heavy.
        variance: Likewise. It is NaN where negative probability makes it negative.
        modes: The peaks in rising order, each with its count `n` and the `mass` of its basin.

    >>> import ucna_lab
    >>> scenario = ucna_lab.load_scenario("fig3").replace(D=0.5)
    >>> curve = ucna_lab.solve(scenario, ["ucna"]).curves["ucna"]
    >>> [mode.n for mode in curve.modes]
    [19, 265]
    >>> round(float(curve.p.sum()) + curve.tail_mass, 9)
    1.0
    """

    p: Floats
    tail_mass: float
    mean: float
    variance: float
    modes: tuple[Mode, ...]

    @property
    def n(self) -> Integers:
        """The counts 0, 1, 2, ... that `p` and `cdf` belong to."""
        return np.arange(len(self.p), dtype=np.int64)

    @property
    def cdf(self) -> Floats:
        """`cdf[k]` is the probability of k proteins or fewer."""
        return self.p.cumsum()

    def sample(self, size: int = 1, seed: int | np.random.Generator | None = None) -> Integers:
        """The counts of `size` cells, drawn at random. The same `seed` gives the same cells.

        Raises `UnavailableError` if over a thousandth of the mass is negative or beyond `p`.
        """
        for mass, fault in ((self.negative_mass, "negative"), (self.tail_mass, "past its counts")):
            if mass > _NEGLIGIBLE:
                raise UnavailableError(
                    f"Cells cannot be drawn from this curve: {percent(mass)} of its mass is "
                    f"{fault}. Use the exact curve or a simulation."
                )
        shares = np.maximum(self.p, 0)
        return np.random.default_rng(seed).choice(self.n, size, p=shares / shares.sum())

    @property
    def fano(self) -> float:
        """Variance over mean: 1 for a Poisson distribution."""
        return self.variance / self.mean if 0 < self.mean < math.inf else math.nan

    @property
    def negative_mass(self) -> float:
        """The size of the negative part of `p`: 0 for a true probability distribution."""
        return float(-self.p[self.p < 0].sum())

    def quantile(self, share: float) -> int:
        """The least count with `share` of the absolute mass at or below it, or the last count."""
        total = self._absolute_sums
        wanted = share * (total[-1] + abs(self.tail_mass))
        return min(int(total.searchsorted(wanted)), len(total) - 1)

    @cached_property
    def _absolute_sums(self) -> Floats:
        return np.abs(self.p).cumsum()

    def over(self, bins: int) -> Self:
        """The same distribution on `bins` counts, with what is cut off moved to `tail_mass`."""
        p = np.pad(self.p[:bins], (0, max(bins - len(self.p), 0)))
        return replace(self, p=p, tail_mass=self.tail_mass + float(self.p[bins:].sum()))

    def distance(self, other: "Distribution") -> float:
        """Total variation distance: the share of the mass that is in the wrong place."""
        short, long = sorted((self, other), key=lambda each: len(each.p))
        size = len(short.p)
        beyond = long.p[size:].sum() + long.tail_mass - short.tail_mass
        return float(np.abs(short.p - long.p[:size]).sum() + abs(beyond)) / 2


def moments(p: Floats) -> tuple[float, float]:
    """The mean and variance of masses at the counts 0, 1, 2, ..."""
    n = np.arange(len(p))
    mean = float(n @ p)
    return mean, float((n - mean) ** 2 @ p)


def total_variation(p: Floats, q: Floats) -> float:
    """The distance between two arrays of probabilities, which need not be equally long."""
    size = min(len(p), len(q))
    rest = np.abs(p[size:]).sum() + np.abs(q[size:]).sum()
    return float(np.abs(p[:size] - q[:size]).sum() + rest) / 2
