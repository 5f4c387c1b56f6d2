"""The deterministic rate equation dn/dt = h(n): its fixed points, and when it has three.

h = 0 is the cubic d n³ − r_b n² + d K n − r_u K = 0.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from scipy.optimize import brentq

from solvers.circuit import Circuit
from solvers.compiled import Floats


@dataclass(frozen=True)
class FixedPoint:
    n: float
    stable: bool


def production(circuit: Circuit, n: Floats) -> Floats:
    """T⁺(n), the production rate averaged over fast gene switching."""
    return (circuit.r_u * circuit.K + circuit.r_b * n**2) / (circuit.K + n**2)


def fixed_points(circuit: Circuit) -> tuple[FixedPoint, ...]:
    """Every fixed point, in rising order. There is at most one between turns of the cubic."""
    d, r_u, r_b, K = circuit.d, circuit.r_u, circuit.r_b, circuit.K

    def cubic(n: float) -> float:
        return n * n * (d * n - r_b) + K * (d * n - r_u)

    marks = [0.0, *_turns(circuit), 2 * circuit.ceiling]
    return tuple(
        FixedPoint(brentq(cubic, a, b, xtol=1e-300, maxiter=500), stable=cubic(a) < 0)
        for a, b in pairwise(marks)
        if (cubic(a) < 0) != (cubic(b) < 0)
    )


def _turns(circuit: Circuit) -> tuple[float, ...]:
    top, K = circuit.r_b / circuit.d, circuit.K
    if top**2 <= 3 * K:
        return ()
    upper = (top + math.sqrt(top**2 - 3 * K)) / 3
    return K / (3 * upper), upper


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
