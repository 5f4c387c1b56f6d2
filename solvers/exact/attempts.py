"""Choosing the exact solver's truncation: how many counts to keep, and each ghost's order.

A poor choice here costs only time, since `stationary` judges each attempt by its own error.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.exact import generator
from ucna_lab.solvers.exact.checkpoints import MAX_HELD_BYTES
from ucna_lab.solvers.exact.generator import Orders
from ucna_lab.solvers.model.circuit import Circuit

MAX_BYTES = 900 * 10**6
MAX_LEVELS = 400_000
MAX_ORDER = 200
MAX_COST = 2e10
"""The most work in one attempt, which cannot be interrupted."""

_GROWTH = 1.5
_ERROR_AT_ORDER_0 = 0.5
"""Where the error's geometric fall is taken to start, in guessing the order needed."""
_CHEAP = 3e7
"""The work below which an attempt keeps far more of the tail than the tolerance needs."""
_BURST_COST = 1.5
IMPRECISE = (
    "The rates are too far apart for the exact solver, which loses precision here. "
    "Use the simulation instead."
)
_TOO_LARGE = "This scenario is too large for the exact solver. Use the simulation instead."


@dataclass(frozen=True, eq=False)
class Attempt:
    """The next truncation to try, and what the last one gave."""

    circuit: Circuit
    tolerance: float
    levels: int
    orders: Orders
    last_orders: Orders = (0, 0)
    last_errors: tuple[float, float] = (_ERROR_AT_ORDER_0, _ERROR_AT_ORDER_0)
    """The error that was put down to each ghost at `last_orders`."""
    previous: Floats | None = None
    """The last answer, if both orders have risen by half since."""
    change: float = math.inf
    """The distance between the two answers before, if they were such a step apart too."""

    @property
    def is_extrapolated(self) -> bool:
        """Whether to judge by successive answers, since the defect correction was of no use.

        With binding noise and fast switching, it can overstate the error a thousandfold.
        """
        is_useless = any(self.last_orders) and min(self.last_errors) > 0.1
        return is_useless and self.circuit.noise == "binding"

    @property
    def fits(self) -> bool:
        """Whether every level's matrix can be held at once."""
        return self._is_bounded and self.memory <= MAX_BYTES

    @property
    def is_affordable(self) -> bool:
        return self._is_bounded and self.cost <= MAX_COST

    @property
    def is_cheap(self) -> bool:
        return self.work < _CHEAP

    @property
    def _is_bounded(self) -> bool:
        return self.levels <= MAX_LEVELS and max(self.orders) <= MAX_ORDER

    @property
    def memory(self) -> int:
        """The bytes that one matrix for each level takes."""
        return 8 * self.levels * self.width**2

    @property
    def width(self) -> int:
        return 2 * len(generator.basis(self.orders)[0])

    @property
    def work(self) -> float:
        """The cost of one elimination, in units of roughly a nanosecond on a current core."""
        per_level = 700 + 8 * self.width**2 + 0.08 * self.width**3
        return self.levels * per_level * (_BURST_COST if self.circuit.burst else 1)

    @property
    def cost(self) -> float:
        """The work of `refine`, which eliminates four times the levels that it cannot hold."""
        held = min(MAX_HELD_BYTES / (self.memory * (2 if self.circuit.burst else 1)), 1)
        return self.work * (4 - 3 * held)


def first(circuit: Circuit, tolerance: float, max_work: float) -> Attempt:
    """Where to start, knowing nothing of the answer."""
    present = [variance > 0 for variance in generator.ghost_variances(circuit)]
    a, b = ((3 if all(present) else 5) * has_ghost for has_ghost in present)
    attempt = Attempt(circuit, tolerance, _first_levels(circuit), (a, b))
    if not attempt.is_affordable:
        raise UnavailableError(_TOO_LARGE)
    if _needs_high_order(attempt):
        higher = replace(attempt, orders=(12 * present[0], 12 * present[1]))
        if higher.is_cheap and higher.cost <= max_work:
            return higher
    return attempt


def _needs_high_order(attempt: Attempt) -> bool:
    """Whether one lasting ghost outweighs the intrinsic noise, so that order 5 would be wasted.

    Very strong noise has a long tail, whose length is better found at the low order.
    """
    circuit, spread = attempt.circuit, _spread(attempt.circuit)
    is_strong = spread**2 * circuit.ceiling > 3 and spread < 0.45
    is_lasting = circuit.d * circuit.tau >= 0.5
    return is_strong and is_lasting and attempt.tolerance <= 1e-4 and not all(attempt.orders)


def like(attempt: Attempt, p: Floats, orders: Orders, error: float) -> Attempt:
    """Just within the tolerance, judging by a similar answer `p` and its error at `orders`."""
    tolerance = attempt.tolerance
    levels = levels_like(p, attempt.circuit, tolerance)
    error = max(error, 1e-12)
    scale = math.log(0.65 * tolerance / _ERROR_AT_ORDER_0) / math.log(
        min(error / _ERROR_AT_ORDER_0, 0.5)
    )
    first, second = (max(math.ceil(order * min(scale, 2)), min(order, 3)) for order in orders)
    return replace(attempt, levels=levels, orders=(first, second))


