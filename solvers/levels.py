"""Block-tridiagonal elimination of the master equation, level by level.

A level is a total protein count: free, plus 2 if the gene is bound. Switching and the ghosts leave
it unchanged, so the generator couples only neighbouring levels. Within a level, entry g·J + j is
gene state g and ghost basis function j, of which j = 0 carries the probability.

Elimination runs from the far end towards level 0. As in the algorithm of Grassmann, Taksar and
Heyman, each block's probability rows are rebuilt from conservation rather than by subtraction.
That keeps tiny peaks and very slow switching accurate.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solvers.compiled import Floats, Integers, compiled, inlined

_LARGEST_SMALL = 36
_PANEL = 16


class Move(NamedTuple):
    """A reaction: at a level, in gene state g, it is rate[level, g] times a sparse multiplier.

    Row j of gene state g's multiplier has `weight[g, j, k]` at `column[g, j, k]`. The
    multipliers are symmetric.
    """

    rate: Floats
    column: Integers
    weight: Floats
    is_noisy: bool


class Chain(NamedTuple):
    """`away` leads to the next level, `back` to the one before, `switch` to the other state."""

    away: Move
    back: Move
    switch: Move
    decay: Floats
    """The rate at which each ghost basis function relaxes."""


@inlined
def _multiply(move: Move, level: int, source: Floats, target: Floats) -> None:
    """target = move · source, for a vector."""
    size = move.column.shape[1]
    for g in range(2):
        for j in range(size):
            total = 0.0
            for k in range(3):
                total += move.weight[g, j, k] * source[g * size + move.column[g, j, k]]
            target[g * size + j] = move.rate[level, g] * total


def _vector_update(size: int) -> Any:
    """An instruction for target[i, j:j+size] = keep · itself + factor · source[k, j:j+size].

    Rows here are too short for the compiler's own vectoriser, which would leave them scalar.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, i, keep, source, k, factor, j = arguments
        vector = ir.VectorType(ir.DoubleType(), size)

        def address(array: Any, row: Any) -> Any:
            kind = signature.args[0]
            view = context.make_array(kind)(context, builder, array)
            pointer = cgutils.get_item_pointer(context, builder, kind, view, [row, j])
            return builder.bitcast(pointer, vector.as_pointer())

        def scaled(pointer: Any, scalar: Any) -> Any:
            spread = ir.Constant(vector, ir.Undefined)
            for lane in range(size):
                spread = builder.insert_element(spread, scalar, ir.IntType(32)(lane))
            return builder.fmul(builder.load(pointer, align=8), spread, flags=["contract"])

        into = address(target, i)
        parts = scaled(into, keep), scaled(address(source, k), factor)
        builder.store(builder.fadd(*parts, flags=["contract"]), into, align=8)

    def typed(_: Any, target: Any, i: Any, keep: Any, source: Any, k: Any, f: Any, j: Any) -> Any:
        rows, index, real = types.float64[:, ::1], types.intp, types.float64
        return types.void(rows, index, real, rows, index, real, index), generate

    return intrinsic(typed)


_update_four, _update_two = _vector_update(4), _vector_update(2)


@inlined
def _update_row(target: Floats, i: int, keep: float, source: Floats, k: int, factor: float) -> None:
    """target[i] = keep · target[i] + factor · source[k], for rows of even length."""
    length = target.shape[1]
    for j in range(0, length - 3, 4):
        _update_four(target, i, keep, source, k, factor, j)
    if length & 2:
        _update_two(target, i, keep, source, k, factor, length - 2)


@inlined
def _combine_rows(move: Move, level: int, sign: float, source: Floats, target: Floats) -> None:
    """target = sign · move · source, for a matrix."""
    column, weight = move.column, move.weight
    size = column.shape[1]
    target[:] = 0.0
    for g in range(2):
        rate, own = sign * move.rate[level, g], g * size
        for j in range(size):
            for k in range(3 if move.is_noisy else 1):
                factor = rate * weight[g, j, k]
                _update_row(target, own + j, 1.0, source, own + column[g, j, k], factor)


@inlined
def _returns(chain: Chain, level: int, beyond: Floats, block: Floats, work: Floats) -> None:
    """block = −back · beyond · away: excursions past this level, and where they come back."""
    _combine_rows(chain.back, level + 1, -1.0, beyond, block)
    width = len(block)
    if chain.away.is_noisy:
        for i in range(width):
            for j in range(width):
                work[j, i] = block[i, j]
        _combine_rows(chain.away, level, 1.0, work, block)
        for i in range(width):
            for j in range(i):
                block[i, j], block[j, i] = block[j, i], block[i, j]
    else:
        unbound, bound = chain.away.rate[level, 0], chain.away.rate[level, 1]
        for j in range(width):
            rate = unbound if 2 * j < width else bound
            for i in range(width):
                block[i, j] *= rate


@inlined
def _add_level(chain: Chain, level: int, is_last: bool, block: Floats) -> None:
    """Add minus the level's own generator, then rebuild the probability rows."""
    size = len(chain.decay)
    away, back, switch = chain.away, chain.back, chain.switch
    for g in range(2):
        own, other = g * size, (1 - g) * size
        for j in range(size):
            block[own + j, own + j] += chain.decay[j]
            for k in range(3):
                if not is_last:
                    leaving = away.rate[level, g] * away.weight[g, j, k]
                    block[own + j, own + away.column[g, j, k]] += leaving
                leaving = back.rate[level, g] * back.weight[g, j, k]
                block[own + j, own + back.column[g, j, k]] += leaving
                leaving = switch.rate[level, g] * switch.weight[g, j, k]
                block[own + j, own + switch.column[g, j, k]] += leaving
                block[other + j, own + switch.column[g, j, k]] -= leaving
        for j in range(size):
            block[own, own + j] = -block[other, own + j]
        for k in range(3):
            block[own, own + back.column[g, 0, k]] += back.rate[level, g] * back.weight[g, 0, k]


