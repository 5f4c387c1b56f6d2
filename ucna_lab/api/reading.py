"""Reading measurements of single cells from a file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucna_lab.files.measurements.cells import Cells, parse_cells
from ucna_lab.files.measurements.limits import MAX_BYTES, check_cells
from ucna_lab.files.measurements.selection import Selection
from ucna_lab.files.scenarios import read_file
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError

Source = str | os.PathLike[str] | bytes
Where = str | Iterable[str] | None


def is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike | bytes)


def bytes_of(source: Any) -> bytes:
    return source if isinstance(source, bytes) else read_file(Path(source), MAX_BYTES)


def text_of(name: object) -> str | None:
    """A column, sheet or sample, which may be given by its number."""
    return None if name is None else str(name)


def selection_of(
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    sample: str | int | None = None,
) -> Selection:
    filters = [where] if isinstance(where, str) else map(str, where or ())
    return Selection(tuple(filter(None, filters)), decimal, text_of(sheet), text_of(sample))


def numbers_of(data: object, wanted: str, **unused: object) -> Floats:
    """Data that were given as numbers. The `unused` options are only for files."""
    for name, value in unused.items():
        if value is not None and value != ():
            raise InputError(f"{name} is only for a file, and these data are already read.", name)
    try:
        values = np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The data must be a file, or {wanted}.") from None
    check_cells(values.size)
    return values


def read_cells(
    source: Source,
    column: str | int | None = None,
    *,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    sample: str | int | None = None,
    weights: str | int | None = None,
) -> Cells:
    """Read one value for each cell from a CSV, TSV, text, xlsx, xls, ods or FCS file.

    Args:
        source: The file's path, or its bytes. The format is told from the content, and the file
            may be gzipped.
        column: A name, a marker, or a number from 1. It is needed only where there is a choice.
        where: A filter like "time=24", "FSC-A>1000" or "200<area<900", or a list of them.
        decimal: "point" or "comma". It is needed only where the file is ambiguous.
        sheet: The name of a workbook's sheet.
        sample: A data set of an FCS file, by its name or its number from 1.
        weights: In a frequency table, the column that counts the cells with each value.

    Returns:
        `Cells`, with the `values`, and an `account()` of what was read and what was skipped.

    Raises:
        InputError: If the file cannot be read, is past a limit, or leaves a choice open.

    >>> table = b"time,GFP\\n0,12\\n24,310\\n24,295\\n24,9000\\n"
    >>> read_cells(table, "GFP", where=["time=24", "GFP<1000"]).values.tolist()
    [310.0, 295.0]
    """
    selection = selection_of(where, decimal, sheet, sample)
    return parse_cells(bytes_of(source), selection, text_of(column), text_of(weights))


def cells_of(
    data: Any, column: str | None, weights: str | ArrayLike | None, **reading: Any
) -> Cells:
    """A snapshot, from a file, from what `read_cells` returned, or from numbers."""
    if is_file(data):
        return read_cells(data, column, weights=text_of(weights), **reading)
    if isinstance(data, Cells):
        numbers_of((), "", weights=weights, **reading)
        return data
    values = numbers_of(data, "one number for each cell", **reading)
    counts = None if weights is None else numbers_of(weights, "numbers with numbers as weights")
    return Cells(values, "the values given", {}, (), counts)
