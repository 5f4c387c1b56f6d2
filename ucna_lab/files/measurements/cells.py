"""A snapshot: one value for each cell, with an account of everything that was left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ucna_lab.files.measurements.columns import Column, find_column
from ucna_lab.files.measurements.filters import read_filters
from ucna_lab.files.measurements.selection import Limits, Outline, Selection, Wanted, account
from ucna_lab.files.measurements.table import only_column, read_table
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.inference.sample import Sample, check_weights, summarise
from ucna_lab.solvers.shown import Shown


@dataclass(frozen=True, eq=False)
class Cells(Shown):
    """One measurement for each cell, as `read_cells` returns them and `fit` takes them.

    Attributes:
        values: The measurements, in the file's order.
        column: Which column they came from.
        skipped: How many rows gave no value, by reason.
        notes: Sentences on anything else that the reader had to decide.
        weights: For a frequency table, the number of cells that have each value.
        limits: The lower and upper limit of the instrument, each None unless events lie there.
        is_cytometry: Whether the values are fluorescence, even if they are whole numbers.

    >>> from ucna_lab import read_cells
    >>> cells = read_cells(b"GFP\\n12\\nNA\\n310\\n")
    >>> cells.values.tolist(), sum(cells.skipped.values())
    ([12.0, 310.0], 1)
    """

    values: Floats
    column: str
    skipped: dict[str, int]
    notes: tuple[str, ...]
    weights: Floats | None = None
    limits: Limits = (None, None)
    is_cytometry: bool = False

    @property
    def size(self) -> int:
        """The number of cells."""
        return self._count(np.ones(len(self.values), dtype=np.bool_))

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    @property
    def median(self) -> float:
        if self.weights is None:
            return float(np.median(self.values))
        return float(np.quantile(self.values, 0.5, weights=self.weights, method="inverted_cdf"))

    def _count(self, chosen: np.ndarray) -> int:
        return int(chosen.sum() if self.weights is None else self.weights[chosen].sum())

    def account(self) -> str:
        """What was read and what was not, in a few sentences."""
        said = []
        if low := self._count(self.values <= 0):
            said.append(f"Kept {low:,} at or below zero.")
        for limit, where in zip(
            self.limits, ("at the lower", "saturated at the upper"), strict=True
        ):
            if limit is not None:
                count = self._count(self.values == limit)
                said.append(f"{count:,} are {where} limit of {limit:.6g}, and count as censored.")
        if self.is_cytometry:
            said.append("A cytometer's values are fluorescence, not counts.")
        opening = f"Read {self.size:,} cells from {self.column}."
        return account(opening, self.skipped, [*said, *self.notes])

    def summary(self, kind: str = "auto") -> Sample:
        """The histogram that a fit works on."""
        is_told = self.is_cytometry or self.limits != (None, None)
        kind = "fluorescence" if is_told and kind.strip().lower() == "auto" else kind
        return summarise(self.values, kind, self.weights, self.limits)


def parse_cells(
    data: bytes,
    selection: Selection,
    column: str | None = None,
    weights: str | None = None,
    outline: Outline | None = None,
) -> Cells:
    notes = []

    def choose(columns: Sequence[Column], likely: Sequence[int]) -> Wanted:
        counted = [find_column(weights, columns, "weights")] if weights else []
        ranges = {each.column for each in read_filters(selection.where, columns) if each.is_range}
        likely = [each for each in likely if each not in counted]
        likely = [each for each in likely if each not in ranges] or likely
        chosen = find_column(column, columns, "column") if column else only_column(columns, likely)
        if chosen in ranges:
            notes.append("A filter cuts these very values, and a fit does not allow for the cut.")
        return Wanted([chosen, *counted])

    table = read_table(data, selection, choose, [column, weights], outline)
    values, *counts = np.ascontiguousarray(table.values.T)
    if counts:
        check_weights(counts[0])
    return Cells(
        values,
        table.names[0],
        dict(+table.skipped),
        (*table.notes, *notes),
        counts[0] if counts else None,
        table.limits[0],
        table.is_cytometry,
    )
