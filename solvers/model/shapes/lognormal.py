"""Smooth noise whose logarithm is Gaussian: x = exp(X − σ²/2), with σ² = ln(1 + ε).

X is an Ornstein-Uhlenbeck process of variance σ² and memory τ, so x has the autocovariance
exp(σ² e^(−t/τ)) − 1. Its polynomials are Hermite's, in X. See Shahrezaei, Ollivier and Swain,
Molecular Systems Biology 4, 196 (2008).
"""

import math

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.model.shapes.shape import Grid, Shape, Walk


def _multiplier(variance: float, size: int) -> Floats:
    """L Lᵀ, where L[i, k] = σ^(i − k) √(i!/k!)/(i − k)! for k ≤ i. No term is negative."""
    sigma, lower = math.sqrt(math.log1p(variance)), np.eye(size)
    for i in range(1, size):
        lower[i, :i] = lower[i - 1, :i] * sigma * math.sqrt(i) / (i - np.arange(i))
    return lower @ lower.T


def _grid(variance: float, scores: Floats) -> Grid:
    sigma = math.sqrt(math.log1p(variance))
    return Grid(np.exp(sigma * scores - sigma**2 / 2), np.exp(-(scores**2) / 2), scores)


def _walk(variance: float, steps: float) -> Walk:
    """Ehrenfest's urn of N balls, with the step in X that gives x its mean and variance exactly."""
    balls = 2 * math.ceil(2 * steps**2)
    half_step = math.atanh(math.sqrt(math.expm1(math.log1p(variance) / balls)))
    return Walk(balls / 2, 0.5, math.cosh(half_step) ** -balls, growth=math.exp(2 * half_step))


def _white_share(variance: Floats) -> Floats:
    """Σ σ^(2k)/(k k!), over ε."""
    k = np.arange(1, 80)
    terms = np.cumprod(np.log1p(variance)[..., None] / k, axis=-1) / k
    shares: Floats = np.ones_like(variance)
    np.divide(terms.sum(axis=-1), variance, out=shares, where=variance > 0)
    return shares


LOGNORMAL = Shape(
    "lognormal",
    "Log-normal",
    "Smooth and never 0, with a long upper tail. Measured extrinsic noise is near this.",
    _multiplier,
    False,
    _grid,
    _walk,
    walk_bias=lambda variance, steps, _: (0.04 + 0.06 * math.log1p(variance)) / steps**2,
    skew=lambda variance: 3 + variance,
    white_share=_white_share,
)
