"""Block-tridiagonal elimination of the master equation, level by level.

A level is a total protein count: free, plus 2 if the gene is bound. Switching and the ghosts leave
it unchanged, so the generator couples only neighbouring levels. Within a level, entry g·J + j is
gene state g and ghost basis function j, of which j = 0 carries the probability.

Elimination runs from the far end towards level 0. As in the algorithm of Grassmann, Taksar and
Heyman, each block's probability rows are rebuilt from conservation rather than by subtraction.
That keeps tiny peaks and very slow switching accurate.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Floats, Integers, compiled, inlined

_PANEL = 12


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


@compiled
def _combine_rows(move: Move, level: int, sign: float, source: Floats, target: Floats) -> None:
    """target = sign · move · source, for a matrix."""
    index, weight = move.column, move.weight
    size = index.shape[1]
    for g in range(2):
        rate, own = sign * move.rate[level, g], g * size
        for j in range(size):
            x, y, z = rate * weight[g, j, 0], rate * weight[g, j, 1], rate * weight[g, j, 2]
            a, b = np.uint64(own + index[g, j, 0]), np.uint64(own + index[g, j, 1])
            c, row = np.uint64(own + index[g, j, 2]), np.uint64(own + j)
            for k in range(2 * size):
                target[row, k] = x * source[a, k] + y * source[b, k] + z * source[c, k]


@compiled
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
        for i in range(width):
            for j in range(width):
                block[i, j] *= unbound if 2 * j < width else bound


@compiled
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
def _invert_small(matrix: Floats, swaps: Integers, work: Floats) -> None:
    """Gauss-Jordan inversion in place, with row pivoting."""
    size = len(matrix)
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        swaps[k] = pivot
        scale = 1 / matrix[pivot, k]
        for j in range(size):
            work[j] = matrix[pivot, j] * scale
        work[k] = scale
        if pivot != k:
            for j in range(size):
                matrix[pivot, j] = matrix[k, j]
        for i in range(size):
            factor = matrix[i, k]
            matrix[i, k] = 0.0
            for j in range(size):
                matrix[i, j] -= factor * work[j]
        for j in range(size):
            matrix[k, j] = work[j]
    for k in range(size - 1, -1, -1):
        if swaps[k] != k:
            for i in range(size):
                matrix[i, k], matrix[i, swaps[k]] = matrix[i, swaps[k]], matrix[i, k]


@compiled
def _invert(matrix: Floats, swaps: Integers, work: Floats, product: Floats) -> None:
    """Gauss-Jordan inversion by panels, in place: at these sizes, several times faster than LAPACK.

    Pivoting within a panel is enough, because every rate multiplier is positive definite.
    """
    size = len(matrix)
    if size <= _PANEL:
        _invert_small(matrix, swaps, work)
        return
    panels = -(-size // _PANEL)
    for panel in range(panels):
        first, end = panel * size // panels, (panel + 1) * size // panels
        width = end - first
        pivot, columns = np.empty((width, width)), np.empty((size, width))
        for i in range(size):
            for j in range(width):
                columns[i, j] = matrix[i, first + j]
                matrix[i, first + j] = 1.0 if i == first + j else 0.0
        for i in range(width):
            for j in range(width):
                pivot[i, j] = columns[first + i, j]
        _invert_small(pivot, swaps, work)
        rows = pivot @ matrix[first:end]
        np.dot(columns, rows, product)
        flat, change = matrix.reshape(-1), product.reshape(-1)
        for i in range(size * size):
            flat[i] -= change[i]
        for i in range(width):
            for j in range(size):
                matrix[first + i, j] = rows[i, j]


@compiled
def sojourns(chain: Chain, is_closed: bool) -> Floats:
    """For each level, the matrix of times spent at it before first stepping back.

    A closed chain cannot step back from level 0. Its first matrix then has the stationary state of
    that level, up to a factor, as its first column.
    """
    levels, width = len(chain.away.rate), 2 * len(chain.decay)
    result = np.empty((levels, width, width))
    work, swaps = np.empty(width), np.empty(width, dtype=np.int64)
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
        _invert(block, swaps, work, product)
    return result


@compiled
def stationary(chain: Chain, times: Floats) -> Floats:
    """The stationary state of a closed chain, a row for each level, from its `sojourns`."""
    levels, width = times.shape[:2]
    state, logs, flow = np.empty((levels, width)), np.zeros(levels), np.empty(width)
    state[0] = times[0, :, 0]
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
    state *= np.exp(logs - logs.max()).reshape(levels, 1)
    state /= state[:, 0].sum() + state[:, width // 2].sum()
    return state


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
