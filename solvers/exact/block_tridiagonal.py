"""Block-tridiagonal elimination of the master equation, level by level.

A level is a total protein count: free, plus 2 if the gene is bound. Switching and the ghosts leave
it unchanged, so the generator couples only neighbouring levels. Within a level, entry g·J + j is
gene state g and ghost basis function j, of which j = 0 carries the probability.

Elimination runs from the far end towards level 0. As in the algorithm of Grassmann, Taksar and
Heyman, each block's probability rows are rebuilt from conservation rather than by subtraction.
That keeps tiny peaks and very slow switching accurate. A shift σ, which turns the generator A into
A − σ, is the same chain with every state killed at rate σ, so conservation counts the killed too.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from ucna_lab.solvers.compiled import Floats, Integers, compiled, inlined, instruction

_LANES = 8
_TILE = 16
"""Rows updated together, so that they stay in the fastest cache."""
_ALL = 2**_LANES - 1
_LANE = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)
_MATRIX = types.float64[:, ::1]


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


def _address(context: Any, builder: Any, matrix: Any, i: Any, j: Any) -> Any:
    view = context.make_array(_MATRIX)(context, builder, matrix)
    pointer = cgutils.get_item_pointer(context, builder, _MATRIX, view, [i, j])
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@instruction
def _load(_: Any, matrix: Any, i: Any, j: Any) -> Any:
    """matrix[i, j:j+8] as a tuple, which the compiler keeps in a vector register."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = builder.load(_address(context, builder, *arguments), align=8)
        entries = [builder.extract_element(vector, _LANE(lane)) for lane in range(_LANES)]
        return context.make_tuple(builder, signature.return_type, entries)

    return types.UniTuple(types.float64, _LANES)(_MATRIX, types.intp, types.intp), generate


