"""Finds the table in some rows: where its data starts, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

from ucna_lab.files.measurements.notation import is_missing, is_number
from ucna_lab.files.measurements.rows import Row, is_comment
from ucna_lab.solvers.errors import InputError, quoted

MAX_COLUMNS = 2000

_FAULT = re.compile(r"[+-]?inf(inity)?$|#[A-Z/0]+[!?]?$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|a\.?u\.?|units?|counts?|molecules|s|min|h|-|%|", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    start: int
    """The number of the first line of data."""
    names: list[str]
    numeric: list[int]
    """The columns that hold mostly numbers."""
    has_header: bool


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_layout(sample: list[Row]) -> Layout:
    plain = [row for row in sample if not is_comment(row[1][0])]
    body = [cells for _, cells in plain if any(map(is_number, cells))]
    if not body:
        raise InputError("There are no numbers in this file.")
    width = Counter(map(len, body)).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise InputError(f"The file has over {MAX_COLUMNS} columns. Give each cell a row.")

    def holds_numbers(column: int) -> bool:
        cells = [row[column] for row in body if column < len(row) and not is_missing(row[column])]
        return 2 * sum(map(is_number, cells)) > len(cells)

    # A header may name columns that most rows leave off. A lone wide row does not add any.
    named = [len(cells) for _, cells in plain if not any(map(is_number, cells))]
    numeric = list(filter(holds_numbers, range(min(max([width, *named]), MAX_COLUMNS))))

    def is_data(cells: list[str]) -> bool:
        found = [cells[column] for column in numeric if column < len(cells)]
        return any(map(is_number, found)) and all(is_number(x) or is_missing(x) for x in found)

    def is_partly_data(cells: list[str]) -> bool:
        found = [cells[column] for column in numeric if column < len(cells)]
        return len(cells) == width and any(is_number(x) or _FAULT.match(x.strip()) for x in found)

    # A title such as "Plate,7" can pass for data, but then the real header comes after it.
    first = next((index for index, (_, cells) in enumerate(plain) if is_data(cells)), None)
    if first is None:
        raise InputError("No column of this file holds numbers throughout.")
    for index, (_, cells) in enumerate(plain[first : first + 20], first):
        is_words = all(
            c < len(cells) and not (is_number(cells[c]) or is_missing(cells[c])) for c in numeric
        )
        has_labels = all(not is_number(row[0]) for _, row in plain[first:index])
        if is_words and has_labels and not any(_filled(row) >= width for _, row in plain[:first]):
            first = index + 1
            break
    # A first row with one bad cell is still data, if a line above it can be the header.
    while (
        first > 1
        and _filled(plain[first - 2][1]) >= width - 1
        and is_partly_data(plain[first - 1][1])
    ):
        first -= 1
    start = plain[min(first, len(plain) - 1)][0]
    header = _header([row for row in sample if row[0] < start], numeric)
    names = [" ".join(name.split()) for name in header or []]
    names += [""] * (max(width, numeric[-1] + 1) - len(names))
    names = [name or f"column {index + 1}" for index, name in enumerate(names)]
    return Layout(start, names, numeric, header is not None)


def _header(above: list[Row], numeric: list[int]) -> list[str] | None:
    """The last line before the data that names its columns: not a title, nor a line of units."""

    def names_them(cells: list[str]) -> bool:
        named = [c for c in numeric if c < len(cells) and cells[c].strip()]
        return len(named) >= max(len(numeric) - 1, 1) and (len(numeric) < 2 or _filled(cells) > 1)

    candidates = [cells for _, cells in above if not is_comment(cells[0]) and names_them(cells)]
    if len(candidates) > 1 and all(_UNIT.fullmatch(cell.strip()) for cell in candidates[-1]):
        candidates.pop()
    if candidates:
        return candidates[-1]
    if above and len(numeric) > 1:  # As NumPy writes it: the header is the last comment.
        first, *others = above[-1][1]
        cells = [first.lstrip("#/% "), *others] if first.strip("#/% ") else others
        return cells if len(cells) == numeric[-1] + 1 else None
    return None


def find_column(wanted: str, names: list[str], key: str) -> int:
    """A column by its name in any case, or by its number from 1."""
    name = " ".join(wanted.split())
    for matches in (
        [index for index, other in enumerate(names) if other == name],
        [index for index, other in enumerate(names) if other.lower() == name.lower()],
        [index for index in range(len(names)) if name.removeprefix("#") == str(index + 1)],
    ):
        if len(matches) > 1:
            places = " or ".join(str(index + 1) for index in matches)
            raise InputError(
                f"Several columns are called {quoted(name)}. Give its number: {places}.", key
            )
        if matches:
            return matches[0]
    raise InputError(f"There is no column {quoted(name)}. The columns are: {listed(names)}.", key)


def listed(names: list[str]) -> str:
    return ", ".join(name[:40] for name in names[:20]) + (", …" if len(names) > 20 else "")
