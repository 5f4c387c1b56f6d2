"""Maps of bimodality over two parameters.

Formulas are integrated for many cells at once on the coarse mesh, whose bins are up to 3% wide.
A peak that has only just formed may therefore appear a cell later than `solve` finds it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ucna_lab.solvers.approximations import coverage, trust
from ucna_lab.solvers.approximations.batch import Batch, as_batch, repeated
from ucna_lab.solvers.approximations.conditions import violations_by_row
from ucna_lab.solvers.approximations.ghost_steps import true_peaks
from ucna_lab.solvers.approximations.method import as_distribution
from ucna_lab.solvers.approximations.ucna import UCNA
from ucna_lab.solvers.compiled import Flags, Floats, Integers
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact.stationary import Exact, exact
from ucna_lab.solvers.methods import EXACT, METHODS
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.rate_equation import bistability_margin
from ucna_lab.solvers.model.scenario import check_size
from ucna_lab.solvers.peaks import find_modes_by_row
from ucna_lab.solvers.scans.axes import Axis, changes_at, circuit_at

MAP_METHODS = tuple(name for name, method in METHODS.items() if method.can_map)
MAX_EXACT_CELLS = 64 * 64
EXACT_TOLERANCE = 1e-3
MAX_CELL_WORK = 3e9
"""An exact cell that would take more than about three seconds is marked as failed."""

LAYERS = ("modes", "lower_mass", "fano", "violated", "valid", "distance", "ghost_steps")
_MODES, _LOWER_MASS, _FANO, _VIOLATED, _VALID, _DISTANCE, _GHOST_STEPS = range(len(LAYERS))


@dataclass(frozen=True, eq=False)
class RegimeMap:
    """How many peaks the distribution has, over a grid of two parameters.

    Each array has a row for each value of y and a column for each value of x. A cell that failed
    has 0 `modes`, and NaN values.

    Attributes:
        x: The axis across. `x.values()` gives its points.
        y: The axis upwards.
        method: The name of the method that found the distributions.
        modes: The number of peaks.
        lower_mass: The mass of the lowest peak, or 0 where there is only one.
        fano: Variance over mean.
        violated: The sum of 1, 2 and 4 for the UCNA's violated conditions 1, 2 and 3.
        valid: Whether the method is trusted there.
        distance: The total variation distance from the exact answer, if that was asked for.
        margin: Positive where the rate equation is `bistable`, and 0 on its saddle-node curves.
        ghost_steps: Exact cells whose peaks are broken up by the ghost's steps, which `modes`
            does not count.

    >>> import ucna_lab
    >>> found = ucna_lab.regime_map("fig3", "D=0.01:0.5:3", "tau=0.5:1:2", cache=False)
    >>> found.modes.shape
    (2, 3)
    """

    x: Axis
    y: Axis
    method: str
    modes: Integers
    lower_mass: Floats
    fano: Floats
    violated: Integers
    valid: Flags
    distance: Floats
    margin: Floats
    ghost_steps: Flags

    @property
    def bistable(self) -> Flags:
        return self.margin > 0


def check_grid(x: Axis, y: Axis, needs_exact: bool) -> None:
    if needs_exact and x.points * y.points > MAX_EXACT_CELLS:
        raise InputError(
            f"A grid of {x.points} × {y.points} is past the limit of {MAX_EXACT_CELLS} cells "
            "for exact answers. Use fewer points, or an approximation."
        )


def circuits_of(circuit: Circuit, x: Axis, y: Axis, cells: Integers) -> Batch:
    """The circuits at some cells, which are numbered along x first."""
    rows, columns = np.divmod(cells, x.points)
    places = {x.name: x.values()[columns], y.name: y.values()[rows]}
    with np.errstate(all="ignore"):  # An absurd cell is refused by `survey`.
        return repeated(circuit, len(cells)).replace(**changes_at(circuit, places))


@lru_cache(maxsize=4)
def coarse_to_fine(columns: int, rows: int) -> Integers:
    """Every cell, in an order that starts with each eighth and halves the spacing from there."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    both = row | column | 8
    return np.argsort(-(both & -both), kind="stable")


