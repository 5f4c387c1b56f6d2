"""The stationary distribution of the full master equation: gene, protein and ghosts.

It holds at any switching speed. Two things are truncated, the protein count and the ghosts'
polynomial order, and both grow until the estimated error is within the tolerance. A scenario that
would pass the size limit first is refused, so an unconverged answer is never returned.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.distribution import Distribution, moments
from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.exact import block_tridiagonal as elimination
from ucna_lab.solvers.exact import generator
from ucna_lab.solvers.exact.generator import Orders
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.peaks import MIN_MASS, Mode, find_modes

MAX_BYTES = 900 * 10**6
MAX_LEVELS = 400_000
MAX_ORDER = 200

_GROWTH = 1.5
_STIFF = 1e8
_BURST_COST = 1.5
_IMPRECISE = (
    "The rates are too far apart for the exact solver, which loses precision here. "
    "Use the simulation instead."
)
_TOO_LARGE = (
    "This scenario is too large for the exact solver, which may use "
    f"{MAX_BYTES // 10**6} MB. Use the simulation instead."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Exact(Distribution):
    """The stationary distribution of the full master equation, with the evidence for its accuracy.

    `p[n]` is the probability of n free proteins. No approximation is made but two truncations: of
    the protein count, and of each ghost's expansion in Charlier polynomials.

    Attributes:
        error: The estimated total variation distance from the untruncated answer. The probability
            of any set of counts is off by about this at most.
        edge_mass: The probability in the last twentieth of the counts kept.
        orders: The highest polynomial degree kept for each ghost, or 0 for an absent one.

    A gene that makes protein equally fast in both states has the Poisson mean r/d:

    >>> answer = exact(Circuit("none", r_u=20, r_b=20, s_u=1e-3, s_b=1e-3, d=1, omega=20))
    >>> round(answer.mean, 2), answer.error < 1e-4, answer.orders
    (20.0, True, (0, 0))
    """

    error: float
    edge_mass: float
    orders: Orders

    def modes_above(self, least_mass: float) -> tuple[Mode, ...]:
        """The peaks at another threshold. Bumps within the truncation error are not peaks."""
        return find_modes(self.p, 0.0, least_mass, self.error * np.abs(self.p))


@dataclass(frozen=True, eq=False)
class Attempt:
    """The next truncation to try, and what the last one gave."""

    circuit: Circuit
    tolerance: float
    levels: int
    orders: Orders
    previous: Floats | None = None
    change: float = math.inf
    """The distance between the last two answers."""
    is_reduced_step: bool = False
    """The orders rose by less than usual, to stay within the size limit."""

    @property
    def fits(self) -> bool:
        is_bounded = self.levels <= MAX_LEVELS and max(self.orders) <= MAX_ORDER
        return is_bounded and self.memory <= MAX_BYTES

    @property
    def memory(self) -> int:
        """The bytes that one matrix for each level takes."""
        return 8 * self.levels * self.width**2

    @property
    def width(self) -> int:
        return 2 * len(generator.basis(self.orders)[0])

    @property
    def work(self) -> float:
        """The cost of this attempt, in units of roughly a nanosecond on a current core."""
        per_level = 700 + 8 * self.width**2 + 0.08 * self.width**3
        return self.levels * per_level * (_BURST_COST if self.circuit.burst else 1)


def default_tolerance(circuit: Circuit) -> float:
    """Two ghosts cost far more than one, so they are held to less."""
    return 1e-3 if all(generator.ghost_variances(circuit)) else 1e-4


def exact(
    circuit: Circuit,
    tolerance: float | None = None,
    max_work: float = math.inf,
    near: Exact | None = None,
) -> Exact:
    """Solve to `tolerance`. Raises `UnavailableError` rather than do more than `max_work`."""
    outcome: Attempt | Exact = begin(circuit, tolerance)
    while isinstance(outcome, Attempt):
        max_work -= outcome.work
        if max_work < 0:
            raise UnavailableError("The exact solver needs more work here than one request may do.")
        outcome = refine(outcome)
    return outcome


def begin(circuit: Circuit, tolerance: float | None = None) -> Attempt:
    """The first attempt. Refuses at once what has no room for three, the usual minimum."""
    if circuit.is_white:
        raise UnavailableError(
            "White noise (τ = 0) has no ghost species, so there is no exact answer. Set τ above 0."
        )
    present = [variance > 0 for variance in generator.ghost_variances(circuit)]
    first, second = ((3 if all(present) else 5) * has_ghost for has_ghost in present)
    attempt = Attempt(
        circuit, tolerance or default_tolerance(circuit), _first_levels(circuit), (first, second)
    )
    check_size(replace(attempt, orders=(raised(raised(first)), raised(raised(second)))))
    return attempt


def refine(attempt: Attempt) -> Attempt | Exact:
    """Make one attempt, and return the answer or the next attempt."""
    chain = generator.build(attempt.circuit, attempt.levels, attempt.orders)
    state = elimination.stationary(chain, elimination.sojourns(chain, True))
    p = generator.free_counts(state, attempt.circuit.hill)
    if not np.isfinite(p).all():
        raise UnavailableError(_IMPRECISE)

    edge_mass, lost = edge(p)
    if attempt.circuit.burst:
        lost += _missed_binding(chain, state)
    change = _distance(p, attempt.previous) if any(attempt.orders) else 0.0
    left = _remaining(change, attempt) - 2 * float(p[p < 0].sum())
    # Low orders give spurious tails, so add levels only if the cut-off mass rivals their error.
    if lost > max(attempt.tolerance, min(left, 0.1)) / 5:
        return check_size(replace(attempt, levels=int(attempt.levels * 1.5)))
    error = lost + left + 1e-12
    if error <= attempt.tolerance:
        round_off = _round_off(attempt, p)
        if not round_off < attempt.tolerance / 2:
            raise UnavailableError(_IMPRECISE)
        error += round_off
    if error <= attempt.tolerance:
        return answer_from(p, error, edge_mass, attempt.orders)
    following = replace(attempt, levels=_levels_needed(p, attempt), previous=p, change=change)
    whole_step = replace(
        following, orders=_next_orders(attempt, state, _GROWTH), is_reduced_step=False
    )
    if whole_step.fits:
        return whole_step
    return check_size(
        replace(following, orders=_next_orders(attempt, state, 1.2), is_reduced_step=True)
    )


def _first_levels(circuit: Circuit) -> int:
    """Past both gene states' counts and bursts, so that no peak lies beyond the edge unseen."""
    top, spread = circuit.ceiling, 0.0
    if circuit.noise in ("degradation", "production", "expression"):
        D = circuit.D_b if circuit.r_b > circuit.r_u else circuit.D_u
        spread = math.sqrt(D * circuit.d / (1 + circuit.tau * circuit.d))
    return int(top * (1 + min(8 * spread, 12)) + 9 * math.sqrt(top) + circuit.burst_reach + 30)


