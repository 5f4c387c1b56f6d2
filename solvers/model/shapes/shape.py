"""What the rest of the package needs to know of a shape of noise.

The noise multiplies a rate by x, which has mean 1, variance ε = D/τ and memory τ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ucna_lab.solvers.compiled import Floats


class Walk(NamedTuple):
    """A count Y that steps up and down by 1, and stands for x in a simulation.

    Y rises at the rate (mean + (fano − 1) Y)/τ and falls at fano Y/τ. So it has that mean and Fano
    factor, and the memory τ. A step up multiplies x by `growth`, or adds `increment` to it.
    """

    mean: float
    fano: float
    scale: float = 0.0
    growth: float = 1.0
    increment: float = 0.0

    @property
    def variance(self) -> float:
        """That of the count."""
        return self.mean * self.fano

    @property
    def highest(self) -> int:
        """A count that is never passed, or with a probability below 10⁻¹⁵."""
        far = self.mean + 10 * math.sqrt(self.variance) + 40 * self.fano
        return int(min(far, self.mean / (1 - self.fano)) if self.fano < 1 else far)

    def factor(self, counts: Floats) -> Floats:
        """x at these counts."""
        return self.scale * self.growth ** (counts - self.mean) + self.increment * counts

    def recurrence(self, size: int) -> tuple[Floats, Floats]:
        """The diagonal and its neighbours of Y, as a matrix in its own orthonormal polynomials.

        Those are Charlier's, Meixner's or Krawtchouk's. The last are only as many as the counts.
        """
        j = np.arange(min(size, self.highest + 1) if self.fano < 1 else size)
        beside = np.sqrt(j[1:] * self.fano * (self.mean + j[:-1] * (self.fano - 1)))
        return self.mean + j * (2 * self.fano - 1), beside


class Grid(NamedTuple):
    """Rising values of x, and the probability of each up to a factor."""

    factors: Floats
    weights: Floats
    positions: Floats
    """The function of x that relaxes to its mean at the rate 1/τ."""


@dataclass(frozen=True)
class Shape:
    """Each function takes ε first.

    Attributes:
        multiplier: x as a symmetric matrix of a given size, in the orthonormal polynomials in
            which the noise's own generator is diagonal, −j/τ.
        is_tridiagonal: Whether that matrix is.
        grid: Values of x that stand for these evenly spaced scores of a standard normal.
        walk: The count that simulates it, with about so many steps to a standard deviation.
        walk_bias: At most how far that walk moves a stationary distribution, in total variation,
            given its steps and τ·d. `benchmarks/shapes.py` measures it.
        skew: The third cumulant of x, over ε².
        white_share: The integral of the autocovariance, over the D that the formulas assume.
        is_smooth: Whether x is continuous. If not, it is a count of molecules, and its walk exact.
    """

    name: str
    label: str
    meaning: str
    multiplier: Callable[[float, int], Floats]
    is_tridiagonal: bool
    grid: Callable[[float, Floats], Grid]
    walk: Callable[[float, float], Walk]
    walk_bias: Callable[[float, float, float], float]
    skew: Callable[[Floats], Floats]
    white_share: Callable[[Floats], Floats] = np.ones_like
    is_smooth: bool = True

    @property
    def phrase(self) -> str:
        """Its label within a sentence. The ghost's is a person's name."""
        return self.label.lower() if self.is_smooth else self.label


def tridiagonal(diagonal: Floats, beside: Floats) -> Floats:
    """The symmetric matrix with these entries."""
    return np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)
