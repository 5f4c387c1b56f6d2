"""The paper's noise: x = εY, for a ghost species Y that is born at rate 1/D and dies at Y/τ.

Y is a Poisson count, so x moves in steps of ε and can be 0. Its polynomials are Charlier's.
"""

import math

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.model.shapes.shape import Grid, Shape, Walk, tridiagonal


def _multiplier(variance: float, size: int) -> Floats:
    j = np.arange(size)
    return tridiagonal(1 + j * variance, np.sqrt(j[1:] * variance))


def _grid(variance: float, scores: Floats) -> Grid:
    """Every likely count or, where they are closer together than the scores, every few."""
    mean, spread, far = 1 / variance, variance**-0.5, float(scores[-1])
    stride = max(int(spread * (scores[1] - scores[0])), 1)
    counts = np.arange(max(int(mean - far * spread), 0), mean + far * spread + far, stride)
    logs = counts * math.log(mean) - np.array([math.lgamma(count + 1) for count in counts])
    weights = np.exp(logs - logs.max())
    is_likely = weights > math.exp(-(far**2) / 2) / 10
    return Grid(counts[is_likely] * variance, weights[is_likely], counts[is_likely])


POISSON = Shape(
    "poisson",
    "Poisson",
    "The paper's ghost: a count of molecules, which moves in steps and can be 0.",
    _multiplier,
    True,
    _grid,
    walk=lambda variance, _: Walk(1 / variance, 1.0, increment=variance),
    walk_bias=lambda *_: 0.0,
    skew=np.ones_like,
    is_smooth=False,
)
