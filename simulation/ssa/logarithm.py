"""A logarithm of plain arithmetic. A call to the maths library would stop a loop's vectorising."""

import math
from typing import Any

import numpy as np
from numba import types

from ucna_lab.solvers.compiled import inlined, instruction

_LOG_2 = math.log(2)
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@instruction
def as_float(_context: Any, _bits: Any) -> Any:
    """The float that has these 64 bits."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.uint64), generate


@instruction
def _as_bits(_context: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.uint64))

    return types.uint64(types.float64), generate


@inlined
def log(x: float) -> float:
    """ln x to rounding, for a positive x that is not subnormal.

    With x = 2^e m and m between √½ and √2, ln m = 2 (z + z³/3 + z⁵/5 + …) for z = (m − 1)/(m + 1).
    The terms left out are below 3e-17 of the sum.
    """
    shifted = _as_bits(x) + np.uint64(0x3FF0000000000000 - _BITS_OF_ROOT_HALF)
    e = as_float((shifted >> np.uint64(52)) | np.uint64(0x4330000000000000)) - (2.0**52 + 1023)
    m = as_float((shifted & np.uint64(0xFFFFFFFFFFFFF)) + np.uint64(_BITS_OF_ROOT_HALF))
    z = (m - 1) / (m + 1)
    w = z * z
    w2 = w * w
    w4 = w2 * w2
    # Summed in pairs (Estrin's scheme), so that few steps wait for one another.
    low = (2 / 3 + w * (2 / 5)) + w2 * (2 / 7 + w * (2 / 9))
    high = (2 / 11 + w * (2 / 13)) + w2 * (2 / 15 + w * (2 / 17)) + w4 * (2 / 19)
    return float((e * _LOG_2 + 2 * z) + (z * w) * (low + w4 * high))
