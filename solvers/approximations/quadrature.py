"""Stationary densities of the form A(n) exp Φ(n), integrated over the bins of a mesh.

Work is in s = log n, where every factor is smooth. In each cell, dΦ/ds and the prefactor are
parabolas through three nodes; Gauss's rule then integrates the density, in more pieces where Φ
is steep. Φ reaches the thousands, so only Φ − max Φ is ever exponentiated. The ends beyond the
mesh are power laws, and are added in closed form.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ucna_lab.solvers.approximations import langevin
from ucna_lab.solvers.approximations.langevin import Langevin
from ucna_lab.solvers.approximations.mesh import Mesh
from ucna_lab.solvers.compiled import Floats, Integers, compiled, inlined
from ucna_lab.solvers.model import hill

FOX_FLOOR = 0.5
"""Fox's formula needs C > 0. If C dips to −x anywhere, it takes max(C, min(x, FOX_FLOOR)) for C.

So the formula is untouched wherever it is defined, and the curve is continuous in the parameters.
"""

_GAUSS_NODES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
_GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


class Form(IntEnum):
    """Which stationary density to take of a Langevin equation. `ITO` leaves F out."""

    UCNA = 0
    FOX = 1
    ITO = 2


_UCNA, _FOX, _ITO = map(int, Form)
_ONLY_C = -1


class Binned(NamedTuple):
    """One row for each equation. Rows of `mass` end with the tail, and sum to 1 or are NaN."""

    mass: Floats
    mean: Floats
    square: Floats
    """The mean of n²."""


def integrate(rows: Floats, form: Form, mesh: Mesh) -> Binned:
    """Bin the stationary density of each row of `Langevin`. Moments that diverge are infinite."""
    mass = np.zeros((len(rows), len(mesh.n) + 1))
    moments = np.zeros((len(rows), 2))
    _integrate(rows, int(form), mesh.nodes, mesh.spans, mesh.owner, mesh.depths, mass, moments)
    return Binned(mass, moments[:, 0], moments[:, 1])


@compiled
def _evaluate(
    e: Langevin, form: int, floor: float, nodes: Floats, slope: Floats, factor: Floats
) -> None:
    """dΦ/ds and n·A at every node. The form `_ONLY_C` leaves C in `factor` instead."""
    for i in range(len(nodes)):
        n = nodes[i]
        u, v = hill.shares(n, e.K, e.hill)
        h, intrinsic = langevin.drift_and_diffusion(e, n, u, v)
        F2, Q = langevin.noise_squared(e, n, u, v), langevin.noise_slope(e, n, u)
        nC = n + e.tau * (h * Q - (e.r_b - e.r_u) * hill.log_slope(u, v, e.hill) + e.d * n)
        if form == _UCNA:
            inverse = 1 / (F2 + intrinsic)
            slope[i], factor[i] = h * nC * inverse, nC * math.sqrt(inverse)
        elif form == _FOX:
            coloured = F2 * n / max(nC, floor * n)
            inverse = 1 / (intrinsic + coloured)
            slope[i], factor[i] = (h * n + coloured * Q) * inverse, n * inverse
        elif form == _ITO:
            slope[i], factor[i] = h * n / intrinsic, n / intrinsic
        else:
            factor[i] = nC / n


@inlined
def _parabola(values: Floats, cell: int) -> tuple[float, float, float]:
    """Coefficients in t, from 0 to 1 across the cell, of the parabola through its three nodes."""
    a, m, b = values[2 * cell], values[2 * cell + 1], values[2 * cell + 2]
    return a, 4 * m - 3 * a - b, 2 * (a + b) - 4 * m


@compiled
def _exponent(slope: Floats, spans: Floats, phi: Floats, highest: Floats) -> None:
    """Φ at each cell's left edge, and its highest value in the cell, both less max Φ."""
    phi[0], top = 0.0, 0.0
    for cell in range(len(spans)):
        a, b, c = _parabola(slope, cell)
        phi[cell + 1] = phi[cell] + spans[cell] * (a + b / 2 + c / 3)
        highest[cell] = max(phi[cell], phi[cell + 1])
        if a > 0 >= a + b + c:
            t = 2 * a / (math.sqrt(max(b * b - 4 * a * c, 0.0)) - b)
            highest[cell] = phi[cell] + spans[cell] * t * (a + t * (b / 2 + t * c / 3))
        top = max(top, highest[cell])
    phi -= top
    highest -= top


@inlined
def _cell(
    cell: int, nodes: Floats, slope: Floats, factor: Floats, span: float, phi: float
) -> tuple[float, float, float]:
    """The integrals of p, n p and n² p over one cell."""
    a, b, c = _parabola(slope, cell)
    f0, f1, f2 = _parabola(factor, cell)
    n0, n1, n2 = _parabola(nodes, cell)
    pieces = 1 + int(min(span * max(abs(a), abs(a + b + c)) / 1.5, 4096.0))
    step = 1 / pieces
    mass = first = second = 0.0
    for piece in range(pieces):
        for k in range(3):
            t = (piece + _GAUSS_NODES[k]) * step
            exponent = phi + span * t * (a + t * (b / 2 + t * c * (1 / 3)))
            part = _GAUSS_WEIGHTS[k] * (f0 + t * (f1 + t * f2)) * math.exp(exponent)
            n = n0 + t * (n1 + t * n2)
            mass, first, second = mass + part, first + part * n, second + part * n * n
    return mass * span * step, first * span * step, second * span * step


@compiled
def _integrate(
    rows: Floats,
    form: int,
    nodes: Floats,
    spans: Floats,
    owner: Integers,
    depths: Floats,
    masses: Floats,
    moments: Floats,
) -> None:
    slope, factor = np.empty(len(nodes)), np.empty(len(nodes))
    phi, highest = np.empty(len(spans) + 1), np.empty(len(spans))
    for index in range(len(rows)):
        e, mass = langevin.from_row(rows[index]), masses[index]
        if e.r_u + e.r_b == 0:  # A gene state that makes nothing.
            mass[0] = 1.0
            continue
        floor = 0.0
        if form == _FOX:
            _evaluate(e, _ONLY_C, floor, nodes, slope, factor)
            floor = min(max(-factor.min(), 1e-9), FOX_FLOOR)
        _evaluate(e, form, floor, nodes, slope, factor)
        _exponent(slope, spans, phi, highest)
        first = second = 0.0
        for cell in range(len(spans)):
            if highest[cell] > -depths[cell]:
                m0, m1, m2 = _cell(cell, nodes, slope, factor, spans[cell], phi[cell])
                mass[owner[cell]] += m0
                first, second = first + m1, second + m2
        # Below the mesh n·p goes as a power of n: dΦ/ds where C has its pole at 0, else 1.
        singular = form == _UCNA and langevin.has_pole_at_zero(e)
        mass[0] += factor[0] * math.exp(phi[0]) / (slope[0] if singular else 1.0)
        if e.linear > 0:  # Above it, under degradation noise, n·p goes as n^(−1/(d D)).
            power, end = e.d / e.linear, factor[-1] * math.exp(phi[-1])
            mass[-1] += end / power
            first += end * nodes[-1] / (power - 1) if power > 1 + 1e-12 else np.inf
            second += end * nodes[-1] ** 2 / (power - 2) if power > 2 + 1e-12 else np.inf
        total = mass.sum()
        if not abs(total) > 1e-6 * np.abs(mass).sum():  # Negative lobes cancel the rest.
            total = np.nan
        mass /= total
        moments[index, 0], moments[index, 1] = first / total, second / total
