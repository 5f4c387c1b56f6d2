"""Arrays that start on a cache line, so that no vector load straddles two."""

import numpy as np

from ucna_lab.solvers.compiled import Floats, compiled

_LINE_BYTES = 64
_FLOAT_BYTES = 8


@compiled
def aligned_zeros(size: int) -> Floats:
    spare = np.zeros(size + _LINE_BYTES // _FLOAT_BYTES)
    start = -np.int64(spare.ctypes.data) % _LINE_BYTES // _FLOAT_BYTES
    return spare[start : start + size]
