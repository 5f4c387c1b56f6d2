"""The Langevin equation dn/dt = h + F η + g₂ Γ, as one formula for all kinds of noise.

With v = 1 − u, the kinds differ only in the coefficients of

    F² = flat + linear n² + unbound v² + bound u² + mixed u² v²
    n F′/F = α n⁴/(M + n⁴) − β u

The second line is derived, not divided, so it holds in the limit where F vanishes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from ucna_lab.solvers.compiled import Floats, shared
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import Circuit


class Langevin(NamedTuple):
    """The loop's rates, and the coefficients of the noise as this module's formulas name them."""

    r_u: float
    r_b: float
    K: float
    d: float
    tau: float = 0.0
    flat: float = 0.0
    linear: float = 0.0
    unbound: float = 0.0
    bound: float = 0.0
    mixed: float = 0.0
    alpha: float = 0.0
    beta: float = 0.0
    M: float = 0.0


_FIELDS = len(Langevin._fields)


def as_rows(equations: Sequence[Langevin]) -> Floats:
    """A batch of equations as one array, which is how a kernel takes it."""
    return np.array(equations, dtype=np.float64)


@shared
def from_row(row: Floats) -> Langevin:
    """Within a kernel, the equation in one row of `as_rows`."""
    return Langevin(*to_fixed_tuple(row, _FIELDS))


@shared
def drift_and_diffusion(e: Langevin, n: float, u: float, v: float) -> tuple[float, float]:
    """h, and the intrinsic diffusion g₂²/2."""
    made = e.r_u * v + e.r_b * u
    return made - e.d * n, 0.5 * (made + e.d * n)


@shared
def noise_parts(e: Langevin, n: float, u: float, v: float) -> tuple[float, float]:
    """F² in two parts: the last two terms of its formula are the second."""
    return e.flat + e.linear * n * n + e.unbound * v * v, (e.bound + e.mixed * v * v) * u * u


@shared
def noise_squared(e: Langevin, n: float, u: float, v: float) -> float:
    """F², the extrinsic diffusion."""
    first, second = noise_parts(e, n, u, v)
    return first + second


@shared
def _crossover(e: Langevin, n: float) -> float:
    """n⁴/(M + n⁴)."""
    x = hill.power(n)
    return x * x / (e.M + x * x)


@shared
def noise_slope(e: Langevin, n: float, u: float) -> float:
    """Q = n F′/F."""
    return e.alpha * _crossover(e, n) - e.beta * u


@shared
def noise_slope_derivatives(e: Langevin, n: float, u1: float, u2: float) -> tuple[float, float]:
    """The first two derivatives of Q in log n, given those of u."""
    w, steepness = _crossover(e, n), 2 * hill.COEFFICIENT
    w1 = steepness * w * (1 - w)
    return e.alpha * w1 - e.beta * u1, e.alpha * steepness * w1 * (1 - 2 * w) - e.beta * u2


@shared
def has_pole_at_zero(e: Langevin) -> bool:
    """Whether the UCNA's C grows as 1/n near 0, as it does where F vanishes there."""
    return e.tau > 0 and e.alpha > 0 and e.M == 0


def fast_switching(circuit: Circuit) -> Langevin:
    """The equation for the whole loop, with the gene's state averaged out."""
    noise, r_u, r_b, K, d = circuit.noise, circuit.r_u, circuit.r_b, circuit.K, circuit.d
    D_u, D_b, tau = circuit.D_u, circuit.D_b, circuit.tau
    if noise == "degradation":
        return Langevin(r_u, r_b, K, d, tau, linear=D_u * d * d, alpha=1.0)
    if noise == "binding":
        mixed = (D_u + D_b) * (r_u - r_b) ** 2
        return Langevin(r_u, r_b, K, d, tau, mixed=mixed, alpha=2.0, beta=4.0)
    if noise == "production":
        unbound, bound = D_u * r_u**2, D_b * r_b**2
        # Where both strengths vanish, take the limit along D_u = D_b.
        low, high = (unbound, bound) if unbound or bound else (r_u**2, r_b**2)
        alpha, M = (2.0, min(low / high * K * K, 1e200)) if high else (0.0, 0.0)
        return Langevin(
            r_u, r_b, K, d, tau, unbound=unbound, bound=bound, alpha=alpha, beta=2.0, M=M
        )
    return Langevin(r_u, r_b, K, d)


def frozen_gene(circuit: Circuit, *, bound: bool) -> Langevin:
    """The equation while the gene stays in one state. Binding noise does not reach it."""
    r, D = (circuit.r_b, circuit.D_b) if bound else (circuit.r_u, circuit.D_u)
    d, tau = circuit.d, circuit.tau
    if circuit.noise == "degradation":
        return Langevin(r, r, 1.0, d, tau, linear=D * d * d, alpha=1.0)
    if circuit.noise == "production":
        return Langevin(r, r, 1.0, d, tau, flat=D * r * r)
    return Langevin(r, r, 1.0, d)
