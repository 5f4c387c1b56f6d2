"""Splitting noise with two reporters in each cell."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucna_lab.api.reading import Source, Where, bytes_of, is_file, numbers_of, selection_of, text_of
from ucna_lab.files.measurements.pairs import Pairs, parse_pairs
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.two_colours import TwoColours, split_noise

Columns = str | Iterable[str | int] | None


def pairs_of(data: Any, columns: Columns, weights: str | ArrayLike | None, **reading: Any) -> Pairs:
    """Two values for each cell, from a file or from numbers."""
    if not is_file(data):
        values = numbers_of(data, "two numbers for each cell", columns=columns, **reading)
        counts = None if weights is None else numbers_of(weights, "have numbers as weights")
        return Pairs(values, counts, ("reporter 1", "reporter 2"), {}, ())
    names: list[str | None] = [None, None]
    if columns is not None:
        given = columns if isinstance(columns, Iterable) else [columns]
        names = [str(name) for name in (given.split(",") if isinstance(given, str) else given)]
    if len(names) != 2:
        raise InputError("Name two columns, as in CFP,YFP, or give their numbers.", "columns")
    return parse_pairs(bytes_of(data), selection_of(**reading), names, text_of(weights))


def two_colour(
    data: Source | ArrayLike,
    columns: Columns = None,
    *,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    sample: str | int | None = None,
    weights: str | ArrayLike | None = None,
) -> TwoColours:
    """Split noise into intrinsic and extrinsic, from two identical reporters in each cell.

    Args:
        data: A file, or a row of two values for each cell. Subtract the background first.
        columns: The file's two reporters, as a list or with a comma between them. They are
            needed only where there is a choice.
        where, decimal, sheet, sample: What to read of a file, as in `read_cells`.
        weights: The number of cells that each row stands for: a file's column, or numbers.

    Returns:
        `TwoColours`, whose `intrinsic` and `extrinsic` are coefficients of variation with their
        95% intervals. Read `verdict` first: the extrinsic noise may not differ from 0.

    Two Poisson counts of mean 100, whose shared rate varies by 20% between cells:

    >>> import numpy as np
    >>> random = np.random.default_rng(1)
    >>> rates = random.gamma(25, 4, size=(5000, 1))
    >>> result = two_colour(random.poisson(rates, size=(5000, 2)))
    >>> round(result.intrinsic.value, 2), round(result.extrinsic.value, 2)
    (0.1, 0.2)

    Source: Elowitz, Levine, Siggia and Swain (2002), Science 297, 1183. The intervals are from
    a studentised bootstrap of the cells.
    """
    pairs = pairs_of(
        data, columns, weights, where=where, decimal=decimal, sheet=sheet, sample=sample
    )
    return split_noise(pairs.values, pairs.weights, pairs.names)


def simulated_pairs(cells: int, mean: float, D: float, tau: float, seed: int) -> Floats:
    """Two unregulated genes whose production shares one ghost, with times in protein lifetimes.

    Given the ghost's path, each count is Poisson about its production weighted by survival.
    """
    random, step = np.random.default_rng(seed), min(tau, 1) / 20
    stays, survives = math.exp(-step / tau), math.exp(-step)
    ghosts, level = random.poisson(tau / D, cells), np.ones(cells)
    for _ in range(round(8 / step)):
        ghosts = random.binomial(ghosts, stays) + random.poisson(tau / D * (1 - stays), cells)
        level = survives * level + (1 - survives) * ghosts * D / tau
    return random.poisson(mean * level[:, None], (cells, 2)).astype(np.float64)


def example_pairs() -> bytes:
    """A file to try. Its intrinsic noise is 0.1, and its extrinsic noise √0.05 = 0.224."""
    rows = (f"{x:.0f},{y:.0f}\n" for x, y in simulated_pairs(800, 100, D=0.1, tau=1, seed=1))
    return "".join(["CFP,YFP\n", *rows]).encode()
