"""The stationary distribution of the full master equation: gene, protein and ghosts.

It holds at any switching speed. Two things are truncated, the protein count and the ghosts'
polynomial order, and both grow until the estimated error is within the tolerance. A scenario that
would pass the size limit first is refused, so an unconverged answer is never returned.

An attempt estimates its own error (see `defect`), so an answer is as good however its truncation
was found.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.distribution import Distribution, moments
from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.exact import block_tridiagonal as elimination
from ucna_lab.solvers.exact import defect, generator
from ucna_lab.solvers.exact.checkpoints import MAX_HELD_BYTES
from ucna_lab.solvers.exact.generator import Orders
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.peaks import MIN_MASS, Mode, find_modes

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
_STIFF = 1e8
_BURST_COST = 1.5
_IMPRECISE = (
    "The rates are too far apart for the exact solver, which loses precision here. "
    "Use the simulation instead."
)
_TOO_LARGE = "This scenario is too large for the exact solver. Use the simulation instead."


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


def default_tolerance(circuit: Circuit) -> float:
    """Two ghosts cost far more than one, so they are held to less."""
    return 1e-3 if all(generator.ghost_variances(circuit)) else 1e-4


def exact(
    circuit: Circuit,
    tolerance: float | None = None,
    max_work: float = math.inf,
    near: Exact | None = None,
) -> Exact:
    """The stationary distribution of the full master equation.

    Args:
        circuit: The gene and its noise.
        tolerance: The largest total variation error, by default 10⁻⁴, or 10⁻³ with two ghosts.
        max_work: Raises `UnavailableError` rather than do more, in the units of `Attempt.work`.
        near: The answer for a similar circuit, such as the last one in a drag. It suggests the
            first truncation to try. The error is estimated afresh, so a bad hint costs only time.

    Returns:
        The distribution, with its estimated error and its truncation.

    >>> gene = Circuit("degradation", 20, 20, 1, 1, 1, 20, 0.05, 0.05, 1)
    >>> round(exact(gene._replace(r_u=21), near=exact(gene)).mean)
    21
    """
    outcome: Attempt | Exact = begin(circuit, tolerance, near, max_work)
    while isinstance(outcome, Attempt):
        max_work -= outcome.cost
        if max_work < 0:
            raise UnavailableError("The exact solver needs more work here than one request may do.")
        outcome = refine(outcome)
    return outcome


def begin(
    circuit: Circuit,
    tolerance: float | None = None,
    near: Exact | None = None,
    max_work: float = math.inf,
) -> Attempt:
    """The first attempt: the one `near` suggests, if that is plausible and within `max_work`."""
    if circuit.is_white:
        raise UnavailableError(
            "White noise (τ = 0) has no ghost species, so there is no exact answer. Set τ above 0."
        )
    present = [variance > 0 for variance in generator.ghost_variances(circuit)]
    first, second = ((3 if all(present) else 5) * has_ghost for has_ghost in present)
    attempt = Attempt(
        circuit, tolerance or default_tolerance(circuit), _first_levels(circuit), (first, second)
    )
    if not attempt.is_affordable:
        raise UnavailableError(_TOO_LARGE)
    if _needs_high_order(attempt) and (higher := _raised_to(attempt, 12)).work < _CHEAP:
        attempt = higher if higher.cost <= max_work else attempt
    takes_hints = any(present) and circuit.noise != "binding"  # See `is_extrapolated`.
    if near is not None and takes_hints and present == [order > 0 for order in near.orders]:
        hinted = _like(near, attempt)
        is_similar = near.mean / 2 < _reach(circuit) < 1.5 * len(near.p) or hinted.work < _CHEAP
        if is_similar and hinted.is_affordable and hinted.cost <= max_work:
            return hinted
    return attempt


def _needs_high_order(attempt: Attempt) -> bool:
    """Whether one lasting ghost outweighs the intrinsic noise, so that order 5 would be wasted.

    Very strong noise has a long tail, whose length is better found at the low order.
    """
    circuit, spread = attempt.circuit, _spread(attempt.circuit)
    is_strong = spread**2 * circuit.ceiling > 3 and spread < 0.45
    is_lasting = circuit.d * circuit.tau >= 0.5
    return is_strong and is_lasting and attempt.tolerance <= 1e-4 and not all(attempt.orders)


def _raised_to(attempt: Attempt, order: int) -> Attempt:
    first, second = (order if each else 0 for each in attempt.orders)
    return replace(attempt, orders=(first, second))


def refine(attempt: Attempt) -> Attempt | Exact:
    """Make one attempt, and return the answer or the next attempt."""
    circuit, tolerance = attempt.circuit, attempt.tolerance
    chain, state, changes = defect.solved(
        circuit, attempt.levels, attempt.orders, not attempt.is_extrapolated
    )
    p = generator.free_counts(state, circuit.hill)
    if not np.isfinite(p).all():
        raise UnavailableError(_IMPRECISE)

    lost = _cut_off(p) + _missed_binding(chain, state)
    safety = _safety(circuit)
    first, second, both = (safety * _size(each) for each in (*changes, changes[0] + changes[1]))
    change = _distance(p, attempt.previous)
    if attempt.is_extrapolated:
        both = _extrapolated(change, attempt)
    left = max(both, first, second, -2 * float(p[p < 0].sum()))
    error = lost + left + 1e-12
    is_within = error <= tolerance and lost <= tolerance / 3
    if is_within or max(first, second) > max(attempt.last_errors) or change > attempt.change:
        round_off = _round_off(attempt, p)
        if not round_off < max(tolerance / 2, 0 if is_within else left / 10):
            raise UnavailableError(_IMPRECISE)
        error += round_off
    if is_within and error <= tolerance:
        return answer_from(p, error, edge(p)[0], attempt.orders)
    scale = left / max(first, second, 1e-300)
    errors = attempt.last_errors if attempt.is_extrapolated else (first * scale, second * scale)
    following = _following(attempt, p, lost, errors, error - lost)
    if following.orders == attempt.orders:
        return following
    is_whole_step = following.orders == tuple(map(raised, attempt.orders))
    return replace(following, previous=p if is_whole_step else None, change=change)


def _like(near: Exact, attempt: Attempt) -> Attempt:
    """The truncation that would put `near` just within the tolerance, with room for any peak."""
    tolerance = attempt.tolerance
    levels = levels_like(near, attempt.circuit, tolerance)
    error = max(near.error - _cut_off(near.p), 1e-12)
    scale = math.log(0.65 * tolerance / _ERROR_AT_ORDER_0) / math.log(
        min(error / _ERROR_AT_ORDER_0, 0.5)
    )
    first, second = (max(math.ceil(order * min(scale, 2)), min(order, 3)) for order in near.orders)
    return replace(attempt, levels=levels, orders=(first, second))


def levels_like(near: Exact, circuit: Circuit, tolerance: float) -> int:
    """The counts that the circuit needs, if its tail is like that of `near`."""
    return int(1.06 * max(_tail_start(near.p, tolerance / 20), _reach(circuit))) + 10


def _following(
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
        raise UnavailableError(_IMPRECISE)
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
        negligible = tolerance / (1e4 if following.work < _CHEAP else 50)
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


def _safety(circuit: Circuit) -> float:
    """The stated error over the defect correction's size, as `benchmarks/exact_error.py` tests it.

    One step of correction sees too little of a slow ghost with few molecules.
    """
    variances = generator.ghost_variances(circuit)
    comb = min(5 * max(variances), 3) * min(circuit.d * circuit.tau / 20, 1)
    return (3 if all(variances) else 2) * (1 + comb)


def _size(change: Floats) -> float:
    """The total variation of a change in p, which is at most 1."""
    size = float(np.abs(change).sum()) / 2
    return size if size < 1 else 1.0


def _reach(circuit: Circuit) -> float:
    """Past both gene states' counts and bursts, so that no peak lies beyond it unseen."""
    return circuit.ceiling + 9 * math.sqrt(circuit.ceiling) + circuit.burst_reach


