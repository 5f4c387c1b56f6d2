"""How fast the gene switches, and what else the rates say before any curve is computed."""

import math
from collections.abc import Sequence
from typing import Literal

from ucna_lab.solvers.approximations.cucna import bound_share
from ucna_lab.solvers.approximations.langevin import fast_switching, noise_squared
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.rate_equation import FixedPoint

Switching = Literal["fast", "intermediate", "slow"]

SEPARATION = 10
"""How many times faster or smaller a thing must be to count as negligible."""

LOW_COUNT = 10
"""A peak below this count is too discrete for a diffusion approximation."""

FEW_BURSTS = 5
"""With fewer bursts than this in a protein's lifetime, a diffusion misplaces over 10% of a peak."""


def switching(circuit: Circuit, points: Sequence[FixedPoint]) -> Switching:
    """Slow if the gene outlasts ten protein lifetimes in either state, at that state's count.

    Fast if at each stable fixed point it flips ten times in a lifetime, and its flipping adds
    at most a quarter to the diffusion of n, which would move about 5% of a peak's mass.
    """
    if max(circuit.s_u, binding_at(circuit, circuit.r_u)) * SEPARATION <= circuit.d:
        return "slow"
    is_fast = all(_is_fast_at(circuit, point.n) for point in points if point.stable)
    return "fast" if is_fast else "intermediate"


def rebinds(circuit: Circuit) -> bool:
    """Whether a gene that has just unbound often binds again before its protein has fallen."""
    return binding_at(circuit, circuit.r_b) * SEPARATION > circuit.d


def binding_at(circuit: Circuit, production: float) -> float:
    """The rate of binding at the mean count that this production rate gives."""
    return circuit.s_b * hill.power(production / (circuit.d * circuit.omega), circuit.hill)


def _is_fast_at(circuit: Circuit, n: float) -> bool:
    u, v = hill.shares(n, circuit.K, circuit.hill)
    flips = circuit.s_u / v
    F2 = noise_squared(fast_switching(circuit), n, u, v)
    diffusion = (1 + circuit.burst) * circuit.d * n + F2 / (1 + circuit.tau * circuit.d)
    from_flips = (circuit.r_b - circuit.r_u) ** 2 * u * v / flips
    return flips >= SEPARATION * circuit.d and from_flips <= diffusion / 4


def _gathering(circuit: Circuit, speed: Switching, points: Sequence[FixedPoint]) -> list[float]:
    """The counts around which cells gather."""
    if speed != "slow":
        return [point.n for point in points]
    share = bound_share(circuit)
    states = ((circuit.r_u, 1 - share), (circuit.r_b, share))
    return [r / circuit.d for r, weight in states if weight > 0.01]


def lowest_count(circuit: Circuit, speed: Switching, points: Sequence[FixedPoint]) -> float:
    """The lowest count around which cells gather, other than the exact 0 of a gene that is off."""
    counts = _gathering(circuit, speed, points)
    return min((n for n in counts if n or circuit.r_u), default=math.inf)


def fewest_bursts(circuit: Circuit, speed: Switching, points: Sequence[FixedPoint]) -> float:
    """Bursts in a protein's lifetime, at the lowest peak above 0. Infinite without bursts."""
    counts = [n for n in _gathering(circuit, speed, points) if n > 0]
    return min(counts) / circuit.burst if circuit.burst and counts else math.inf


def noise_variance(circuit: Circuit) -> float:
    """D/τ of the noisier rate, or 0 for white noise."""
    return max(circuit.D_u, circuit.D_b) / circuit.tau if circuit.tau else 0.0
