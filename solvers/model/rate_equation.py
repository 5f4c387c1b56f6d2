"""The deterministic rate equation dn/dt = h(n): its fixed points, and when it has three.

h = 0 is the cubic d n³ − r_b n² + d K n − r_u K = 0.
"""

import math
from dataclasses import dataclass

from ucna_lab.solvers.compiled import Floats, compiled, inlined
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import Circuit


@dataclass(frozen=True)
class FixedPoint:
    n: float
    stable: bool


def production(circuit: Circuit, n: Floats) -> Floats:
    """T⁺(n), the production rate averaged over fast gene switching."""
    u, v = hill.shares(n, circuit.K)
    return circuit.r_u * v + circuit.r_b * u


def fixed_points(circuit: Circuit) -> tuple[FixedPoint, ...]:
    """Every fixed point, in rising order: one that is stable, or two with an unstable between."""
    low, middle, high = _roots(float(circuit.r_u), float(circuit.r_b), circuit.K, float(circuit.d))
    if math.isnan(middle):
        return (FixedPoint(high if math.isnan(low) else low, True),)
    return FixedPoint(low, True), FixedPoint(middle, False), FixedPoint(high, True)


@inlined
def _cubic(n: float, r_u: float, r_b: float, K: float, d: float) -> float:
    """−h (K + n²): zero where the drift is, and free of division."""
    return hill.power(n) * (d * n - r_b) + K * (d * n - r_u)


@inlined
def _root(a: float, b: float, r_u: float, r_b: float, K: float, d: float) -> float:
    """The root between a and b, or NaN. Bisection is geometric, as roots span many decades."""
    rises = _cubic(a, r_u, r_b, K, d) < 0
    if rises == (_cubic(b, r_u, r_b, K, d) < 0):
        return math.nan
    while b > a * (1 + 1e-15):
        middle = math.sqrt(a * b)
        a, b = (middle, b) if (_cubic(middle, r_u, r_b, K, d) < 0) == rises else (a, middle)
    return a


@compiled
def _roots(r_u: float, r_b: float, K: float, d: float) -> tuple[float, float, float]:
    """The roots before, between and after the cubic's turns, where they exist."""
    least, most, top = 1e-40, 2 * max(r_u, r_b) / d, r_b / d
    if top * top <= 3 * K:
        return _root(least, most, r_u, r_b, K, d), math.nan, math.nan
    upper = (top + math.sqrt(top * top - 3 * K)) / 3
    lower = K / (3 * upper)
    return (
        _root(least, lower, r_u, r_b, K, d),
        _root(lower, upper, r_u, r_b, K, d),
        _root(upper, most, r_u, r_b, K, d),
    )


def bistable_range_of_d(circuit: Circuit) -> tuple[float, float] | None:
    """The two saddle-node values of d, between which there are three fixed points.

    They are the extrema of T⁺(n)/n, at r_b z² + (3 r_u − r_b) z + r_u = 0 with z = n²/K,
    and exist only for r_b > 9 r_u.
    """
    r_u, r_b = circuit.r_u, circuit.r_b
    if r_b <= 9 * r_u:
        return None
    upper = (r_b - 3 * r_u + math.sqrt((r_b - r_u) * (r_b - 9 * r_u))) / (2 * r_b)
    low, high = (
        (r_u + r_b * z) / ((1 + z) * math.sqrt(z * circuit.K)) for z in (r_u / r_b / upper, upper)
    )
    return low, high


def bistability_margin(circuit: Circuit) -> float:
    """A continuous measure that is positive exactly where the rate equation is bistable."""
    if window := bistable_range_of_d(circuit):
        return min(math.log(circuit.d / window[0]), math.log(window[1] / circuit.d))
    cusp = math.sqrt(circuit.r_u * max(circuit.r_b, circuit.r_u) * 3 / circuit.K)
    return -abs(math.log(circuit.d / cusp)) - (1 - circuit.r_b / (9 * circuit.r_u))


def distance_to_bistability(circuit: Circuit) -> float | None:
    """The paper's Δd₀ = |d − d_c|/(D/τ), with d_c the nearest bistable value of d.

    It is 0 inside the bistable range, and None without degradation noise or such a range.
    """
    window = bistable_range_of_d(circuit)
    if not window or circuit.noise != "degradation" or not circuit.D_u or not circuit.tau:
        return None
    return max(window[0] - circuit.d, circuit.d - window[1], 0.0) * circuit.tau / circuit.D_u
