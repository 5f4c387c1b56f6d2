"""Smooth noise with a gamma distribution: dx = (1 − x) dt/τ + √(2εx/τ) dW.

Its autocovariance is the ghost's, ε e^(−t/τ), and its polynomials are Laguerre's. See Cox,
Ingersoll and Ross, Econometrica 53, 385 (1985).
"""

import math

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.model.shapes.shape import Grid, Shape, Walk, tridiagonal


def _multiplier(variance: float, size: int) -> Floats:
    j = np.arange(size)
    return tridiagonal(1 + 2 * j * variance, np.sqrt(j[1:] * variance * (1 + j[:-1] * variance)))


def _grid(variance: float, scores: Floats) -> Grid:
    from scipy.special import gammaincinv, ndtr  # Only here, to keep a web worker's start quick.

    factors = np.asarray(variance * gammaincinv(1 / variance, ndtr(scores)), np.float64)
    return Grid(factors, np.exp(-(scores**2) / 2), factors)


def _walk(variance: float, steps: float) -> Walk:
    """Even steps from just above 0, which give x its first three cumulants exactly."""
    step = math.sqrt(variance) / steps
    varying = 1 / (1 + step / (2 * variance))
    return Walk(varying / step, variance / (step * varying), 1 - varying, increment=step)


def _walk_bias(variance: float, steps: float, lifetimes: float) -> float:
    """Strong noise that lasts also spends long within the first step, which the walk blurs."""
    first_step = min(1 / (steps * math.sqrt(variance)), 0.5) ** (1 / variance)
    blurred = 0.06 * first_step * lifetimes / (lifetimes + 5)
    return float((0.02 + 0.04 * min(variance, 2)) / steps**2 + blurred)


GAMMA = Shape(
    "gamma",
    "Gamma",
    "Smooth, with the ghost's memory. Strong noise still brings the rate close to 0.",
    _multiplier,
    True,
    _grid,
    _walk,
    _walk_bias,
    skew=lambda variance: np.full_like(variance, 2.0),
)
