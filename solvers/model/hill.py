"""The Hill function u = n²/(K + n²): the share of time that a fast gene is bound.

Each function serves kernels, plain numbers and NumPy arrays alike.
"""

from typing import TypeVar

from ucna_lab.solvers.compiled import Floats, shared

Counts = TypeVar("Counts", float, Floats)

COEFFICIENT = 2
"""The number of proteins that bind at once."""


@shared
def power(n: Counts) -> Counts:
    """n², to which the rate of binding is proportional."""
    return n**COEFFICIENT


@shared
def shares(n: Counts, K: float) -> tuple[Counts, Counts]:
    """u and v = 1 − u. The second is not found by subtraction, so it stays accurate as u → 1."""
    x = power(n)
    inverse = 1 / (K + x)
    return x * inverse, K * inverse


@shared
def log_slope(u: Counts, v: Counts) -> Counts:
    """du/ds, with s = log n."""
    return COEFFICIENT * u * v


@shared
def log_derivatives(u: Counts, v: Counts) -> tuple[Counts, Counts, Counts]:
    """The first three derivatives of u in s = log n."""
    first = log_slope(u, v)
    second = COEFFICIENT * first * (v - u)
    return first, second, COEFFICIENT * (second * (v - u) - 2 * first * first)