@compiled
def _invert_small(matrix: Floats, swaps: Integers) -> None:
    """Gauss-Jordan inversion in place, with row pivoting. The size must be even."""
    size = len(matrix)
    for k in range(size):
        pivot, largest = k, abs(matrix[k, k])
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > largest:
                pivot, largest = i, abs(matrix[i, k])
        swaps[k] = pivot
        if pivot != k:
            for j in range(size):
                matrix[pivot, j], matrix[k, j] = matrix[k, j], matrix[pivot, j]
        scale = 1 / matrix[k, k]
        for i in range(size):
            if i != k:
                factor = -matrix[i, k] * scale
                _update_row(matrix, i, 1.0, matrix, k, factor)
                matrix[i, k] = factor
        _update_row(matrix, k, scale, matrix, k, 0.0)
        matrix[k, k] = scale
    for k in range(size - 1, -1, -1):
        if swaps[k] != k:
            for i in range(size):
                matrix[i, k], matrix[i, swaps[k]] = matrix[i, swaps[k]], matrix[i, k]


@compiled
def _invert(matrix: Floats, swaps: Integers, product: Floats) -> None:
    """Gauss-Jordan inversion by panels, in place: at these sizes, several times faster than LAPACK.

    Pivoting within a panel is enough, because every rate multiplier is positive definite.
    """
    size = len(matrix)
    if size <= _LARGEST_SMALL:
        _invert_small(matrix, swaps)
        return
    panels = -(-size // _PANEL)
    for panel in range(panels):
        first, end = panel * _PANEL, min((panel + 1) * _PANEL, size)
        width = end - first
        pivot, columns = np.empty((width, width)), np.empty((size, width))
        for i in range(size):
            for j in range(width):
                columns[i, j] = matrix[i, first + j]
                matrix[i, first + j] = 1.0 if i == first + j else 0.0
        for i in range(width):
            for j in range(width):
                pivot[i, j] = columns[first + i, j]
        _invert_small(pivot, swaps)
        rows = pivot @ matrix[first:end]
        np.dot(columns, rows, product)
        flat, change = matrix.reshape(-1), product.reshape(-1)
        for i in range(size * size):
            flat[i] -= change[i]
        for i in range(width):
            for j in range(size):
                matrix[first + i, j] = rows[i, j]


def sojourns(chain: Chain, is_closed: bool) -> Floats:
    """For each level, the matrix of times spent at it before first stepping back.

    A closed chain cannot step back from level 0. Its first matrix then has the stationary state of
    that level, up to a factor, as its first column.
    """
    levels, width = len(chain.away.rate), 2 * len(chain.decay)
    result = np.empty((levels, width, width))  # NumPy, unlike numba, asks for huge pages.
    _eliminate(chain, is_closed, result)
    return result


@compiled
def _eliminate(chain: Chain, is_closed: bool, result: Floats) -> None:
    levels, width = result.shape[:2]
    swaps = np.empty(width, dtype=np.int64)
    product = np.empty((width, width))
    for level in range(levels - 1, -1, -1):
        block = result[level]
        if level == levels - 1:
            block[:] = 0.0
        else:
            _returns(chain, level, result[level + 1], block, product)
        _add_level(chain, level, level == levels - 1, block)
        if is_closed and level == 0:
            block[0, 0] += chain.away.rate[0, 0]
        _invert(block, swaps, product)


def stationary(chain: Chain, times: Floats) -> Floats:
    """The stationary state of a closed chain, a row for each level, from its `sojourns`."""
    state, logs = _scaled_states(chain, times)
    with np.errstate(all="ignore"):
        state *= np.exp(logs - logs.max())[:, None]
        return np.asarray(state / state[:, :: times.shape[1] // 2].sum())


@compiled
def _scaled_states(chain: Chain, times: Floats) -> tuple[Floats, Floats]:
    """Each level's state scaled to a largest entry of 1, and the logarithm of its true scale."""
    levels, width = times.shape[:2]
    state, logs, flow = np.empty((levels, width)), np.zeros(levels), np.empty(width)
    for i in range(width):
        state[0, i] = times[0, i, 0]
    for level in range(1, levels):
        _multiply(chain.away, level - 1, state[level - 1], flow)
        largest = 1e-300
        for i in range(width):
            total = 0.0
            for j in range(width):
                total += times[level, i, j] * flow[j]
            state[level, i] = total
            largest = max(largest, abs(total))
        for i in range(width):
            state[level, i] /= largest
        logs[level] = logs[level - 1] + math.log(largest)
    return state, logs


@compiled
def time_to_leave(chain: Chain, times: Floats, level: int, start: Floats) -> float:
    """The mean time from `start` at `level` until an open chain steps back off level 0."""
    levels, width = times.shape[:2]
    state, flow, total = start.copy(), np.zeros(width), 0.0
    waits = np.zeros(width)
    for here in range(levels - 1, -1, -1):
        # The wait to step back from here: time at this level, plus the waits after stepping away.
        _multiply(chain.away, here, waits, flow)
        flow[0] += 1.0
        flow[width // 2] += 1.0
        waits = flow @ times[here]
        if here <= level:
            total += (waits * state).sum()
            _multiply(chain.back, here, times[here] @ state, state)
    return total
