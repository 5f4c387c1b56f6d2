"""How much of the mass each term that Fox's formula leaves out would move.

The formula is a diffusion with drift h and diffusion B, so d log P/dn is about h/B. Each neglected
term changes that slope a little. We integrate the slope with and without the change, and measure
the distance. That is cheap, and it sees when a small term tips the balance between two peaks.
"""

import math
from collections.abc import Sequence

import numpy as np

from ucna_lab.solvers.approximations import batch, langevin, vector_math
from ucna_lab.solvers.approximations.batch import Batch, Rates
from ucna_lab.solvers.approximations.langevin import Langevin
from ucna_lab.solvers.approximations.mesh import Mesh
from ucna_lab.solvers.compiled import Floats, compiled, inlined
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.shapes import SHAPES

TERMS = ("switching", "skew", "memory", "binding", "shape", "steps", "counts")
"""The gene's own flipping; third cumulants, which few bursts make large; the change of C within the
noise's memory; what the Hill function leaves out of binding; an autocovariance that is not
exponential; the ghost's steps; and the discreteness of a low count."""

_SWITCHING, _SKEW, _MEMORY, _BINDING, _SHAPE, _STEPS, _COUNTS = range(len(TERMS))
_SLOPE, _PREFACTOR = len(TERMS), len(TERMS) + 1
_MIN_C = 0.5
_MEMORY_WEIGHT = 0.5
"""Against exact answers, the memory term alone overstates its error at least twofold."""
_REFLECTION_WEIGHT = 0.6
_DEPTH = 16.0
"""Bins whose log mass is this far below the highest count as empty."""


def neglected_terms(circuits: Sequence[Circuit], rows: Floats, mesh: Mesh) -> Floats:
    """A row of `TERMS` for each circuit and its row of `Langevin`, as total variation distances."""
    circuits = batch.as_batch(circuits)
    return _measure(rows, circuits.table, _shape_terms(circuits), mesh.n, mesh.widths)


def _shape_terms(circuits: Batch) -> Floats:
    """For each circuit: its noise's `Shape.skew` and `white_share`, and 1 if it has steps."""
    found, places = np.ones((len(circuits), 3)), circuits.column("shape")
    if not places.any():
        return found
    tau, D = circuits.column("tau"), np.maximum(circuits.column("D_u"), circuits.column("D_b"))
    variances = np.divide(D, tau, out=np.zeros(len(D)), where=tau > 0)
    for place, shape in enumerate(SHAPES.values()):
        own = places == place
        found[own, 0], found[own, 1] = shape.skew(variances[own]), shape.white_share(variances[own])
        found[own, 2] = not shape.is_smooth
    return found


@compiled
def _measure(rows: Floats, table: Floats, shapes: Floats, counts: Floats, widths: Floats) -> Floats:
    found = np.zeros((len(rows), len(TERMS)))
    local = np.empty((len(TERMS) + 2, len(counts)))
    plain, changed = np.empty(len(counts)), np.empty(len(counts))
    for index in range(len(rows)):
        equation = langevin.from_row(rows[index])
        _local_terms(equation, batch.from_row(table[index]), shapes[index], counts, local)
        _masses(local[_SLOPE], local[_PREFACTOR], widths, plain)
        for term in range(_STEPS if shapes[index, 1] < 1 else _SHAPE):
            _masses(local[term], local[_PREFACTOR], widths, changed)
            for i in range(len(counts)):
                changed[i] = abs(changed[i] - plain[i]) / 2
            found[index, term] = vector_math.total(changed)
        for term in (_STEPS, _COUNTS):
            for i in range(len(counts)):
                changed[i] = plain[i] * local[term, i] if plain[i] > 0 else 0.0
            found[index, term] = vector_math.total(changed)
        # A diffusion that reaches n = 0 is reflected there, where the true noise dies away.
        spread = math.sqrt(1 / (local[_PREFACTOR, 0] * equation.d))
        found[index, _SKEW] += _REFLECTION_WEIGHT * plain[0] * max(spread - 1, 0.0)
        found[index, _MEMORY] *= _MEMORY_WEIGHT
    return found


@inlined
def _saturated(x: float) -> float:
    return x / (1 + x)