def levels_like(p: Floats, circuit: Circuit, tolerance: float) -> int:
    """The counts that the circuit needs, for a tail like that of `p` and with room for any peak."""
    return int(1.06 * max(_tail_start(p, tolerance / 20), reach(circuit))) + 10


def after(
    attempt: Attempt, p: Floats, lost: float, errors: tuple[float, float], left: float
) -> Attempt:
    """The next attempt, given the errors from the edge, each ghost, and all but the edge."""
    tolerance = attempt.tolerance
    # Low orders give spurious tails, so add levels only if the cut-off mass rivals their error.
    is_short = lost > max(tolerance, min(left, 0.1) / 10) / 5
    longer = int(attempt.levels * (2 if lost > 3 * tolerance > left else _GROWTH))
    if is_short and left < 0.7 * tolerance:
        return _lengthened(attempt, longer)
    if not any(errors):  # No higher order would help.
        raise UnavailableError(IMPRECISE)
    target = min(tolerance / 2.5, max(errors) / 2)
    wanted = [_order_for(target, attempt, ghost, errors) for ghost in range(2)]
    following = replace(attempt, last_orders=attempt.orders, last_errors=errors)
    growths = (2.4, 1.7, _GROWTH, 1.3, 1.15)[all(attempt.orders) :]
    if following.is_extrapolated:
        wanted, growths = [math.inf, math.inf], (_GROWTH,)
    for growth in growths:
        first, second = (
            math.ceil(min(new, old * growth))
            for new, old in zip(wanted, attempt.orders, strict=True)
        )
        following = replace(following, orders=(first, second), levels=attempt.levels)
        negligible = tolerance / (1e4 if following.is_cheap else 50)
        levels = longer if is_short else _levels_needed(p, attempt, negligible)
        following = replace(following, levels=levels)
        if growth > 2 and following.work > 10 * _CHEAP:  # Too costly to overshoot.
            continue
        if following.is_affordable:
            return following
        if left > 100 * tolerance and growth <= _GROWTH:  # A shorter step would not get there.
            break
    raise UnavailableError(_TOO_LARGE)


def _order_for(target: float, attempt: Attempt, ghost: int, errors: tuple[float, float]) -> float:
    """The order at which a ghost's error meets the target, if it keeps falling geometrically.

    A ghost that hardly matters is lowered, to leave room for the other.
    """
    order, before, error = attempt.orders[ghost], attempt.last_orders[ghost], errors[ghost]
    if error < target / 1e3 and order <= min(attempt.orders[1 - ghost], 6):
        return min(order, 1 if error < 1e-12 else 2)
    # The other ghost's rise adds products of the two, which may be all that this one lacks.
    if error <= target or error < min(2 * target, errors[1 - ghost] / 100):
        return order
    fall = math.log(_ERROR_AT_ORDER_0 / error) / order
    if order > before:
        fall = max(
            fall, math.log(max(attempt.last_errors[ghost], error) / error) / (order - before)
        )
    return order + math.log(error / target) / max(fall, 1e-3)


def _lengthened(attempt: Attempt, levels: int) -> Attempt:
    """With this many levels, or else with a quarter more."""
    for each in (levels, int(1.25 * attempt.levels)):
        if (following := replace(attempt, levels=each)).is_affordable:
            return following
    raise UnavailableError(_TOO_LARGE)


def check_size(attempt: Attempt, matrices: int = 1) -> Attempt:
    """Refuse an attempt that does not fit, with this many matrices for each level."""
    if not attempt.fits or matrices * attempt.memory > MAX_BYTES:
        raise UnavailableError(_TOO_LARGE)
    return attempt


def raised(order: int, growth: float = _GROWTH) -> int:
    return math.ceil(order * growth)


def reach(circuit: Circuit) -> float:
    """Past both gene states' counts and bursts, so that no peak lies beyond it unseen."""
    return circuit.ceiling + 9 * math.sqrt(circuit.ceiling) + circuit.burst_reach


def _spread(circuit: Circuit) -> float:
    """Roughly how far the noise spreads the upper peak, as a share of its count."""
    if circuit.noise not in ("degradation", "production", "expression"):
        return 0.0
    D = circuit.D_b if circuit.r_b > circuit.r_u else circuit.D_u
    return math.sqrt(D * circuit.d / (1 + circuit.tau * circuit.d))


def _first_levels(circuit: Circuit) -> int:
    """The `reach`, and a guess at how far noise carries the tail."""
    return int(reach(circuit) + circuit.ceiling * min(8 * _spread(circuit), 12) + 30)


def _levels_needed(p: Floats, attempt: Attempt, negligible: float) -> int:
    """Drop counts that hold negligible mass, keeping a margin for higher orders.

    Up to the gene states' own counts even a tiny peak is kept. Beyond them there is only a tail.
    """
    peaks = min(_tail_start(p, 1e-16), reach(attempt.circuit))
    return min(len(p), int(1.05 * max(peaks, _tail_start(p, negligible))) + 30)


def _tail_start(p: Floats, mass: float) -> int:
    """The number of counts whose last twentieth would start where only `mass` lies beyond."""
    return int(np.count_nonzero(np.cumsum(np.abs(p[::-1])) > mass) / 0.95)
