"""The memory of extrinsic noise, from time-lapse traces."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucna_lab.api.reading import Source, Where, bytes_of, is_file, numbers_of, selection_of, text_of
from ucna_lab.files.formats import to_csv
from ucna_lab.files.measurements.tracks import Tracks, parse_tracks
from ucna_lab.simulation.ssa.example_traces import film
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.traces import Memory, infer_memory
from ucna_lab.solvers.inference.traces_series import Series, collect, collect_columns
from ucna_lab.solvers.model.scenario import Scenario
from ucna_lab.solvers.numerals import read_number

EXAMPLE_HALF_LIFE = 1.0


@cache
def example_traces() -> bytes:
    """A simulated CSV file with a column for each cell, in hours."""
    d = math.log(2) / EXAMPLE_HALF_LIFE
    gene = Scenario(r_u=200 * d, r_b=200 * d, s_u=d, s_b=d, d=d, omega=1, hill=0, burst=3)
    gene = gene.replace(noise="expression", D=0.4, tau=4)
    values = film(gene, 100, 160, 0.25, seed=2).round(1)
    comment = (
        f"# Simulated: half-life {EXAMPLE_HALF_LIFE:g} h; tau {gene.tau:g} h; D {gene.D:g} h; "
        f"200 proteins in bursts of {gene.burst:g}; 5% measurement noise; 10% lasting differences\n"
    )
    header = ["time (h)", *(f"cell {number}" for number in range(1, values.shape[1] + 1))]
    rows = ([0.25 * frame, *row] for frame, row in enumerate(values.tolist()))
    return comment.encode() + to_csv(header, rows)


def analyse(
    tracks: Tracks, half_life: object, progress: Callable[[float], None] | None = None
) -> Memory:
    """`traces`, for a file that has been read."""
    return infer_memory(tracks.series, read_number(half_life, "half_life"), progress)


def _series_of(data: object, time: object, cell: Any, **unused: object) -> Series:
    values = numbers_of(data, "an array of numbers", **unused)
    if time is None or isinstance(time, str):
        raise InputError("With an array, time must list the time of each row.", "time")
    times = numbers_of(time, "numbers with numbers as times")
    if values.ndim != (2 if cell is None else 1):
        raise InputError("Give a column for each cell, or one list of values and cell.", "cell")
    if times.shape != values.shape[:1]:
        raise InputError(f"time must list {len(values):,} times, one for each row.", "time")
    if cell is None:
        return collect_columns(times, values)[0]
    if np.shape(cell) != values.shape:
        raise InputError(f"cell must list {len(values):,} names, one for each value.", "cell")
    return collect(np.unique(np.asarray(cell, str), return_inverse=True)[1], times, values)[0]


def traces(
    data: Source | ArrayLike,
    half_life: float | str,
    *,
    time: str | int | ArrayLike | None = None,
    cell: str | int | ArrayLike | None = None,
    column: str | int | None = None,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    sample: str | int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Memory:
    """Infer the memory τ and strength D of extrinsic noise from cells followed in time.

    Tracks may have gaps, unequal lengths and uneven times. Cells with under 5 frames are left out.

    Args:
        data: A file's path or bytes, or an array with NaN for gaps. It has a row for each time
            and a column for each cell or, with `cell`, a row for each cell and time.
        half_life: The protein's half-life, dilution included, in the unit of the times.
        time: The column of times, if its name does not tell. For an array, the times themselves.
        cell: The column that names the cells. For an array, the names themselves.
        column: With `cell`, the column of the signal, where there is a choice.
        where, decimal, sheet, sample: As in `read_cells`.
        progress: Called with the share of the work that is done.

    Returns:
        A `Memory`, with `memory`, the `parameters` and their 95% intervals, and a `verdict`.

    Raises:
        InputError: If the data cannot be read, or under 10 cells have 5 frames.

    >>> tau = traces(example_traces(), half_life=1).parameters["tau"]
    >>> tau.low < 4 < tau.high
    True

    Source: the noise is that of Holehouse, Gupta and Grima (2020), doi:10.1088/1751-8121/aba4d0,
    on the production rate of an unregulated gene. docs/time-lapse.md has the method.
    """
    number = read_number(half_life, "half_life")
    reading: dict[str, Any] = {"where": where, "decimal": decimal, "sheet": sheet, "sample": sample}
    if not is_file(data):
        return infer_memory(
            _series_of(data, time, cell, column=column, **reading), number, progress
        )
    names = text_of(time), text_of(cell), text_of(column)
    return analyse(parse_tracks(bytes_of(data), selection_of(**reading), *names), number, progress)
