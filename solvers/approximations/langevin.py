"""The Langevin equation dn/dt = h + F η + g₂ Γ, as one formula for all kinds of noise.

With v = 1 − u, the kinds differ only in the coefficients of

    F² = flat + linear n² + unbound v² + bound u² + mixed u² v² + cross u v
    n F′/F = α y/(M + y) − β u,    y = n^order

The second line is derived, not divided, so it holds in the limit where F vanishes. `order` is hill
under expression noise, and otherwise twice that. Bursts enter only g₂² = (1 + 2 burst) T⁺ + d n.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from ucna_lab.solvers.approximations import batch
from ucna_lab.solvers.approximations.batch import Rates, as_batch
from ucna_lab.solvers.compiled import Floats, compiled, inlined, shared
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import Circuit


class Langevin(NamedTuple):
    """The loop's rates, and the coefficients of the noise as this module's formulas name them."""

    r_u: float
    r_b: float
    K: float
    d: float
    hill: float
    burst: float
    tau: float
    flat: float
    linear: float
    unbound: float
    bound: float
    mixed: float
    cross: float
    alpha: float
    beta: float
    M: float
    order: float


_FIELDS = len(Langevin._fields)


@shared
def from_row(row: Floats) -> Langevin:
    """Within a kernel, the equation in one row of a batch of them."""
    return Langevin(*to_fixed_tuple(row, _FIELDS))


@shared
def drift_and_diffusion(e: Langevin, n: float, u: float, v: float) -> tuple[float, float]:
    """h, and the intrinsic diffusion g₂²/2."""
    made = e.r_u * v + e.r_b * u
    return made - e.d * n, 0.5 * ((1 + 2 * e.burst) * made + e.d * n)


@shared
def noise_parts(e: Langevin, n: float, u: float, v: float) -> tuple[float, float]:
    """F² in two parts: the last three terms of its formula are the second."""
    first = e.flat + e.linear * n * n + e.unbound * v * v
    return first, ((e.bound + e.mixed * v * v) * u + e.cross * v) * u


@shared
def noise_squared(e: Langevin, n: float, u: float, v: float) -> float:
    """F², the extrinsic diffusion."""
    first, second = noise_parts(e, n, u, v)
    return first + second


@shared
def _crossover(e: Langevin, n: float) -> float:
    """y/(M + y)."""
    x = hill.power(n, e.hill)
    y = x * x if e.order > e.hill else x
    return y / (e.M + y)


@shared
def noise_slope(e: Langevin, n: float, u: float) -> float:
    """Q = n F′/F."""
    return e.alpha * _crossover(e, n) - e.beta * u


@shared
def noise_slope_derivatives(e: Langevin, n: float, u1: float, u2: float) -> tuple[float, float]:
    """The first two derivatives of Q in log n, given those of u."""
    w, steepness = _crossover(e, n), e.order
    w1 = steepness * w * (1 - w)
    return e.alpha * w1 - e.beta * u1, e.alpha * steepness * w1 * (1 - 2 * w) - e.beta * u2


@shared
def has_pole_at_zero(e: Langevin) -> bool:
    """Whether the UCNA's C grows as 1/n near 0, as it does where F vanishes there."""
    return e.tau > 0 and e.alpha > 0 and e.M == 0


@inlined
def _averaged(c: Rates) -> Langevin:
    r_u, r_b, K, h = c.r_u, c.r_b, batch.half_saturation(c), c.hill
    linear = unbound = bound = mixed = cross = alpha = beta = M = 0.0
    tau, order = c.tau, 2 * h
    if c.on_degradation:
        linear, alpha = c.D_u * c.d * c.d, 1.0
    elif c.on_binding:
        mixed, alpha, beta = (c.D_u + c.D_b) * (r_u - r_b) ** 2, h, 2 * h
    elif c.on_production:
        unbound, bound, beta = c.D_u * r_u**2, c.D_b * r_b**2, h
        # Where both strengths vanish, take the limit along D_u = D_b.
        low, high = (unbound, bound) if unbound + bound > 0 else (r_u**2, r_b**2)
        if high:
            alpha, M = h, min(low / high * K * K, 1e200)
    elif c.on_expression:
        unbound, bound, cross = c.D_u * r_u**2, c.D_u * r_b**2, 2 * c.D_u * r_u * r_b
        beta = order = h
        if r_b:
            alpha, M = h, min(r_u / r_b * K, 1e200)
    else:
        tau = 0.0
    return Langevin(
        r_u, r_b, K, c.d, h, c.burst, tau, 0.0, linear, unbound, bound, mixed, cross,
        alpha, beta, M, order,
    )  # fmt: skip


@inlined
def _frozen(c: Rates, r: float, D: float) -> Langevin:
    on_rate, on_decay = c.on_production + c.on_expression, c.on_degradation
    tau, flat, linear = (on_rate + on_decay) * c.tau, on_rate * D * r * r, on_decay * D * c.d * c.d
    return Langevin(
        r, r, 1.0, c.d, 0.0, c.burst, tau, flat, linear, 0.0, 0.0, 0.0, 0.0, on_decay, 0.0, 0.0, 0.0
    )


_AVERAGED, _UNBOUND, _BOUND = range(3)


@compiled
def _equations(table: Floats) -> Floats:
    found = np.empty((3, len(table), _FIELDS))
    for index in range(len(table)):
        c = batch.from_row(table[index])
        each = (_averaged(c), _frozen(c, c.r_u, c.D_u), _frozen(c, c.r_b, c.D_b))
        for kind in range(3):
            for field in range(_FIELDS):
                found[kind, index, field] = each[kind][field]
    return found


def fast_switching_rows(circuits: Sequence[Circuit]) -> Floats:
    """A row of `Langevin` for each whole loop, with the gene's state averaged out."""
    return np.asarray(as_batch(circuits).derived(_equations)[_AVERAGED])


def frozen_gene_rows(circuits: Sequence[Circuit], *, bound: bool) -> Floats:
    """A row of `Langevin` for each gene while it stays in one state, free of binding noise."""
    return np.asarray(as_batch(circuits).derived(_equations)[_BOUND if bound else _UNBOUND])


def fast_switching(circuit: Circuit) -> Langevin:
    """The equation for one whole loop, with the gene's state averaged out."""
    return Langevin(*fast_switching_rows([circuit])[0].tolist())