def assemble(x: Axis, y: Axis, method: str, values: Floats, margin: Floats) -> RegimeMap:
    """From the first cells of `coarse_to_fine`. The others borrow from a coarser neighbour."""
    shape = (y.points, x.points)
    known = np.full(shape[0] * shape[1], -1)
    known[coarse_to_fine(x.points, y.points)[: len(values)]] = np.arange(len(values))
    grid = source = known.reshape(shape)
    for step in (2, 4, 8):
        rows, columns = (np.arange(size) // step * step for size in shape)
        source = np.where(source < 0, grid[np.ix_(rows, columns)], source)
    layers = np.vstack([values, np.full(len(LAYERS), np.nan)])[source]
    modes, violated = (np.nan_to_num(layers[..., i]).astype(np.int64) for i in (_MODES, _VIOLATED))
    lower_mass, fano, distance = (layers[..., i] for i in (_LOWER_MASS, _FANO, _DISTANCE))
    valid, steps = (layers[..., i] == 1 for i in (_VALID, _GHOST_STEPS))
    return RegimeMap(
        x, y, method, modes, lower_mass, fano, violated, valid, distance, margin, steps
    )


def margins(circuit: Circuit, x: Axis, y: Axis) -> Floats:
    """`RegimeMap.margin`. The noise has no part in it, so an axis of noise costs nothing."""
    across, up = (
        axis.values() if axis.name in ("r_u", "r_b", "s_u", "s_b", "d", "omega") else [axis.low]
        for axis in (x, y)
    )
    found = [
        [
            bistability_margin(circuit_at(circuit, {x.name: a, y.name: b}))
            for a in map(float, across)
        ]
        for b in map(float, up)
    ]
    return np.array(np.broadcast_to(found, (y.points, x.points)))


def _fits(circuit: Circuit) -> bool:
    try:
        check_size(circuit)
    except InputError:
        return False
    return True


def _fitting(circuits: Batch) -> Flags:
    """Which circuits are within the limits. Usually two extreme cases show that all are."""
    most, least = (Batch(pick(circuits.table, axis=0)[None])[0] for pick in (np.max, np.min))
    if _fits(most._replace(d=least.d)) and _fits(most._replace(r_u=least.r_u, r_b=least.r_b)):
        return np.ones(len(circuits), dtype=np.bool_)
    return np.array([_fits(circuit) for circuit in circuits])


def survey(circuits: Sequence[Circuit], method: str, least_mass: float, compare: bool) -> Floats:
    """A row of `LAYERS` for each cell of one map. A pure function, so any worker may run it."""
    values = np.full((len(circuits), len(LAYERS)), np.nan)
    circuits = as_batch(circuits)
    if (kept := _fitting(circuits)).any():
        values[kept] = _survey(circuits[kept], method, least_mass, compare)
    return values


def _survey(circuits: Sequence[Circuit], method: str, least_mass: float, compare: bool) -> Floats:
    values = np.full((len(circuits), len(LAYERS)), np.nan)
    mesh = coverage.survey_mesh(circuits)
    ucna = UCNA.binned(circuits, mesh)
    violated = violations_by_row(
        circuits, mesh.n, mesh.widths, np.where(np.isnan(ucna.mass), 1.0, ucna.mass)
    )
    values[:, _VIOLATED] = violated @ [1, 2, 4]
    values[:, _VALID] = True
    if method != EXACT.name:
        result = ucna if method == UCNA.name else METHODS[method].binned(circuits, mesh)
        values[:, _VALID] = trust.trusted_rows(circuits, result.mass, mesh)
        places, masses = find_modes_by_row(result.mass, mesh.widths, least_mass)
        values[:, _MODES] = (places >= 0).sum(axis=1)
        values[:, _LOWER_MASS] = np.where(values[:, _MODES] > 1, masses[:, 0], 0.0)
        with np.errstate(all="ignore"):
            values[:, _FANO] = result.square / result.mean - result.mean
    if method == EXACT.name or compare:
        for row, circuit in zip(values, circuits, strict=True):
            try:
                _add_exact(row, circuit, method, least_mass)
            except UnavailableError:
                row[_MODES] = 0
    values[values[:, _MODES] == 0] = np.nan
    return values


def exact_cell(circuit: Circuit) -> Exact:
    return exact(circuit, EXACT_TOLERANCE, MAX_CELL_WORK)


def _add_exact(row: Floats, circuit: Circuit, method: str, least_mass: float) -> None:
    """An exact map's distance is that of the UCNA."""
    answer = exact_cell(circuit)
    formula = UCNA if method == EXACT.name else METHODS[method]
    if method == EXACT.name:
        teeth = answer.modes_above(least_mass)
        modes = true_peaks(circuit, teeth)
        row[_GHOST_STEPS] = len(modes) < len(teeth)
        row[_MODES], row[_FANO] = len(modes), answer.fano
        row[_LOWER_MASS] = modes[0].mass if len(modes) > 1 else 0.0
    result = formula.binned([circuit], coverage.mesh_for(circuit, formula, 1e-4))
    if np.isfinite(result.mass).all():
        row[_DISTANCE] = as_distribution(result).distance(answer)


def whole_map(circuit: Circuit, x: Axis, y: Axis, method: str, least_mass: float) -> RegimeMap:
    """A map by a formula, in one go."""
    cells = circuits_of(circuit, x, y, coarse_to_fine(x.points, y.points))
    values = survey(cells, method, least_mass, compare=False)
    return assemble(x, y, method, values, margins(circuit, x, y))
