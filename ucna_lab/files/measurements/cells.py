"""One column of a file as values, with an account of everything that was left out."""

import io
import re
import warnings
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from ucna_lab.files.measurements.layout import Layout, find_column, find_layout, listed
from ucna_lab.files.measurements.limits import check_bytes, check_cells
from ucna_lab.files.measurements.notation import MARKS, Notation, is_missing, is_number, tidy
from ucna_lab.files.measurements.rows import (
    SAMPLE_ROWS,
    Row,
    Rows,
    is_comment,
    text_rows,
    workbook_rows,
)
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError, quoted
from ucna_lab.solvers.model.scenario import read_choice
from ucna_lab.solvers.numerals import exactly

MAX_LEVELS = 50
_MAX_UNREADABLE = 0.05
_SUMMARY = re.compile(
    r"\s*(grand |sub)?(totals?|sum|mean|average|avg|median|sd|std|stdev|sem|min|max):?\s*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Selection:
    """Which values to read. `where` is a column and the value that it must hold."""

    column: str | None = None
    where: tuple[str, str] | None = None
    decimal: str | None = None
    sheet: str | None = None


@dataclass
class Outline:
    """What a file offers to choose from. It is filled in as far as the reading gets."""

    columns: list[str] = field(default_factory=list)
    numeric: list[int] = field(default_factory=list)
    column: int | None = None
    levels: list[str] = field(default_factory=list)
    """The first values of the column that is filtered on."""
    sheets: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Cells:
    """One measurement for each cell, as `read_cells` returns them and `fit` takes them.

    Attributes:
        values: The measurements, in the file's order.
        column: Which column they came from.
        skipped: How many rows gave no value, by reason.
        notes: Sentences on anything else that the reader had to decide.

    >>> from ucna_lab import read_cells
    >>> cells = read_cells(b"GFP\\n12\\nNA\\n310\\n")
    >>> cells.values.tolist(), sum(cells.skipped.values())
    ([12.0, 310.0], 1)
    """

    values: Floats
    column: str
    skipped: dict[str, int]
    notes: tuple[str, ...]

    def account(self) -> str:
        """What was read and what was not, in a sentence or two."""
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in self.skipped.items())
        said = [f"Read {len(self.values):,} cells from {self.column}."]
        if reasons:
            said.append(f"Skipped: {reasons}.")
        if low := int((self.values <= 0).sum()):
            said.append(f"Kept {low:,} at or below zero.")
        return " ".join([*said, *self.notes])


def parse_cells(data: bytes, selection: Selection, outline: Outline | None = None) -> Cells:
    """Read CSV, TSV, plain text, xlsx or FCS. The form is told from the content, not the name."""
    check_bytes(len(data))
    outline = outline or Outline()
    mark = MARKS[read_choice(selection.decimal, MARKS, "decimal")] if selection.decimal else None
    if re.match(rb"FCS\d\.\d", data):
        cells = _from_fcs(data, selection, outline)
    elif data.startswith(b"PK\x03\x04"):
        cells = _from_rows(workbook_rows(data, mark, selection.sheet), selection, outline)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or a protected Excel file. Save it as xlsx or CSV.")
    else:
        cells = _from_rows(text_rows(data, mark), selection, outline)
    if not len(cells.values):
        if selection.where and outline.levels:
            column, value = map(quoted, selection.where)
            raise InputError(
                f"No cell has {value} in {column}. It holds: {listed(outline.levels)}.", "where"
            )
        raise InputError(f"{quoted(cells.column)} holds no numbers.", "column")
    return cells


def _choose(selection: Selection, outline: Outline) -> tuple[int, int | None]:
    """The column of values, and the column to filter on."""
    names = outline.columns
    filtered = find_column(selection.where[0], names, "where") if selection.where else None
    candidates = [column for column in outline.numeric if column != filtered]
    if selection.column is None and len(candidates) != 1:
        raise InputError(f"Choose a column: {listed([names[c] for c in candidates])}.", "column")
    outline.column = (
        find_column(selection.column, names, "column") if selection.column else candidates[0]
    )
    return outline.column, filtered


def _one_per_row(rows: Iterator[Row]) -> tuple[list[Row], Iterator[Row]]:
    """The first rows, and all of them. Values typed along one line become a column."""
    sample = list(islice(rows, SAMPLE_ROWS))
    numeric = [row for row in sample if sum(map(is_number, row[1])) > 0]
    if len(numeric) == 1 and len(numeric[0][1]) >= 10:
        line, cells = numeric[0]
        turned = [(line, [cell]) for cell in cells if cell.strip()]
        return turned[:SAMPLE_ROWS], iter(turned)
    return sample, chain(sample, rows)