@instruction
def _combine(_: Any, matrix: Any, i: Any, j: Any, vectors: Any, factors: Any, kept: Any) -> Any:
    """matrix[i, j:j+8] = Σ factors[k] · vectors[k], plus its own entries whose bit is in `kept`.

    Rows here are too short for the compiler's own vectoriser, which would leave them scalar.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        *place, vectors, factors, kept = arguments

        def packed(entries: list[Any]) -> Any:
            vector = _VECTOR(None)
            for lane, entry in enumerate(entries):
                vector = builder.insert_element(vector, entry, _LANE(lane))
            return vector

        into, unpack = _address(context, builder, *place), partial(cgutils.unpack_tuple, builder)
        mask = builder.bitcast(kept, ir.VectorType(ir.IntType(1), _LANES))
        total = builder.select(mask, builder.load(into, align=8), _VECTOR(None))
        for vector, factor in zip(unpack(vectors), unpack(factors), strict=True):
            term = builder.fmul(
                packed(unpack(vector)), packed([factor] * _LANES), flags=["contract"]
            )
            total = builder.fadd(total, term, flags=["contract"])
        builder.store(total, into, align=8)

    return types.void(_MATRIX, types.intp, types.intp, vectors, factors, types.uint8), generate


@inlined
def _combine_rows(move: Move, level: int, sign: float, source: Floats, target: Floats) -> None:
    """target = sign · move · source, for a matrix."""
    column, weight = move.column, move.weight
    size = column.shape[1]
    for g in range(2):
        rate, own = sign * move.rate[level, g], g * size
        for i in range(size):
            a, b, c = own + column[g, i, 0], own + column[g, i, 1], own + column[g, i, 2]
            factors = rate * weight[g, i, 0], rate * weight[g, i, 1], rate * weight[g, i, 2]
            for j in range(0, source.shape[1], _LANES):
                rows = _load(source, a, j), _load(source, b, j), _load(source, c, j)
                _combine(target, own + i, j, rows, factors, 0)


@inlined
def _transpose(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = source[j, i]


@inlined
def _returns(chain: Chain, level: int, block: Floats, work: Floats) -> None:
    """block = −back · block · away: excursions past this level, and where they come back."""
    _combine_rows(chain.back, level + 1, -1.0, block, work)
    if chain.away.is_noisy:
        _transpose(work, block)
        _combine_rows(chain.away, level, 1.0, block, work)
        _transpose(work, block)
    else:
        unbound, bound = chain.away.rate[level, 0], chain.away.rate[level, 1]
        size = len(block) // 2
        for i in range(len(block)):
            for j in range(block.shape[1]):
                block[i, j] = work[i, j] * (unbound if j < size else bound)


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
def _add_killing(
    chain: Chain, level: int, shift: float, times: Floats, killing: Floats, block: Floats
) -> None:
    """Add the shift to a rebuilt block, and bring `killing` from the next level to this one.

    That is the rate of being killed here or on an excursion past here, a sum with no subtraction:
    killing = shift · 1ᵀ + killing · times[level + 1] · away.
    """
    size = len(chain.decay)
    if level < len(times) - 1:
        _multiply(chain.away, level, killing @ times[level + 1], killing)
    for own in (0, size):
        killing[own] += shift
        for j in range(size):
            block[own, own + j] += killing[own + j]
            if j:
                block[own + j, own + j] += shift


@inlined
def _strip(step: int, strips: int, k: int, count: int) -> tuple[int, int]:
    """The first column of a strip, and its columns that are not among the `count` pivots from k.

    The pivots' own strip comes last, since the others read their factors from it.
    """
    last = k // _LANES
    if step < strips - 1:
        return (step + (step >= last)) * _LANES, _ALL
    return last * _LANES, _ALL & ~(((1 << count) - 1) << k % _LANES)


@inlined
def _pivot_on_pair(matrix: Floats, k: int, first: int, end: int) -> None:
    """One Gauss-Jordan step on rows and columns k and k + 1, within rows `first` to `end`."""
    a, b, c, d = matrix[k, k], matrix[k, k + 1], matrix[k + 1, k], matrix[k + 1, k + 1]
    matrix[k, k] = matrix[k + 1, k + 1] = 1.0
    matrix[k, k + 1] = matrix[k + 1, k] = 0.0
    scale, strips = 1 / (a * d - b * c), matrix.shape[1] // _LANES
    for step in range(strips):
        j, kept = _strip(step, strips, k, 2)
        pair = _load(matrix, k, j), _load(matrix, k + 1, j)
        _combine(matrix, k, j, pair, (d * scale, -b * scale), 0)
        _combine(matrix, k + 1, j, pair, (-c * scale, a * scale), 0)
        pair = _load(matrix, k, j), _load(matrix, k + 1, j)
        for i in range(first, end):
            if not k <= i < k + 2:
                _combine(matrix, i, j, pair, (-matrix[i, k], -matrix[i, k + 1]), kept)


@inlined
def _invert(matrix: Floats) -> None:
    """Gauss-Jordan inversion in place, four rows at a time: several times faster than LAPACK.

    It does not search for pivots. Each leading block is the same problem at a lower order, whose
    rate multipliers are still positive, so it is as safe to invert as the whole.
    """
    size, strips = len(matrix), matrix.shape[1] // _LANES
    for k in range(0, size - 3, 4):
        for inner in (k, k + 2):
            _pivot_on_pair(matrix, inner, k, k + 4)
        # Unsigned indices spare the innermost loop its tests for negative ones.
        a, b, c, d = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
        first = 0 if k else 4
        while first < size:
            end = min(first + _TILE, k if first < k else size)
            for step in range(strips):
                j, kept = _strip(step, strips, k, 4)
                four = (
                    _load(matrix, a, j),
                    _load(matrix, b, j),
                    _load(matrix, c, j),
                    _load(matrix, d, j),
                )
                for i in range(np.uint64(first), np.uint64(end)):
                    factors = -matrix[i, a], -matrix[i, b], -matrix[i, c], -matrix[i, d]
                    _combine(matrix, i, j, four, factors, kept)
            first = end + 4 * (end == k)
    if size % 4:
        _pivot_on_pair(matrix, size - 2, 0, size)


@compiled
def _aligned(rows: int, columns: int) -> Floats:
    """Zeros, in rows padded to whole vectors that each start a cache line."""
    length = -(-columns // _LANES) * _LANES
    length += _LANES * (length % 64 == 0)  # Or a column would crowd into a few sets of the cache.
    flat = np.zeros(rows * length + _LANES)
    start = -np.int64(flat.ctypes.data) // 8 % _LANES
    return flat[start : start + rows * length].reshape(rows, length)


def sojourns(chain: Chain, is_closed: bool, shift: float = 0.0) -> Floats:
    """For each level, the matrix of times spent at it before first stepping back.

    A closed chain cannot step back from level 0. Its first matrix then has the stationary state of
    that level, up to a factor, as its first column. With a `shift` σ above 0 the matrices instead
    factorise σ − A, for `solve`.
    """
    levels, width = len(chain.away.rate), 2 * len(chain.decay)
    result = np.empty((levels, width, width))  # NumPy, unlike numba, asks for huge pages.
    _eliminate(chain, is_closed, float(shift), result)
    return result


@compiled
def _eliminate(chain: Chain, is_closed: bool, shift: float, result: Floats) -> None:
    levels, width = result.shape[:2]
    block, work = _aligned(width, width), _aligned(width, width)
    killing = np.zeros(width)
    for level in range(levels - 1, -1, -1):
        if level < levels - 1:
            _returns(chain, level, block, work)
        _add_level(chain, level, level == levels - 1, block)
        if shift:
            _add_killing(chain, level, shift, result, killing, block)
        elif is_closed and level == 0:
            block[0, 0] += chain.away.rate[0, 0]
        _invert(block)
        for i in range(width):
            for j in range(width):
                result[level, i, j] = block[i, j]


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
        for i in range(0, width, 2):  # Two sums at once, since each must wait for its last term.
            upper = lower = 0.0
            for j in range(width):
                upper += times[level, i, j] * flow[j]
                lower += times[level, i + 1, j] * flow[j]
            state[level, i], state[level, i + 1] = upper, lower
            largest = max(largest, abs(upper), abs(lower))
        for i in range(width):
            state[level, i] /= largest
        logs[level] = logs[level - 1] + math.log(largest)
    return state, logs


@compiled
def solve(chain: Chain, times: Floats, source: Floats) -> Floats:
    """(σ − A)⁻¹ · source, a row for each level, from the chain's `sojourns` at the shift σ."""
    levels, width = source.shape
    state, flow = np.zeros((levels, width)), np.zeros(width)
    for level in range(levels - 1, -1, -1):
        if level < levels - 1:
            _multiply(chain.back, level + 1, state[level + 1], flow)
        for j in range(width):
            flow[j] += source[level, j]
        _add_product(times[level], flow, state[level])
    for level in range(1, levels):
        _multiply(chain.away, level - 1, state[level - 1], flow)
        _add_product(times[level], flow, state[level])
    return state


@inlined
def _add_product(matrix: Floats, vector: Floats, target: Floats) -> None:
    """target += matrix · vector, for an even number of rows."""
    for i in range(0, len(target), 2):
        upper = lower = 0.0
        for j in range(len(vector)):
            upper += matrix[i, j] * vector[j]
            lower += matrix[i + 1, j] * vector[j]
        target[i] += upper
        target[i + 1] += lower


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
