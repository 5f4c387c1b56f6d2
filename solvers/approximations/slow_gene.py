"""A gene that switches slowly: how long it stays in each state.

The paper takes binding to happen at the unbound state's mean count. Two things are added here.
Binding goes as a power of the count, so noise speeds it up. And a gene that has just unbound
still has the bound state's protein around it, so it may rebind before that has decayed.
"""

import math
from typing import NamedTuple

from ucna_lab.solvers.compiled import compiled
from ucna_lab.solvers.model.circuit import Circuit

_STEPS = 40


class Dwelling(NamedTuple):
    """`error` is the share of the cells that a mixture of two frozen genes is expected to miss."""

    bound_share: float
    error: float


def dwelling(circuit: Circuit) -> Dwelling:
    """The mean time unbound is ∫ exp(−∫ b dt) dt, for the binding rate b as the count relaxes."""
    c = circuit
    low, high, gap = c.r_u / c.d, c.r_b / c.d, abs(c.r_b - c.r_u) / c.d
    unbound, bound = (_extrinsic_variance(c, D) for D in (c.D_u, c.D_b))
    sd_low, sd_high = math.sqrt(1 + low + unbound * low**2), math.sqrt(1 + high + bound * high**2)
    # Noise on degradation also raises the mean count, by the same share as its variance.
    pairs = 1 + unbound * (3 if c.noise == "degradation" else 1)
    transit = math.log1p(2 * gap / (sd_low + sd_high))
    free, early, escapes = _time_unbound(pairs * c.s_b / c.omega**2 / c.d, high + 2, low, transit)
    held = c.d / c.s_u
    share = held / (held + free)

    # After each switch the count is on its way. Even a brief visit leaves a bump that must decay.
    visits = max(early, min(0.5 * early * gap / sd_high, transit + 1))
    visits += escapes * max(min(held, transit), min(0.5 * held * gap / sd_low, transit))
    error = visits / (held + free)
    if c.is_noisy and c.tau:
        # A ghost that outlasts the gene's states decides which of them the gene is in.
        balance, memory = share * (1 - share), c.tau * c.d
        size = math.sqrt(max(c.D_u, c.D_b) / c.tau)
        error += balance * size * memory / (memory + balance * (held + free))
        if c.noise == "binding":  # With no molecules, it locks the gene in one of them.
            for D, other, stay in ((c.D_b, share, held), (c.D_u, 1 - share, free)):
                error += other * math.exp(-c.tau / D) * min(D * c.d / stay, 1) if D else 0.0
    return Dwelling(share, error)


def _extrinsic_variance(circuit: Circuit, D: float) -> float:
    """What the noise adds to the squared coefficient of variation of a gene that stays put."""
    if circuit.noise == "binding":
        return 0.0
    return D * circuit.d / (1 + circuit.tau * circuit.d)


@compiled
def _time_unbound(
    binding: float, start: float, end: float, transit: float
) -> tuple[float, float, float]:
    """The mean time unbound, its part before `transit`, and the chance to outlast that.

    Time is in protein lifetimes. The count relaxes from `start` to `end`.
    """
    t, later = 0.0, min(0.01, 0.1 / (binding * start * start))
    growth = (16 / later) ** (1 / _STEPS)
    survival, total, early, escapes = 1.0, 0.0, 0.0, 1.0
    for _ in range(_STEPS):
        n = end + (start - end) * math.exp(-(t + later) / 2)
        rate = binding * n * n
        bound = -survival * math.expm1(-rate * (later - t))
        survival, total = survival - bound, total + bound / rate
        if later <= transit:
            early, escapes = total, survival
        t, later = later, later * growth
    return total + survival / (binding * end * end), early, escapes
