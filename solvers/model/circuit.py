"""The feedback loop as plain numbers: what every solver takes.

    G → G + P at r_u     G* → G* + P at r_b     G + 2P ⇌ G* at s_b, s_u     P → ∅ at d

Notation used throughout the package, with n free proteins:

    K = Ω² s_u/s_b       u = n²/(K + n²), the share of time that the gene is bound
    T⁺ = r_u (1 − u) + r_b u       h = T⁺ − d n, the drift       g₂² = T⁺ + d n
"""

from typing import Literal, NamedTuple

Noise = Literal["none", "degradation", "production", "binding"]
NOISES: tuple[Noise, ...] = ("none", "degradation", "production", "binding")


class Circuit(NamedTuple):
    """Unvalidated rates. Under degradation noise D_u and D_b are each gene state's strength."""

    noise: Noise
    r_u: float
    r_b: float
    s_u: float
    s_b: float
    d: float
    omega: float
    D_u: float = 0.0
    D_b: float = 0.0
    tau: float = 0.0

    @property
    def K(self) -> float:
        """The square of the count at which the gene is bound half of the time."""
        return self.omega**2 * self.s_u / self.s_b

    @property
    def ceiling(self) -> float:
        """The mean count if the gene stayed in its more productive state."""
        return max(self.r_u, self.r_b) / self.d

    @property
    def is_noisy(self) -> bool:
        return self.noise != "none" and max(self.D_u, self.D_b) > 0

    @property
    def is_white(self) -> bool:
        """White noise has no ghost species, hence no simulation and no exact answer."""
        return self.is_noisy and self.tau == 0

    def without_noise(self) -> "Circuit":
        return self._replace(noise="none", D_u=0.0, D_b=0.0, tau=0.0)
