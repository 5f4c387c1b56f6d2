"""`ucna_lab.fit` and `ucna_lab.read_cells`."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucna_lab.api.stationary import ScenarioLike, complete, simple_loop
from ucna_lab.files.measurements.cells import Cells, Selection, parse_cells
from ucna_lab.files.measurements.limits import MAX_BYTES, check_cells
from ucna_lab.files.scenarios import read_file
from ucna_lab.simulation.jobs.fit_job import FitJob
from ucna_lab.simulation.jobs.job import Report
from ucna_lab.solvers.errors import InputError, quoted
from ucna_lab.solvers.inference.result import Fit
from ucna_lab.solvers.inference.sample import summarise
from ucna_lab.solvers.inference.stages import Problem, read_free

Source = str | os.PathLike[str] | bytes


def read_cells(
    source: Source,
    column: str | None = None,
    *,
    where: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Cells:
    """One value for each cell, from a CSV, TSV, text, xlsx or FCS file, or from its bytes.

    `column` is a name or a number from 1. `where`, like "time=24", keeps only some rows.
    `decimal` is "point" or "comma", and is needed only where the file is ambiguous.
    """
    name, equals, value = (where or "").partition("=")
    if where and not equals:
        raise InputError(f"A filter must look like COLUMN=VALUE, not {quoted(where)}.", "where")
    data = source if isinstance(source, bytes) else read_file(Path(source), MAX_BYTES)
    chosen = None if column is None else str(column)
    return parse_cells(data, Selection(chosen, (name, value) if where else None, decimal, sheet))


def fit(
    data: Source | Cells | ArrayLike,
    scenario: ScenarioLike = "fig3",
    free: str | Iterable[str] | None = None,
    *,
    column: str | None = None,
    kind: str = "auto",
    rank: bool = True,
    progress: Callable[[Report[Any]], None] | None = None,
) -> Fit:
    """Fit the `free` parameters by maximum likelihood, holding the rest at the scenario's values.

    `data` is one value for each cell, or a file of them. `kind` is "counts" or "fluorescence", and
    by default is told from the values. With `rank`, the kinds of noise are compared as well.
    Nothing is written to the cache.
    """
    simple = simple_loop(scenario)
    names = read_free(free, simple)
    if isinstance(data, str | os.PathLike | bytes):
        data = read_cells(data, column)
    try:
        values = np.asarray(data.values if isinstance(data, Cells) else data, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("The data must be a file, or one number for each cell.") from None
    check_cells(values.size)
    job = FitJob.of(Problem(summarise(values, kind), simple, names, rank))
    return complete(job, workers=1, cache=False, progress=progress)[0]
