"""Keeps linear algebra on one thread.

The blocks are small, so extra threads only contend with the other requests and jobs.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import cast

import scipy.linalg  # noqa: F401  Loads the BLAS that compiled kernels call.
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Limit BLAS until the `with` block ends or, called bare, for the rest of the process."""
    return cast(AbstractContextManager[object], _controller().limit(limits=1, user_api="blas"))
