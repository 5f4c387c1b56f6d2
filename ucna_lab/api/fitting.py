"""Reading one measurement for each cell, and fitting the model to them."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucna_lab.api.running import complete
from ucna_lab.api.scenarios import ScenarioLike, simple_loop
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
    """Read one value for each cell from a CSV, TSV, text, xlsx or FCS file.

    Args:
        source: The file's path, or its bytes. The format is told from the content.
        column: A name, or a number from 1. It is needed only where there is a choice.
        where: Keeps only some rows, like "time=24".
        decimal: "point" or "comma". It is needed only where the file is ambiguous.
        sheet: The name of a workbook's sheet.

    Returns:
        `Cells`, with the `values`, and an `account()` of what was read and what was skipped.

    Raises:
        InputError: If the file cannot be read, is past a limit, or leaves a choice open.

    >>> table = b"time,GFP\\n0,12\\n24,310\\n24,295\\n"
    >>> read_cells(table, "GFP", where="time=24").values.tolist()
    [310.0, 295.0]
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
    """Fit parameters to a snapshot of cells by maximum likelihood. Nothing goes to the cache.

    Args:
        data: One value for each cell, a file of them, or what `read_cells` returned.
        scenario: Holds the values that are not fitted. It must be of the feedback model.
        free: The parameters to fit, as a list or with commas between them. By default D and r_b.
        column: The column to read, if `data` is a file.
        kind: "counts" or "fluorescence". By default it is told from the values.
        rank: Whether to compare the kinds of noise as well, which takes longer.
        progress: Called now and then with a report, whose `share` goes from 0 to 1.

    Returns:
        A `Fit`. `parameters` holds each estimate with its 95% interval, and `ranking` the kinds
        of noise by AIC. Read `verdict` first: the estimates mean little unless the model `fits`.

    Cells drawn from a known scenario give its production rate back:

    >>> from ucna_lab import Scenario, solve
    >>> truth = Scenario(r_u=3, r_b=30, s_u=100, s_b=100, d=1, omega=12)
    >>> p = solve(truth, "exact").curves["exact"].p.clip(0)
    >>> counts = np.random.default_rng(1).choice(len(p), 2000, p=p / p.sum())
    >>> result = fit(counts, truth.replace(r_b=40), free="r_b", rank=False)
    >>> round(result.parameters["r_b"].value)
    30

    Source: the intervals are profile likelihoods, after Wilks (1938), Ann. Math. Stat. 9, 60. The
    ranking follows Akaike (1974), IEEE Trans. Autom. Control 19, 716.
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
