"""The deterministic rate equation dn/dt = h(n): its fixed points, and when it has three.

A fixed point has T⁺(n)/n = d. That ratio falls with n, except between two turns. It has them only
if hill is at least 2 and r_b/r_u is above ((hill + 1)/(hill − 1))²: that is 9, 4 or 25/9.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from ucna_lab.solvers.compiled import compiled, inlined
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.parameters import MIN_RATE


@dataclass(frozen=True)
class FixedPoint:
    n: float
    stable: bool


def production(circuit: Circuit, n: hill.Counts) -> hill.Counts:
    """T⁺(n), the production rate averaged over fast gene switching."""
    u, v = hill.shares(n, circuit.K, circuit.hill)
    return circuit.r_u * v + circuit.r_b * u


def fixed_points(circuit: Circuit) -> tuple[FixedPoint, ...]:
    """Every fixed point, in rising order: one that is stable, or two with an unstable between."""
    c = circuit
    if not c.hill:
        return (FixedPoint((c.r_u * c.K + c.r_b) / (c.K + 1) / c.d, True),)
    rates = float(_basal(c)), float(c.r_b), float(c.K), float(c.d), float(c.hill)
    marks = (1e-40, *_turns(c), 2 * max(rates[:2]) / c.d)
    roots = [n for a, b in pairwise(marks) if not math.isnan(n := _root(a, b, *rates))]
    return tuple(FixedPoint(n, index != 1) for index, n in enumerate(roots))


def _basal(circuit: Circuit) -> float:
    """r_u, kept above 0: a gene with feedback may not have that, but a map's edge may touch it."""
    return max(circuit.r_u, MIN_RATE)


def _cusp_ratio(coefficient: int) -> float:
    """The square root of the least r_b/r_u that allows three fixed points."""
    return (coefficient + 1) / (coefficient - 1)


def _turns(circuit: Circuit) -> tuple[float, ...]:
    """The counts at the minimum and the maximum of T⁺(n)/n, or none.

    They solve r_b z² + ((hill + 1) r_u − (hill − 1) r_b) z + r_u = 0, with z = n^hill/K.
    """
    r_u, r_b, h = _basal(circuit), circuit.r_b, circuit.hill
    excess = (h - 1) ** 2 * r_b - (h + 1) ** 2 * r_u
    if h < 2 or excess <= 0:
        return ()
    upper = ((h - 1) * r_b - (h + 1) * r_u + math.sqrt((r_b - r_u) * excess)) / (2 * r_b)
    return tuple((z * circuit.K) ** (1 / h) for z in (r_u / r_b / upper, upper))


@inlined
def _falls(n: float, r_u: float, r_b: float, K: float, d: float, coefficient: float) -> bool:
    """Whether the drift is not positive, found without a division."""
    return hill.power(n, coefficient) * (d * n - r_b) + K * (d * n - r_u) >= 0


@compiled
def _root(a: float, b: float, r_u: float, r_b: float, K: float, d: float, h: float) -> float:
    """The root between a and b, or NaN. Bisection is geometric, as roots span many decades."""
    falls = _falls(a, r_u, r_b, K, d, h)
    if falls == _falls(b, r_u, r_b, K, d, h):
        return math.nan
    while b > a * (1 + 1e-15):
        middle = math.sqrt(a * b)
        a, b = (middle, b) if _falls(middle, r_u, r_b, K, d, h) == falls else (a, middle)
    return a


def bistable_range_of_d(circuit: Circuit) -> tuple[float, float] | None:
    """The two saddle-node values of d, between which there are three fixed points.

    They are the extrema of T⁺(n)/n. None if no value of d makes this gene bistable.
    """
    if not (turns := _turns(circuit)):
        return None
    low, high = (float(production(circuit, n)) / n for n in turns)
    return low, high


def bistability_margin(circuit: Circuit) -> float:
    """A continuous measure that is positive exactly where the rate equation is bistable."""
    if window := bistable_range_of_d(circuit):
        return min(math.log(circuit.d / window[0]), math.log(window[1] / circuit.d))
    if circuit.hill < 2:
        return -1.0
    r_u, ratio = _basal(circuit), _cusp_ratio(circuit.hill)
    cusp = math.sqrt(r_u * max(circuit.r_b, r_u)) * (ratio / circuit.K) ** (1 / circuit.hill)
    return -abs(math.log(circuit.d / cusp)) - (1 - circuit.r_b / (ratio**2 * r_u))


def distance_to_bistability(circuit: Circuit) -> float | None:
    """The paper's Δd₀ = |d − d_c|/(D/τ), with d_c the nearest bistable value of d.

    It is 0 inside the bistable range, and None without degradation noise or such a range.
    """
    window = bistable_range_of_d(circuit)
    if not window or circuit.noise != "degradation" or not circuit.D_u or not circuit.tau:
        return None
    return max(window[0] - circuit.d, circuit.d - window[1], 0.0) * circuit.tau / circuit.D_u
