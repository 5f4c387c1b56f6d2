"""The reduced master equation: a birth-death chain for a gene that switches fast.

    P(n) ∝ ∏ T⁺(z − 1)/(d z),    over z = 1, ..., n

It ignores any extrinsic noise. Choose it over the Fokker-Planck equation where counts are too low
to be treated as continuous.
"""

import math

import numpy as np
from scipy.special import logsumexp

from ucna_lab.solvers.approximations.fpe import FPE
from ucna_lab.solvers.approximations.method import EVERY_MODEL, Method
from ucna_lab.solvers.distribution import Distribution, moments
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.rate_equation import production
from ucna_lab.solvers.peaks import find_modes


def _distribution(circuit: Circuit, bins: int) -> Distribution:
    top = max(bins, math.ceil(circuit.ceiling + 12 * math.sqrt(circuit.ceiling) + 40))
    n = np.arange(top, dtype=np.float64)
    log_p = np.append(0, np.cumsum(np.log(production(circuit, n) / (circuit.d * (n + 1)))))
    p = np.exp(log_p - logsumexp(log_p))
    mean, variance = moments(p)
    return Distribution(
        p=p[:bins],
        tail_mass=float(p[bins:].sum()),
        mean=mean,
        variance=variance,
        modes=find_modes(p),
    )


REDUCED_CME = Method(
    name="reduced_cme",
    label="Reduced CME",
    phrase="the reduced master equation",
    about="The one-variable master equation with constant rates.",
    switching="fast",
    colours=("#5c6673", "#aab4c0"),
    dash="2px,8px",
    models=EVERY_MODEL,
    on_counts=_distribution,
    surveyed_as=FPE,
)
