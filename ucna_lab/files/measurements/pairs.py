"""Two values for each cell, with an account of everything that was left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ucna_lab.files.measurements.columns import Column, find_column, listed
from ucna_lab.files.measurements.filters import read_filters
from ucna_lab.files.measurements.selection import Outline, Selection, Wanted, account
from ucna_lab.files.measurements.table import read_table
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.two_colours import check_pairs


@dataclass(frozen=True, eq=False)
class Pairs:
    """`values` has a row for each cell or, with `weights`, for that many cells."""

    values: Floats
    weights: Floats | None
    names: tuple[str, str]
    skipped: dict[str, int]
    notes: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.values) if self.weights is None else int(self.weights.sum())

    def account(self) -> str:
        """What was read and what was not, in a few sentences."""
        opening = f"Read {self.size:,} cells from {' and '.join(self.names)}."
        return account(opening, self.skipped, self.notes)


def parse_pairs(
    data: bytes,
    selection: Selection,
    reporters: Sequence[str | None] = (None, None),
    weights: str | None = None,
    outline: Outline | None = None,
) -> Pairs:
    """A reporter that is None is found in the file, if that leaves no choice."""
    notes = []

    def choose(columns: Sequence[Column], likely: Sequence[int]) -> Wanted:
        counted = [find_column(weights, columns, "weights")] if weights else []
        named = [find_column(name, columns, "columns") if name else None for name in reporters]
        ranges = {each.column for each in read_filters(selection.where, columns) if each.is_range}
        others = [each for each in likely if each not in (*counted, *named)]
        if len(others) > named.count(None):
            others = [each for each in others if each not in ranges]
        if None in named and len(others) != named.count(None):
            titles = listed([columns[each].title for each in likely])
            advice = "Choose the two reporters" if len(likely) > 1 else "Two columns are needed"
            raise InputError(f"{advice}. The columns of numbers are: {titles}.", "columns")
        chosen = [others.pop(0) if each is None else each for each in named]
        if len({*chosen, *counted}) < len(chosen) + len(counted):
            raise InputError("One column is chosen twice. Choose different ones.", "columns")
        if ranges & set(chosen):
            notes.append("A filter cuts a reporter's own values, which biases both noises.")
        return Wanted([*chosen, *counted])

    table = read_table(data, selection, choose, [*reporters, weights], outline)
    values, counts = table.values[:, :2], table.values[:, 2] if weights else None
    names = table.names[0], table.names[1]
    check_pairs(values, counts, names)
    for name, column, limits in zip(names, values.T, table.limits, strict=False):
        is_cut = np.isin(column, [limit for limit in limits if limit is not None])
        if cut := int(is_cut.sum() if counts is None else counts[is_cut].sum()):
            notes.append(f"Kept {cut:,} at the instrument's limit in {name}, which hides noise.")
    return Pairs(values, counts, names, dict(+table.skipped), (*table.notes, *notes))
