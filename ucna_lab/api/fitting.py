"""Fitting models to a snapshot of cells."""

from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from ucna_lab.api.reading import Source, Where, cells_of
from ucna_lab.api.running import complete
from ucna_lab.api.scenarios import ScenarioLike, simple_loop
from ucna_lab.files.measurements.cells import Cells
from ucna_lab.simulation.jobs.compare_job import CompareJob
from ucna_lab.simulation.jobs.fit_job import FitJob
from ucna_lab.simulation.jobs.job import Report
from ucna_lab.solvers.inference.comparison import ModelComparison
from ucna_lab.solvers.inference.result import Fit
from ucna_lab.solvers.inference.stages import Problem, read_free


def compare(
    data: Source | Cells | ArrayLike,
    column: str | None = None,
    *,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    sample: str | int | None = None,
    weights: str | ArrayLike | None = None,
    kind: str = "auto",
    progress: Callable[[Report[Any]], None] | None = None,
) -> ModelComparison:
    """Find the simplest model that explains a snapshot of cells. It needs no starting values.

    Args:
        data: One value for each cell, a file of them, or what `read_cells` returned.
        column, where, decimal, sheet, sample: What to read of a file, as in `read_cells`.
        weights: The number of cells with each value: a file's column, or numbers.
        kind: "counts" or "fluorescence". By default it is told from the values.
        progress: Called now and then with a report, whose `result` holds the models so far.

    Returns:
        A `ModelComparison`: all the `models`, the `best` with its `parameters`, whether
        `extrinsic` noise is needed, and a `verdict`.

    >>> import numpy as np
    >>> found = compare(np.random.default_rng(0).negative_binomial(3, 1 / (1 + 4), 400))
    >>> found.best.name, round(found.parameters["burst"].value)
    ('bursts', 4)

    Source: Akaike (1974), IEEE Trans. Autom. Control 19, 716.
    """
    cells = cells_of(
        data, column, weights, where=where, decimal=decimal, sheet=sheet, sample=sample
    )
    return complete(CompareJob.of(cells.summary(kind)), 1, cache=False, progress=progress)[0]


def fit(
    data: Source | Cells | ArrayLike,
    scenario: ScenarioLike = "fig3",
    free: str | Iterable[str] | None = None,
    *,
    column: str | None = None,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    sample: str | int | None = None,
    weights: str | ArrayLike | None = None,
    kind: str = "auto",
    rank: bool = True,
    progress: Callable[[Report[Any]], None] | None = None,
) -> Fit:
    """Fit parameters to a snapshot of cells by maximum likelihood. Nothing goes to the cache.

    Args:
        data: One value for each cell, a file of them, or what `read_cells` returned.
        scenario: Holds the values that are not fitted. It must be of the feedback model.
        free: The parameters to fit, as a list or with commas between them. By default D and r_b.
        column, where, decimal, sheet, sample: What to read of a file, as in `read_cells`.
        weights: The number of cells with each value: a file's column, or numbers.
        kind: "counts" or "fluorescence". By default it is told from the values.
        rank: Whether to fit the other kinds of noise and the rivals too, which takes longer.
        progress: Called now and then with a report, whose `share` goes from 0 to 1.

    Returns:
        A `Fit`. `parameters` holds each estimate with its 95% interval, and `ranking` the rival
        models by AIC. Read `verdict` first: the estimates are a result only if the fit `stands`.

    Cells drawn from a known scenario give its production rate back:

    >>> import numpy as np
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
    cells = cells_of(
        data, column, weights, where=where, decimal=decimal, sheet=sheet, sample=sample
    )
    job = FitJob.of(Problem(cells.summary(kind), simple, names, rank))
    return complete(job, workers=1, cache=False, progress=progress)[0]
