"""What a reader is asked for, what it finds on the way, and what it returns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ucna_lab.files.measurements.columns import Column
from ucna_lab.solvers.compiled import Floats

MAX_LEVELS = 50
PREVIEW_ROWS = 5
_PLURAL, _SINGULAR = re.compile(r"\b(line|row|cell)s\b"), r"\1"


@dataclass(frozen=True)
class Selection:
    """Which part of a file to read. `levels` are columns whose values the outline should list."""

    where: tuple[str, ...] = ()
    decimal: str | None = None
    sheet: str | None = None
    sample: str | None = None
    levels: tuple[str, ...] = ()


@dataclass
class Outline:
    """What a file offers to choose from. It is filled in as far as the reading gets."""

    columns: list[str] = field(default_factory=list)
    numeric: list[int] = field(default_factory=list)
    chosen: list[int] = field(default_factory=list)
    levels: dict[str, list[str]] = field(default_factory=dict)
    """The first values of each column that is filtered on, by its number from 1."""
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""
    samples: list[str] = field(default_factory=list)
    preview: list[list[str]] = field(default_factory=list)
    """The first rows that gave a value, with the chosen columns as they were understood."""


@dataclass(frozen=True)
class Wanted:
    """The columns to read. With `keeps_gaps` a missing value is NaN, and else its row is left out.

    `label` is a column of names, which is read as a last column that numbers them from 0.
    """

    columns: Sequence[int]
    label: int | None = None
    keeps_gaps: bool = False


Chooser = Callable[[Sequence[Column], Sequence[int]], Wanted]
"""Picks the columns, given them all and those that are likely to be measurements."""

Limits = tuple[float | None, float | None]
"""The least and the greatest value that an instrument can record, where some events are there."""


@dataclass(frozen=True, eq=False)
class Table:
    """`values` has a row for each row that was kept, and a column for each of `names`."""

    values: Floats
    names: list[str]
    skipped: Counter[str]
    notes: list[str]
    limits: list[Limits]
    is_cytometry: bool = False


def account(opening: str, skipped: dict[str, int], notes: Sequence[str]) -> str:
    """What was read and what was not, in a few sentences."""
    reasons = "; ".join(
        f"{count:,} {_PLURAL.sub(_SINGULAR, reason, 1) if count == 1 else reason}"
        for reason, count in skipped.items()
    )
    return " ".join([opening, *([f"Skipped: {reasons}."] if reasons else []), *notes])