@compiled
def _local_terms(e: Langevin, c: Rates, shape: Floats, counts: Floats, local: Floats) -> None:
    """At each count: d log P/dn with each of the first terms added, and the others' sizes."""
    d, tau, noise_skew, white_share, has_steps = e.d, e.tau, shape[0], shape[1], shape[2]
    s_u, D_u, D_b = c.s_u, c.D_u, c.D_b
    rise, last_n, last_C = e.r_b - e.r_u, -1e300, 1.0
    is_binding = e.mixed > 0 and tau > 0
    # The chance that each ghost has no molecules, which switches its reaction off.
    empty_u, empty_b = math.exp(-tau / (D_u + 1e-300)), math.exp(-tau / (D_b + 1e-300))
    for i in range(len(counts)):
        n = max(counts[i], 0.25)
        u, v = hill.shares(n, e.K, e.hill)
        h, intrinsic = langevin.drift_and_diffusion(e, n, u, v)
        gain = rise * hill.log_slope(u, v, e.hill) / n
        from_u, from_b = langevin.noise_parts(e, n, u, v)
        F2, Q = from_u + from_b, langevin.noise_slope(e, n, u)
        raw_C = 1 + tau * (h * Q / n - gain + d)
        C = max(raw_C, _MIN_C)
        coloured = F2 / C
        B, drift = intrinsic + coloured, h + coloured * Q / n
        slope = drift / B
        local[_SLOPE, i], local[_PREFACTOR, i] = slope, 1 / B

        # The gene's flipping is a further diffusion. Each flip also moves `hill` proteins.
        flips = s_u / v
        flipping = (abs(rise) + e.hill * min(flips, d)) ** 2 * u * v / flips if rise else 0.0
        local[_SWITCHING, i] = drift / (B + flipping)

        # Third cumulants: of single reactions, of bursts, and of the noise's shape.
        D = 0.0
        if F2 > 0 and tau > 0:
            D = max(D_u, D_b) if is_binding else (D_u * from_u + D_b * from_b) / F2
        third = h + 6 * e.burst * (1 + e.burst) * (h + d * n)
        third += 6 * noise_skew * math.sqrt(D * F2) * F2 / (C * max(2 * C - 1, 1.0))
        skew = third * h / (6 * B * B)
        local[_SKEW, i] = slope + h / B * skew / (1 + abs(skew))
        if white_share < 1:  # Log-normal noise forgets sooner than τ says, which shows if C is 1.
            weaker = coloured * (1 - (1 - white_share) / C)
            local[_SHAPE, i] = (h + weaker * Q / n) / (intrinsic + weaker)

        # C is taken where the cell is now, though the noise remembers where it has been.
        change = min(max(tau * h * (C - last_C) / (n - last_n) / (C * C), -1.0), 1.0)
        remembered = _MIN_C / 2 if raw_C < _MIN_C else C * (2 + change) / (2 - change)
        local[_MEMORY, i] = drift / (intrinsic + F2 / remembered)
        last_n, last_C = n, C

        # Binding goes as n (n − 1)..., hides the bound proteins, and is not linear in its rates.
        more_bound = u * v * e.hill * (e.hill * u - (e.hill - 1) / 2) / n
        if is_binding:
            more_bound += u * v * (D_u * v - D_b * u) * flips / (1 + flips * tau)
            more_bound += v * empty_u * _saturated(D_u * flips * u)
            more_bound -= u * empty_b * _saturated(D_b * s_u)
        local[_BINDING, i] = slope + rise * more_bound / B

        # A comb shows where a step of the ghost lasts, and is wider than the intrinsic noise.
        rate = max(d - gain, d / 2)
        resolved = D * F2 / (D * F2 + 8 * intrinsic * rate * tau * tau) if D > 0 else 0.0
        local[_STEPS, i] = has_steps * (_saturated(D * rate / 4) * resolved) ** 2
        local[_COUNTS, i] = 0.2 / (1 + counts[i]) ** 2


@compiled
def _masses(slope: Floats, prefactor: Floats, widths: Floats, mass: Floats) -> None:
    """The mass in each bin of the density prefactor · exp ∫ slope."""
    level, top = 0.0, -np.inf
    for i in range(len(mass)):
        step = slope[i] * widths[i]
        mass[i], level = level + step / 2, level + step
        top = max(top, mass[i])
    for i in range(len(mass)):
        height = prefactor[i] * widths[i] * vector_math.exp(mass[i] - top)
        mass[i] = height if mass[i] > top - _DEPTH else 0.0
    scale = 1 / vector_math.total(mass)
    for i in range(len(mass)):
        mass[i] *= scale
