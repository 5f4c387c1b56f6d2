"""Many circuits as one table of numbers, so that a map does no Python work for each cell."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, overload

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from ucna_lab.solvers.compiled import Flags, Floats, shared
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.circuit import NOISES, Circuit
from ucna_lab.solvers.model.shapes import SHAPES


class Rates(NamedTuple):
    """A `Circuit` as a kernel sees it.

    Its shape is a place in `SHAPES`, and its kind of noise is a 1 in one of the last four fields.
    """

    r_u: float
    r_b: float
    s_u: float
    s_b: float
    d: float
    omega: float
    D_u: float
    D_b: float
    tau: float
    hill: float
    burst: float
    shape: float
    on_degradation: float
    on_production: float
    on_binding: float
    on_expression: float


_FIELDS = len(Rates._fields)
_COLUMNS = {name: index for index, name in enumerate(Rates._fields)}
_NUMBERS = Circuit._fields[1:]
_FLAGS = {
    noise: tuple(float(name == f"on_{noise}") for name in Rates._fields[len(_NUMBERS) :])
    for noise in NOISES
}
_SHAPES = list(SHAPES)
_NOISE_OF_FLAGS = {flags: noise for noise, flags in _FLAGS.items()}


@shared
def from_row(row: Floats) -> Rates:
    """Within a kernel, the rates in one row of `Batch.table`."""
    return Rates(*to_fixed_tuple(row, _FIELDS))


@shared
def half_saturation(c: Rates) -> float:
    """`Circuit.K`, within a kernel."""
    return hill.power(c.omega, c.hill) * c.s_u / c.s_b


class Batch(Sequence[Circuit]):
    """A read-only sequence of circuits. `table` has a row of `Rates` for each."""

    def __init__(self, table: Floats) -> None:
        self.table = table
        self._derived: dict[Callable[[Floats], Floats], Floats] = {}

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, index: int) -> Circuit: ...
    @overload
    def __getitem__(self, index: slice | Flags) -> "Batch": ...
    def __getitem__(self, index: int | slice | Flags) -> "Circuit | Batch":
        if isinstance(index, slice | np.ndarray):
            is_whole = isinstance(index, np.ndarray) and index.all()
            return self if is_whole else Batch(np.ascontiguousarray(self.table[index]))
        row: list[Any] = self.table[index].tolist()
        row[_COLUMNS["hill"]] = int(row[_COLUMNS["hill"]])
        row[_COLUMNS["shape"]] = _SHAPES[int(row[_COLUMNS["shape"]])]
        return Circuit(_NOISE_OF_FLAGS[tuple(row[len(_NUMBERS) :])], *row[: len(_NUMBERS)])

    def column(self, name: str) -> Floats:
        """One field of `Rates`, for every circuit."""
        return self.table[:, _COLUMNS[name]]

    def has_noise(self) -> Flags:
        """For each circuit, whether its kind of noise is any but "none"."""
        return np.asarray(self.table[:, len(_NUMBERS) :].any(axis=1))

    def replace(self, **changes: float | Floats) -> "Batch":
        """A copy with some fields changed, each to one value or to one for every circuit."""
        table = self.table.copy()
        for name, values in changes.items():
            table[:, _COLUMNS[name]] = values
        return Batch(table)

    def derived(self, kernel: Callable[[Floats], Floats]) -> Floats:
        """`kernel(table)`, computed only once. Callers share the result and must not change it."""
        if kernel not in self._derived:
            self._derived[kernel] = kernel(self.table)
        return self._derived[kernel]


def as_batch(circuits: Sequence[Circuit]) -> Batch:
    """The same circuits as a `Batch`."""
    if type(circuits) is Batch:
        return circuits
    return _batch_of_one(circuits[0]) if len(circuits) == 1 else _tabulated(circuits)


def repeated(circuit: Circuit, times: int) -> Batch:
    """Copies of one circuit, as the start of a grid."""
    return Batch(np.repeat(_batch_of_one(circuit).table, times, axis=0))


@lru_cache(maxsize=16)
def _batch_of_one(circuit: Circuit) -> Batch:
    """Kept, so that all the formulas of one solve share what is derived from it."""
    return _tabulated([circuit])


def _tabulated(circuits: Sequence[Circuit]) -> Batch:
    rows = [(*c[1:-1], _SHAPES.index(c.shape), *_FLAGS[c.noise]) for c in circuits]
    return Batch(np.array(rows, dtype=np.float64).reshape(-1, _FIELDS))