def _spread(circuit: Circuit) -> float:
    """Roughly how far the noise spreads the upper peak, as a share of its count."""
    if circuit.noise not in ("degradation", "production", "expression"):
        return 0.0
    D = circuit.D_b if circuit.r_b > circuit.r_u else circuit.D_u
    return math.sqrt(D * circuit.d / (1 + circuit.tau * circuit.d))


def _first_levels(circuit: Circuit) -> int:
    """The `_reach`, and a guess at how far noise carries the tail."""
    return int(_reach(circuit) + circuit.ceiling * min(8 * _spread(circuit), 12) + 30)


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


def _cut_off(p: Floats) -> float:
    """Like `edge`'s estimate, but it does not take mass piled against the edge for a rising tail.

    A slow ghost drives counts into the edge, and the pile there is about what would lie beyond.
    """
    span = max(len(p) // 20, 3)
    last, lost = edge(p)
    return min(lost, 3 * last + edge(p[:-span])[1])


def _missed_binding(chain: elimination.Chain, state: Floats) -> float:
    """The mass that is in the wrong gene state, since counts past the edge would have bound it.

    Binding grows as n^hill, so the tail does more of it than its mass suggests. Missing a
    share δ of all binding moves a slow gene's two masses by δ times their product.
    """
    unbound, bound = np.abs(state[:, :: len(chain.decay)]).T
    binding = chain.switch.rate[:, 0] * unbound
    return _cut_off(binding / max(binding.sum(), 1e-300)) * float(unbound.sum() * bound.sum())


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


def _levels_needed(p: Floats, attempt: Attempt, negligible: float) -> int:
    """Drop counts that hold negligible mass, keeping a margin for higher orders.

    Up to the gene states' own counts even a tiny peak is kept. Beyond them there is only a tail.
    """
    peaks = min(_tail_start(p, 1e-16), _reach(attempt.circuit))
    return min(len(p), int(1.05 * max(peaks, _tail_start(p, negligible))) + 30)


def _tail_start(p: Floats, mass: float) -> int:
    """The number of counts whose last twentieth would start where only `mass` lies beyond."""
    return int(np.count_nonzero(np.cumsum(np.abs(p[::-1])) > mass) / 0.95)


def _distance(p: Floats, previous: Floats | None) -> float:
    if previous is None:
        return math.inf
    size = min(len(p), len(previous))
    rest = np.abs(p[size:]).sum() + np.abs(previous[size:]).sum()
    return float(np.abs(p[:size] - previous[:size]).sum() + rest) / 2


def _extrapolated(change: float, attempt: Attempt) -> float:
    """The error left if changes keep shrinking as they just did: a geometric series, doubled."""
    if math.isinf(attempt.change):
        return 1.0
    ratio = change / max(attempt.change, 1e-300)
    factor = 2 * ratio / (1 - ratio) if ratio < 1 / 3 else min(3 * ratio, 10)
    return max(change * max(factor, 0.5), attempt.tolerance / 5)


def raised(order: int, growth: float = _GROWTH) -> int:
    return math.ceil(order * growth)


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