def check_size(attempt: Attempt, matrices: int = 1) -> Attempt:
    """Refuse an attempt that does not fit, with this many matrices for each level."""
    if not attempt.fits or matrices * attempt.memory > MAX_BYTES:
        raise UnavailableError(_TOO_LARGE)
    return attempt


def edge(p: Floats) -> tuple[float, float]:
    """The mass in the last twentieth of the counts, and an estimate of what the edge cuts off."""
    span = max(len(p) // 20, 3)
    before, last = (float(np.abs(part).sum()) for part in (p[-2 * span : -span], p[-span:]))
    ratio = min(last / before, 0.99) if before else 0.0
    return last, last / (1 - ratio)


def _missed_binding(chain: elimination.Chain, state: Floats) -> float:
    """The mass that is in the wrong gene state, since bursts past the edge would have bound it.

    Binding grows as n^hill, so a burst's tail does more of it than its mass suggests. Missing a
    share δ of all binding moves a slow gene's two masses by δ times their product.
    """
    unbound, bound = np.abs(state[:, :: len(chain.decay)]).T
    binding = chain.switch.rate[:, 0] * unbound
    return edge(binding / max(binding.sum(), 1e-300))[1] * float(unbound.sum() * bound.sum())


def _round_off(attempt: Attempt, p: Floats) -> float:
    """The rounding error of very fast switching, from solving again in other units of time.

    A change of units leaves the true answer the same, so any difference is rounding.
    """
    c = attempt.circuit
    if (c.s_u + c.s_b * (attempt.levels / c.omega) ** c.hill) * max(c.tau, 1 / c.d) < _STIFF:
        return 0.0
    rates, times = ("r_u", "r_b", "s_u", "s_b", "d"), ("D_u", "D_b", "tau")
    distances = []
    for unit in (0.6, 0.85):
        scaled = {key: getattr(c, key) * unit for key in rates}
        scaled |= {key: getattr(c, key) / unit for key in times}
        again = generator.truncated(c._replace(**scaled), attempt.levels, attempt.orders)
        distances.append(_distance(p, again))
    return 3 * float(np.max(distances))


def _levels_needed(p: Floats, attempt: Attempt) -> int:
    """Drop counts that hold negligible mass, keeping a margin for higher orders.

    Up to the gene states' own counts even a tiny peak is kept. Beyond them there is only a tail.
    """
    beyond, top = np.cumsum(np.abs(p[::-1])), attempt.circuit.ceiling
    reach = top + 9 * math.sqrt(top) + attempt.circuit.burst_reach
    peaks = min(int(np.count_nonzero(beyond > 1e-16)), reach)
    tail = int(np.count_nonzero(beyond > attempt.tolerance / 1e4))
    return min(len(p), int(1.1 * max(peaks, tail)) + 30)


def _distance(p: Floats, previous: Floats | None) -> float:
    if previous is None:
        return math.inf
    size = min(len(p), len(previous))
    rest = np.abs(p[size:]).sum() + np.abs(previous[size:]).sum()
    return float(np.abs(p[:size] - previous[:size]).sum() + rest) / 2


def _remaining(change: float, attempt: Attempt) -> float:
    """The error left after this change, if changes keep shrinking as they just did.

    That is a geometric series, doubled for safety. Two ghosts converge less regularly, because
    their orders do not rise together, so their estimate has a higher floor.
    """
    if change < attempt.tolerance / 100 and not all(attempt.orders):
        return change
    if math.isinf(attempt.change):
        return math.inf
    if attempt.is_reduced_step:  # A reduced step removes only about half of the error.
        return max(1.5 * change, attempt.change / 10)
    ratio = change / max(attempt.change, 1e-300)
    factor = 2 * ratio / (1 - ratio) if ratio < 1 / 3 else min(3 * ratio, 10)
    if all(attempt.orders):
        return max(change * max(factor, 0.5), attempt.tolerance / 5)
    return change * max(factor, 0.1)


def raised(order: int, growth: float = _GROWTH) -> int:
    return math.ceil(order * growth)


def _next_orders(attempt: Attempt, state: Floats, growth: float) -> Orders:
    """Raise each ghost's order by how much its highest polynomial still carries."""
    degrees = generator.basis(attempt.orders)[0]
    size = len(degrees)
    carried = np.abs(state[:, :size] + state[:, size:]).sum(axis=0)
    tops = [
        float(carried[degrees[:, ghost] == order].sum()) if order else 0.0
        for ghost, order in enumerate(attempt.orders)
    ]
    leading = 0.0 if attempt.circuit.noise == "binding" else 0.2 * max(tops)
    first, second = (
        raised(order, growth) if top >= leading else order + (top > attempt.tolerance / 10)
        for order, top in zip(attempt.orders, tops, strict=True)
    )
    return first, second


def answer_from(p: Floats, error: float, edge_mass: float, orders: Orders) -> Exact:
    """A truncation's distribution as a result, with its moments and peaks."""
    mean, variance = moments(p)
    answer = Exact(
        p=p,
        tail_mass=0.0,
        mean=mean,
        variance=variance,
        modes=(),
        error=error,
        edge_mass=edge_mass,
        orders=orders,
    )
    return replace(answer, modes=answer.modes_above(MIN_MASS))
