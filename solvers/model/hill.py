"""The Hill function u = x/(K + x), x = n^hill: the share of time that a fast gene is bound.

Each function serves kernels, plain numbers and NumPy arrays alike.
"""

from typing import TypeVar

from ucna_lab.solvers.compiled import Floats, shared

Counts = TypeVar("Counts", float, Floats)

COEFFICIENT = 2
"""The number of proteins that bind at once in the paper's gene and the multi-stage models."""


@shared
def power(n: Counts, hill: float = COEFFICIENT) -> Counts:
    """n^hill, for a whole `hill` from 0 to 4. Unlike pow(), products let a loop be vectorised."""
    square = n * n
    even = square * square if hill == 4 else square if hill >= 2 else 0 * n + 1.0
    return even * n if hill == 1 or hill == 3 else even


@shared
def shares(n: Counts, K: float, hill: float = COEFFICIENT) -> tuple[Counts, Counts]:
    """u and v = 1 − u. The second is not found by subtraction, so it stays accurate as u → 1."""
    x = power(n, hill)
    inverse = 1 / (K + x)
    return x * inverse, K * inverse


@shared
def log_slope(u: Counts, v: Counts, hill: float = COEFFICIENT) -> Counts:
    """du/ds, with s = log n."""
    return hill * u * v


@shared
def log_derivatives(
    u: Counts, v: Counts, hill: float = COEFFICIENT
) -> tuple[Counts, Counts, Counts]:
    """The first three derivatives of u in s = log n."""
    first = log_slope(u, v, hill)
    second = hill * first * (v - u)
    return first, second, hill * (second * (v - u) - 2 * first * first)
