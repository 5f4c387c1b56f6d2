"""What higher polynomial degrees would change, estimated without eliminating again.

This is one step of defect correction. Split the basis into the functions kept (k) and a margin
just beyond them (m). The state x drives the margin, and the margin acts back on the state:

    −A_mm y = A_mk x,    −A_kk δ = A_km y.

The margin's chain is narrow, and A_kk is already eliminated, so δ costs a fraction of x.
"""

from functools import lru_cache

import numpy as np

from ucna_lab.solvers.compiled import Floats, Integers, compiled
from ucna_lab.solvers.exact import generator
from ucna_lab.solvers.exact.block_tridiagonal import Chain, Move
from ucna_lab.solvers.exact.checkpoints import MAX_HELD_BYTES, Factors
from ucna_lab.solvers.exact.generator import Basis, Orders
from ucna_lab.solvers.model.circuit import Circuit

_DEPTH = 3
"""The margin's depth in degrees. It is 1 along the long side of a basis with unequal orders."""
_STEPS = (1, -1, 0)
"""What `away`, `back` and `switch` add to the level."""


def solved(
    circuit: Circuit, levels: int, orders: Orders, estimate: bool = True
) -> tuple[Chain, Floats, list[Floats]]:
    """The chain, its stationary state, and what each ghost's higher degrees would add to p.

    Without `estimate`, the additions are given as zeros.
    """
    estimate = estimate and any(orders)
    chain = generator.build(circuit, levels, orders)
    factors = Factors(chain, for_solving=estimate)
    state, changes = factors.stationary(), [np.zeros(levels), np.zeros(levels)]
    if estimate:
        with np.errstate(all="ignore"):
            defects = _defects(circuit, orders, chain, state)
            factors.respond(*defects.values())
            p = generator.free_counts(state, circuit.hill)
            for ghost, response in defects.items():
                change = generator.free_counts(response, circuit.hill)
                changes[ghost] = change - change.sum() * p
    return chain, state, changes


@lru_cache(maxsize=256)
def with_margin(orders: Orders) -> Basis:
    """The functions kept, and then the margin's."""
    kept = [(i, j) for i, j in generator.basis(orders)[0].tolist()]
    a, b = orders
    reached = set()
    for i, j in kept:
        if a:
            reached |= {(i + k + 1, j) for k in range(_DEPTH if 2 * a > b or j <= 1 else 1)}
        if b:
            reached |= {(i, j + k + 1) for k in range(_DEPTH if 2 * b > a or i <= 1 else 1)}
    return generator.basis_of(kept + sorted(reached.difference(kept)))


def _defects(circuit: Circuit, orders: Orders, chain: Chain, state: Floats) -> dict[int, Floats]:
    """A_km y for each ghost, from the margin's functions that are further out in its direction."""
    size, functions = len(chain.decay), with_margin(orders)
    wide = generator.build_on(circuit, len(state), functions)
    rows = np.r_[0, size : len(wide.decay)]  # A chain starts with the constant. It stays empty.
    away, back, switch = (_restricted(move, size, rows) for move in wide[:3])
    margin = Chain(away, back, switch, wide.decay[rows], wide.onward)
    ((step, noisy),) = (each for each in zip(_STEPS, wide[:3], strict=True) if each[1].is_noisy)
    reaction, whole = (noisy.rate, step, chain.onward), _dense(noisy)
    coupling = whole[:, rows, :size] * (rows > 0)[:, None]

    beyond = np.zeros((len(state), 2 * len(rows)))
    _add_flows(*reaction, np.ascontiguousarray(coupling), state, beyond)
    Factors(margin, MAX_HELD_BYTES / 4, for_solving=True).respond(beyond)

    # Binding noise's last diagonal entries were changed (Gauss-Radau), and are now changed back.
    restored = whole[:, :size, :size] - _dense(chain.switch) if step == 0 else None
    owner = np.argmax(functions[0] / np.maximum(orders, 1), axis=1)
    defects = {ghost: np.zeros(state.shape) for ghost in range(2) if orders[ghost]}
    for ghost, defect in defects.items():
        acting = coupling.transpose(0, 2, 1) * (owner[rows] == ghost)
        _add_flows(*reaction, np.ascontiguousarray(acting), beyond, defect)
        if restored is not None:
            is_owned = owner[wide.switch.column[:, :size, 2:]] == ghost
            _add_flows(*reaction, restored * is_owned, state, defect)
    return defects


def _restricted(move: Move, size: int, rows: Integers) -> Move:
    """The move among these rows alone: the constant, uncoupled, and those from `size` on."""
    column = np.maximum(move.column.take(rows, axis=1) - size + 1, 0)
    weight = move.weight.take(rows, axis=1) * (column > 0)
    weight[:, 0, 0] = 1
    return Move(move.rate, column, weight, move.is_noisy)


def _dense(move: Move) -> Floats:
    """The move's multiplier in each gene state, as a matrix."""
    size = move.column.shape[1]
    matrices = np.zeros((2, size, size))
    g, j = np.arange(2)[:, None, None], np.arange(size)[:, None]
    np.add.at(matrices, (g, j, move.column), move.weight)
    return matrices


@compiled
def _add_flows(
    rate: Floats, step: int, onward: Floats, weights: Floats, source: Floats, target: Floats
) -> None:
    """target += A · source, for one reaction whose multiplier has the block `weights`."""
    outputs, inputs = weights.shape[1:]
    genes, rows, columns = np.nonzero(weights)
    passing = np.zeros(len(genes))
    for level in range(len(rate)):
        for entry in range(len(genes)):
            g, i, j = genes[entry], rows[entry], columns[entry]
            flow, own = (
                rate[level, g] * weights[g, i, j] * source[level, g * inputs + j],
                g * outputs + i,
            )
            target[level, own] -= flow
            if step == 0:
                target[level, (1 - g) * outputs + i] += flow
            elif step == 1:
                target[level, own] += (1 - onward[level]) * passing[entry]
                passing[entry] = onward[level] * passing[entry] + flow
            elif level:
                target[level - 1, own] += flow
