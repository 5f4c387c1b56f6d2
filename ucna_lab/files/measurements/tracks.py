"""Time-lapse data: a row for each cell and time, or a column for each cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ucna_lab.files.measurements.columns import Column, find_column, listed
from ucna_lab.files.measurements.filters import read_filters
from ucna_lab.files.measurements.selection import Outline, Selection, Table, Wanted, account
from ucna_lab.files.measurements.table import only_column, read_table
from ucna_lab.solvers.errors import InputError, quoted
from ucna_lab.solvers.inference.traces_series import MIN_FRAMES, Series, collect, collect_columns
from ucna_lab.solvers.numerals import rounded

_TIME = re.compile(r"(?<![a-z])(time(s|points?)?|hours?|minutes?|seconds?)(?![a-z])|^t(\W|_|$)|_t$")
_NO_CELL = re.compile(r"mean|average|avg|median|sd|std|stdev|sem|sum|total|background|bg")
_FRAME = re.compile(r"(?<![a-z])(frames?|slice)(?![a-z])")


@dataclass(frozen=True, eq=False)
class Tracks:
    """The `series` of measurements, the names of their columns, and what was left out."""

    series: Series
    time: str
    column: str
    skipped: dict[str, int]
    notes: tuple[str, ...] = ()

    def account(self) -> str:
        """What was read and what was not, in a few sentences."""
        series = self.series
        fewest, most = series.frames.min(), series.frames.max()
        frames = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        opening = (
            f"Read {series.cells:,} cells from {self.column}, with {frames} frames each, "
            f"usually {rounded(series.interval)} apart in {self.time}."
        )
        return account(opening, self.skipped, self.notes)


def _time_column(columns: Sequence[Column]) -> int:
    """The column that is named like a time or, failing that, like a frame's number."""
    for pattern in (_TIME, _FRAME):
        found = [i for i, column in enumerate(columns) if pattern.search(column.name.lower())]
        if len(found) == 1:
            return found[0]
        if found:
            break
    names = [columns[index].title for index in found or range(len(columns))]
    raise InputError(f"Choose the column of times: {listed(names)}.", "time")


def _from_columns(table: Table) -> tuple[Series, int]:
    times = table.values[:, 0]
    distinct, counts = np.unique(times[~np.isnan(times)], return_counts=True)
    if np.any(counts > 1):
        raise InputError(
            f"{quoted(table.names[0])} holds {rounded(distinct[counts > 1][0], 6)} more than once. "
            "If there is a row for each cell and time, choose the column that names the cells.",
            "cell",
        )
    return collect_columns(times, table.values[:, 1:])


def parse_tracks(
    data: bytes,
    selection: Selection,
    time: str | None = None,
    cell: str | None = None,
    column: str | None = None,
    outline: Outline | None = None,
) -> Tracks:
    """With `cell`, a row for each cell and time. Without it, every other column is a cell."""
    notes: list[str] = []
    found, takes_all = outline or Outline(), not cell

    def choose(columns: Sequence[Column], likely: Sequence[int]) -> Wanted:
        notes.clear()
        clock = find_column(time, columns, "time") if time else _time_column(columns)
        if _FRAME.search(columns[clock].name.lower()):
            notes.append("Time is counted in frames, so the half-life must be too.")
        filtered = {each.column for each in read_filters(selection.where, columns)}
        unseen = set(range(len(columns))) - {*found.numeric, *filtered}
        if takes_all:  # A cell that appears late in the film has no number in the first rows.
            likely = sorted({*likely, *unseen})
        others = [
            each
            for each in likely
            if each != clock
            and not any(name.fullmatch(columns[each].name.lower()) for name in (_TIME, _FRAME))
        ]
        if not cell:
            if column:
                raise InputError("Choose the column that names the cells, too.", "cell")
            extra = [each for each in others if _NO_CELL.fullmatch(columns[each].name.lower())]
            if left := sorted({*extra, *unseen.difference(others, [clock])}):
                notes.append(f"Not taken as cells: {listed([columns[c].name for c in left])}.")
            return Wanted([clock, *(c for c in others if c not in extra)], keeps_gaps=True)
        label = find_column(cell, columns, "cell")
        others = [each for each in others if each != label]
        others = [each for each in others if each not in filtered] or others
        signal = find_column(column, columns, "column") if column else only_column(columns, others)
        if len({clock, label, signal}) < 3:
            key = "cell" if label == clock else "column"
            raise InputError("The time, the cell and the signal must be three columns.", key)
        return Wanted([clock, signal], label)

    try:
        table = read_table(data, selection, choose, [time, cell, column], found)
    except InputError as error:
        if not takes_all or error.key != "column":
            raise
        takes_all = False  # One of those columns holds text.
        found.preview.clear()
        table = read_table(data, selection, choose, [time], found)
    if cell:
        times, values, labels = table.values.T
        series, short = collect(labels.astype(np.int64), times, values)
    else:
        series, short = _from_columns(table)
        table.skipped["rows without a time"] += int(np.isnan(table.values[:, 0]).sum())
    table.skipped[f"cells with under {MIN_FRAMES} frames"] += short
    source = table.names[1] if cell else f"the columns {table.names[1]} to {table.names[-1]}"
    return Tracks(series, table.names[0], source, dict(+table.skipped), (*table.notes, *notes))
