"""A gene that switches slowly: how long it stays in each state.

The paper takes binding to happen at the unbound state's mean count. Two things are added here.
Binding goes as a power of the count, so noise speeds it up. And a gene that has just unbound
still has the bound state's protein around it, so it may rebind before that has decayed.
Bursts add to both: they raise the moments of the count, and spread the count at unbinding.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucna_lab.solvers.approximations import batch
from ucna_lab.solvers.approximations.batch import Rates
from ucna_lab.solvers.compiled import Floats, compiled, inlined
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import Circuit

_STEPS = 40
_RARE_ESCAPE = 0.1
_NORMAL_NODES = (-2.856970, -1.355626, 0.0, 1.355626, 2.856970)
_NORMAL_WEIGHTS = (0.011257, 0.222076, 0.533334, 0.222076, 0.011257)
"""Gauss's rule for a mean over the standard normal distribution."""


class Dwelling(NamedTuple):
    """`error` is the share of the cells that a mixture of two frozen genes is expected to miss."""

    bound_share: float
    error: float


def dwelling(circuit: Circuit) -> Dwelling:
    """The mean time unbound is ∫ exp(−∫ b dt) dt, for the binding rate b as the count relaxes."""
    return Dwelling(*dwellings([circuit])[:, 0].tolist())


def dwellings(circuits: Sequence[Circuit]) -> Floats:
    """A row for each field of `Dwelling`, with a column for each circuit."""
    return batch.as_batch(circuits).derived(_dwellings)


@compiled
def _dwellings(table: Floats) -> Floats:
    found = np.empty((2, len(table)))
    for index in range(len(table)):
        found[0, index], found[1, index] = _dwelling(batch.from_row(table[index]))
    return found


@compiled
def _dwelling(c: Rates) -> tuple[float, float]:
    low, high, gap = c.r_u / c.d, c.r_b / c.d, abs(c.r_b - c.r_u) / c.d
    unbound, bound = _extrinsic_variance(c, c.D_u), _extrinsic_variance(c, c.D_b)
    sd_low = math.sqrt(1 + (1 + c.burst) * low + unbound * low**2)
    sd_high = math.sqrt(1 + (1 + c.burst) * high + bound * high**2)
    # Noise on degradation also raises the mean count, by the same share as its variance.
    speed_up = _moment(1.0, unbound, c.hill) + c.on_degradation * c.hill * unbound
    binding = speed_up * c.s_b / hill.power(c.omega, c.hill) / c.d
    transit = math.log1p(2 * gap / (sd_low + sd_high))
    free, early, escapes = _mean_time_unbound(c, binding, c.burst, transit)
    held = c.d / c.s_u
    share = held / (held + free)

    # After each switch the count is on its way. Even a brief visit leaves a bump that must decay.
    visits = max(early, min(0.5 * early * gap / sd_high, transit + 1))
    visits += escapes * max(min(held, transit), min(0.5 * held * gap / sd_low, transit))
    error = visits / (held + free)
    # Where rebinding is nearly certain, the rare cell that unbinds with few proteins decides.
    if escapes < _RARE_ESCAPE:
        longer = _mean_time_unbound(c, binding, 1 + c.burst + bound * high, transit)[0]
        error += abs(held / (held + longer) - share)
    if c.burst and c.hill:
        # Binding that waits for a burst is slower than its mean rate says.
        mean = _moment(low, c.burst, c.hill)
        relative_variance = _moment(low + c.hill * c.burst, c.burst, c.hill) / mean - 1
        delay = min(relative_variance / c.hill, c.burst / low + 1) * escapes
        error += share * delay / (held + free + delay)
    if max(c.D_u, c.D_b) > 0 and c.tau > 0:
        # A ghost that outlasts the gene's states decides which of them the gene is in.
        balance, memory = share * (1 - share), c.tau * c.d
        size = math.sqrt(max(c.D_u, c.D_b) / c.tau)
        error += balance * size * memory / (memory + balance * (held + free))
        if c.on_binding:  # With no molecules, it locks the gene in one of them.
            for D, other, stay in ((c.D_b, share, held), (c.D_u, 1 - share, free)):
                error += other * math.exp(-c.tau / D) * min(D * c.d / stay, 1) if D else 0.0
            wait = 1 / (binding * _moment(low, c.burst, c.hill))
            longer = free + (_escapes_in_lulls(c, escapes) - escapes) * wait
            error += abs(held / (held + longer) - share)
    return share, error


@inlined
def _escapes_in_lulls(c: Rates, escapes: float) -> float:
    """The chance not to rebind, when the binding rate is noisy and may be low just then.

    It is the mean of exp(−hazard · x), over a Poisson multiplier x with the variance that the
    ghost has across the time in which rebinding happens.
    """
    hazard, window = -math.log(max(escapes, 1e-300)), 1 / max(c.hill, 1.0)
    variance = c.D_b * c.d / (c.tau * c.d + window / 2) + 1e-12
    return math.exp(math.expm1(-variance * hazard) / variance)


@inlined
def _extrinsic_variance(c: Rates, D: float) -> float:
    """What the noise adds to the squared coefficient of variation of a gene that stays put."""
    return 0.0 if c.on_binding else D * c.d / (1 + c.tau * c.d)


@compiled
def _moment(mean: float, scale: float, order: float) -> float:
    """A moment of a gamma distribution, which is a factorial moment of the negative binomial."""
    product = 1.0
    for j in range(int(order)):
        product *= mean + j * scale
    return product


@compiled
def _mean_time_unbound(
    c: Rates, binding: float, fano: float, transit: float
) -> tuple[float, float, float]:
    """`_time_unbound`, averaged over counts at unbinding whose variance over mean is `fano`.

    Those follow a gamma distribution, whose cube root is nearly normal (Wilson and Hilferty 1931).
    """
    high = c.r_b / c.d
    if fano * c.hill * high == 0:
        return _time_unbound(c, binding, high + c.hill, transit)
    variance = fano / (9 * high)
    total = early = escapes = 0.0
    for k in range(len(_NORMAL_NODES)):
        root = max(1 - variance + _NORMAL_NODES[k] * math.sqrt(variance), 0.0)
        one = _time_unbound(c, binding, high * root**3 + c.hill, transit)
        weight = _NORMAL_WEIGHTS[k]
        total, early = total + weight * one[0], early + weight * one[1]
        escapes += weight * one[2]
    return total, early, escapes


@compiled
def _time_unbound(
    c: Rates, binding: float, start: float, transit: float
) -> tuple[float, float, float]:
    """The mean time unbound, its part before `transit`, and the chance to outlast that.

    Time is in protein lifetimes. The count relaxes from `start` to the unbound state's mean.
    """
    end = c.r_u / c.d
    t, later = 0.0, min(0.01, 0.1 / (binding * hill.power(start, c.hill)))
    growth = (16 / later) ** (1 / _STEPS)
    survival, total, early, escapes = 1.0, 0.0, 0.0, 1.0
    for _ in range(_STEPS):
        left = math.exp(-(t + later) / 2)
        n = end + (start - end) * left
        rate = binding * _moment(n, c.burst * (1 - left * left) * end / n, c.hill)
        bound = -survival * math.expm1(-rate * (later - t))
        survival, total = survival - bound, total + bound / rate
        if later <= transit:
            early, escapes = total, survival
        t, later = later, later * growth
    return total + survival / (binding * _moment(end, c.burst, c.hill)), early, escapes