def _same(cell: str, wanted: str) -> bool:
    if is_number(cell) and is_number(wanted):
        first, second = (tidy(text).replace(",", ".") for text in (cell, wanted))
        if first.count(".") < 2 and second.count(".") < 2 and " " not in first + second:
            return float(first) == float(second)
    return cell.lower().split() == wanted.lower().split()


def _data_rows(rows: Iterable[Row], layout: Layout, skipped: Counter[str]) -> Iterator[Row]:
    width, stray = len(layout.names), "\0"
    for line, cells in rows:
        if line < layout.start:
            skipped["lines above the data"] += 1
        elif cells[0][:1] in '#/% "' and is_comment(cells[0]):
            skipped["comment lines"] += 1
        elif width > 1 and _SUMMARY.fullmatch(next((c for c in cells if c.strip()), stray)):
            skipped["rows of totals or averages"] += 1
        elif len(cells) > width and "".join(cells[width:]).strip() and not is_comment(cells[width]):
            raise InputError(f"Line {line} has {len(cells)} cells, where the others have {width}.")
        else:
            yield line, cells


def _from_rows(source: Rows, selection: Selection, outline: Outline) -> Cells:
    outline.sheets = source.sheets
    sample, rows = _one_per_row(source.rows)
    layout = find_layout(sample)
    outline.columns, outline.numeric = layout.names, layout.numeric
    column, filtered = _choose(selection, outline)
    notation = Notation(source.mark, source.trusts_points)
    data = [cells for line, cells in sample if line >= layout.start]
    for known in (column, *layout.numeric):
        notation.learn(cells[known] for cells in data if known < len(cells))

    values, skipped = array("d"), Counter[str]()
    levels: dict[str, bool] = {}
    unreadable, example = 0, ""
    for line, cells in _data_rows(rows, layout, skipped):
        if selection.where and filtered is not None:
            level = cells[filtered].strip() if filtered < len(cells) else ""
            if level not in levels:
                levels[level] = _same(level, selection.where[1])
            if not levels[level]:
                skipped["left out by the filter"] += 1
                continue
        cell = cells[column] if column < len(cells) else ""
        if (value := notation.read(cell, line)) is not None:
            values.append(value)
        elif is_missing(cell):
            skipped["empty or marked as missing"] += 1
        else:
            unreadable, example = unreadable + 1, example or f"{quoted(cell)} on line {line}"
    check_cells(len(values))
    outline.levels = [level.removesuffix("e0") for level in islice(levels, MAX_LEVELS)]
    if unreadable > max(_MAX_UNREADABLE * len(values), 2):
        name = quoted(layout.names[column])
        raise InputError(
            f"{unreadable:,} cells of {name} are not numbers, such as {example}.", "column"
        )
    if unreadable:
        skipped[f"not numbers, such as {example}"] = unreadable
    skipped["lines above the data"] -= layout.has_header
    notes = [] if layout.has_header else ["The file has no header."]
    if len(source.sheets) > 1:
        notes.append(f"The sheet is {source.sheet}, of {len(source.sheets)}.")
    return Cells(np.array(values), layout.names[column], dict(+skipped), tuple(notes))


def _from_fcs(data: bytes, selection: Selection, outline: Outline) -> Cells:
    import flowio  # Only here, to keep it out of the web workers' memory.

    try:
        with warnings.catch_warnings(action="ignore"):
            options = {"ignore_offset_error": True, "nextdata_offset": 0}
            check_cells(flowio.FlowData(io.BytesIO(data), only_text=True, **options).event_count)
            flow = flowio.FlowData(io.BytesIO(data), **options)
            events = flow.as_array(preprocess=True)
    except InputError:
        raise
    except Exception:
        raise InputError("This FCS file is cut short, damaged, or not in list mode.") from None
    outline.columns, outline.numeric = list(flow.pnn_labels), list(range(flow.channel_count))
    column, filtered = _choose(selection, outline)
    values, skipped = events[:, column], Counter[str]()
    if selection.where and filtered is not None:
        levels = np.unique(events[:, filtered])
        outline.levels = [exactly(level) for level in levels[:MAX_LEVELS]]
        kept = [level for level in levels if _same(exactly(level), selection.where[1])]
        values = values[np.isin(events[:, filtered], kept)]
        skipped["left out by the filter"] = len(events) - len(values)
    skipped["not finite"] = int((~np.isfinite(values)).sum())
    is_logarithmic = flow.channels[column + 1]["pne"][0] > 0
    notes = ["The channel was log-amplified, and is linearised."] if is_logarithmic else []
    return Cells(values[np.isfinite(values)], outline.columns[column], dict(+skipped), tuple(notes))
