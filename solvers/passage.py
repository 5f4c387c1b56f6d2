"""Switching times: how long a cell at one peak takes, on average, to reach the other.

The clock starts when the total protein count (free, plus 2 if bound) is at one peak, with the gene
and the ghosts distributed as they are at that count in the stationary state. It stops when the
total count first equals the other peak's.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers import levels, master_equation
from solvers.blas import one_thread
from solvers.circuit import Circuit
from solvers.errors import UnavailableError
from solvers.exact import Attempt, Exact, check_size, raised
from solvers.levels import Chain
from solvers.master_equation import Orders
from solvers.peaks import LEAST_MASS

TOLERANCE = 0.02
"""The ghosts' orders rise until neither time changes by more than this share."""


class SwitchingTimes(NamedTuple):
    """`up` is the mean time in seconds from the peak at `low` to that at `high`, `down` back."""

    low: int
    high: int
    up: float
    down: float


def switching_times(
    circuit: Circuit, answer: Exact, least_mass: float = LEAST_MASS, most_work: float = math.inf
) -> SwitchingTimes | None:
    """Between the two heaviest peaks of the circuit's exact `answer`, or None if it has one."""
    modes = answer.modes_above(least_mass)
    if len(modes) < 2:
        return None
    low, high = sorted(mode.n for mode in sorted(modes, key=lambda mode: mode.mass)[-2:])
    # The answer's own orders have converged for the distribution, so start one step below them.
    first, second = (math.ceil(order / 1.5) for order in answer.orders)
    attempt, before = Attempt(circuit, TOLERANCE, len(answer.p), (first, second)), (0.0, 0.0)
    while (most_work := most_work - 2 * check_size(attempt).work) > 0:
        with one_thread():
            times = _times(circuit, attempt.levels, attempt.orders, low, high)
        if min(times) > 0 and (not any(attempt.orders) or np.allclose(before, times, TOLERANCE, 0)):
            return SwitchingTimes(low, high, *times)
        if not any(attempt.orders):
            break
        first, second = map(raised, attempt.orders)
        attempt, before = Attempt(circuit, TOLERANCE, attempt.levels, (first, second)), times
    raise UnavailableError("The switching times did not converge within the work allowed.")


def _part(chain: Chain, kept: slice, *, upwards: bool) -> Chain:
    """Some levels of the chain, as an open chain that is left by stepping back off its first."""
    made, lost, switch = (
        move._replace(rate=np.ascontiguousarray(move.rate[kept])) for move in chain[:3]
    )
    return (
        Chain(lost, made, switch, chain.decay)
        if upwards
        else Chain(made, lost, switch, chain.decay)
    )


def _times(circuit: Circuit, size: int, orders: Orders, low: int, high: int) -> tuple[float, float]:
    chain = master_equation.build(circuit, size, orders)
    state = levels.stationary(chain, levels.sojourns(chain, True))
    below = _part(chain, slice(high - 1, None, -1), upwards=True)
    above = _part(chain, slice(low + 1, None), upwards=False)
    up, down = (
        levels.time_to_leave(part, levels.sojourns(part, False), high - low - 1, state[start])
        / state[start, :: len(chain.decay)].sum()
        for part, start in ((below, low), (above, high))
    )
    return float(up), float(down)
