"""The Langevin equation dn/dt = h + F η + g₂ Γ, as one formula for all kinds of noise.

With v = 1 − u, the kinds differ only in the coefficients of

    F² = flat + linear n² + unbound v² + bound u² + mixed u² v²
    n F′/F = α n⁴/(M + n⁴) − β u

The second line is derived, not divided, so it holds in the limit where F vanishes.
"""

from typing import NamedTuple

from ucna_lab.solvers.model.circuit import Circuit


class Langevin(NamedTuple):
    r_u: float
    r_b: float
    K: float
    d: float
    tau: float = 0.0
    flat: float = 0.0
    linear: float = 0.0
    unbound: float = 0.0
    bound: float = 0.0
    mixed: float = 0.0
    alpha: float = 0.0
    beta: float = 0.0
    M: float = 0.0


def fast_switching(circuit: Circuit) -> Langevin:
    """The equation for the whole loop, with the gene's state averaged out."""
    noise, r_u, r_b, _, _, d, _, D_u, D_b, tau = circuit
    K = circuit.K
    if noise == "degradation":
        return Langevin(r_u, r_b, K, d, tau, linear=D_u * d * d, alpha=1.0)
    if noise == "binding":
        mixed = (D_u + D_b) * (r_u - r_b) ** 2
        return Langevin(r_u, r_b, K, d, tau, mixed=mixed, alpha=2.0, beta=4.0)
    if noise == "production":
        unbound, bound = D_u * r_u**2, D_b * r_b**2
        # Where both strengths vanish, take the limit along D_u = D_b.
        low, high = (unbound, bound) if unbound or bound else (r_u**2, r_b**2)
        alpha, M = (2.0, min(low / high * K * K, 1e200)) if high else (0.0, 0.0)
        return Langevin(r_u, r_b, K, d, tau, 0.0, 0.0, unbound, bound, 0.0, alpha, 2.0, M)
    return Langevin(r_u, r_b, K, d)


def frozen_gene(circuit: Circuit, *, bound: bool) -> Langevin:
    """The equation while the gene stays in one state. Binding noise does not reach it."""
    r, D = (circuit.r_b, circuit.D_b) if bound else (circuit.r_u, circuit.D_u)
    d, tau = circuit.d, circuit.tau
    if circuit.noise == "degradation":
        return Langevin(r, r, 1.0, d, tau, linear=D * d * d, alpha=1.0)
    if circuit.noise == "production":
        return Langevin(r, r, 1.0, d, tau, flat=D * r * r)
    return Langevin(r, r, 1.0, d)
