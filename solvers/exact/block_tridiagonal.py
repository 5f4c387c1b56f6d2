"""Block-tridiagonal elimination of the master equation, level by level.

A level is a total protein count: free, plus those on the gene. Switching and the ghosts leave
it unchanged, so the generator couples only neighbouring levels. Within a level, entry g·J + j is
gene state g and ghost basis function j, of which j = 0 carries the probability.

Elimination runs from the far end towards level 0. As in the algorithm of Grassmann, Taksar and
Heyman, each block's probability rows are rebuilt from conservation rather than by subtraction.
That keeps tiny peaks and very slow switching accurate. A shift σ, which turns the generator A into
A − σ, is the same chain with every state killed at rate σ, so conservation counts the killed too.
"""

import math
from typing import NamedTuple

import numpy as np

from ucna_lab.solvers.compiled import Floats, Integers, compiled, inlined
from ucna_lab.solvers.exact.block_inverse import LANES, combine, invert, load, padded_zeros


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
            for j in range(0, source.shape[1], LANES):
                rows = load(source, a, j), load(source, b, j), load(source, c, j)
                combine(target, own + i, j, rows, factors, 0)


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
    block, work = padded_zeros(width, width), padded_zeros(width, width)
    killing = np.zeros(width)
    for level in range(levels - 1, -1, -1):
        if level < levels - 1:
            _returns(chain, level, block, work)
        _add_level(chain, level, level == levels - 1, block)
        if shift:
            _add_killing(chain, level, shift, result, killing, block)
        elif is_closed and level == 0:
            block[0, 0] += chain.away.rate[0, 0]
        invert(block)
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
