"""Arithmetic for kernels, written so that the processor works on several numbers at once."""

import math

from ucna_lab.solvers.compiled import Floats, compiled, shared

_TAYLOR = tuple(1 / math.factorial(k) for k in range(11, -1, -1))


@shared
def exp(x: float) -> float:
    """exp(x) to 12 digits for x from −80 to 80, as (e^(x/256))^256. Below −100 it is e^−100.

    The library's function would make the loop that calls it take one number at a time.
    """
    small, result = max(x, -100.0) * (1 / 256), 0.0
    for coefficient in _TAYLOR:
        result = result * small + coefficient
    for _ in range(8):
        result *= result
    return result


@compiled
def total(values: Floats) -> float:
    """The sum, in four running parts so that no addition waits for the one before."""
    a = b = c = d = 0.0
    whole = len(values) // 4 * 4
    for i in range(0, whole, 4):
        a, b, c, d = a + values[i], b + values[i + 1], c + values[i + 2], d + values[i + 3]
    for i in range(whole, len(values)):
        a += values[i]
    return a + b + c + d
