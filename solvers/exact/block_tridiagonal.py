"""Block-tridiagonal elimination of the master equation, level by level.

A level is a total protein count: free, plus those on the gene. Switching and the ghosts leave
it unchanged, so the generator couples only neighbouring levels. Within a level, entry g·J + j is
gene state g and ghost basis function j, of which j = 0 carries the probability.

Elimination runs from the far end towards level 0. As in the algorithm of Grassmann, Taksar and
Heyman, each block's probability rows are rebuilt from conservation rather than by subtraction.
That keeps tiny peaks and very slow switching accurate. A shift σ, which turns the generator A into
A − σ, is the same chain with every state killed at rate σ, so conservation counts the killed too.

A geometric burst climbs one level at a time, in no time: at each it stops, or goes on with the
probability q. So the upward flux out of level n is J_n = q J_(n−1) + away · P_n, and the level's
state is P_n = G_n J_(n−1), with

    G_n = T_n (1 − q + q · back · G_(n+1))

where T_n is the time spent at the level before stepping back. A burst either stops here, or goes
on and comes back down. That costs one more product for each level, and no subtraction.
"""

import math
from typing import NamedTuple

import numpy as np

from ucna_lab.solvers.compiled import Floats, Integers, compiled, inlined
from ucna_lab.solvers.exact.block_inverse import LANES, combine, invert, load, padded_zeros, product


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
    onward: Floats
    """For each level, the chance q that a step into it from below carries on to the next."""

    def part(self, kept: slice) -> "Chain":
        """Some neighbouring levels, as an open chain: what steps or bursts out of them is lost."""
        away, back, switch = (move._replace(rate=move.rate[kept]) for move in self[:3])
        return Chain(away, back, switch, self.decay, self.onward[kept])


class Sojourns(NamedTuple):
    """For each level, matrices of the time spent at it before first stepping back from it.

    Without bursts, the two are one array.
    """

    from_here: Floats
    """T: for a start at the level."""
    from_below: Floats
    """G: for a step up into the level, which may be part of a burst that goes further."""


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
def _returns(away: Move, level: int, block: Floats, work: Floats) -> None:
    """block = work · away: with work = −back · G, the excursions up and where they come back."""
    if away.is_noisy:
        _transpose(work, block)
        _combine_rows(away, level, 1.0, block, work)
        _transpose(work, block)
    else:
        unbound, bound = away.rate[level, 0], away.rate[level, 1]
        size = len(block) // 2
        for i in range(len(block)):
            for j in range(block.shape[1]):
                block[i, j] = work[i, j] * (unbound if j < size else bound)


@inlined
def _add_level(
    away: Move, back: Move, switch: Move, decay: Floats, level: int, block: Floats
) -> None:
    """Add minus the level's own generator, then rebuild the probability rows."""
    size = len(decay)
    for g in range(2):
        own, other = g * size, (1 - g) * size
        for j in range(size):
            block[own + j, own + j] += decay[j]
            for k in range(3):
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
    chain: Chain,
    level: int,
    shift: float,
    from_below: Floats,
    killing: Floats,
    lost: Floats,
    block: Floats,
) -> None:
    """Add the shift to a rebuilt block, and bring `killing` and `lost` down from the next level.

    `lost` is the chance that a step up from here never comes back, and `killing` the rate of being
    killed here or after such a step. Both are sums with no subtraction:
    lost = killing · G[level + 1] + q · lost, and then killing = shift · 1ᵀ + lost · away.
    """
    size = len(chain.decay)
    if level < len(from_below) - 1:
        lost *= chain.onward[level + 1]
        for i in range(2 * size):
            for j in range(2 * size):
                lost[j] += killing[i] * from_below[level + 1, i, j]
    _multiply(chain.away, level, lost, killing)
    for own in (0, size):
        killing[own] += shift
        for j in range(size):
            block[own, own + j] += killing[own + j]
            if j:
                block[own + j, own + j] += shift


def sojourns(chain: Chain, is_closed: bool, shift: float = 0.0) -> Sojourns:
    """Eliminate the chain's levels, which factorises σ − A for `solve` at the `shift` σ.

    A closed chain loses nothing at either end, so without a shift it has no inverse. Its sojourns
    then serve `stationary` alone: level 0's first column is that level's state, up to a factor.
    """
    levels, width = len(chain.away.rate), 2 * len(chain.decay)
    has_bursts = bool(chain.onward.any())
    # NumPy, unlike numba, asks for huge pages.
    from_here = from_below = np.empty((levels, width, width))
    if has_bursts:
        from_here = np.empty((1 if is_closed and not shift else levels, width, width))
    result = Sojourns(from_here, from_below)
    _eliminate(chain, is_closed, has_bursts, float(shift), *result)
    return result


@compiled
def _eliminate(
    chain: Chain,
    is_closed: bool,
    has_bursts: bool,
    shift: float,
    from_here: Floats,
    from_below: Floats,
) -> None:
    levels, width = from_below.shape[:2]
    away, back, switch, decay, onward = chain  # Or each level would count references to them all.
    block, work = padded_zeros(width, width), padded_zeros(width, width)
    arrivals = padded_zeros(width if has_bursts else 0, width)
    killing, lost = np.zeros(width), np.zeros(width)
    lost[0] = lost[width // 2] = 1.0
    can_be_lost = shift > 0 or away.rate[-1].any()
    for level in range(levels - 1, -1, -1):
        if level < levels - 1:
            _combine_rows(back, level + 1, -1.0, block, work)
        if has_bursts:
            _arrivals(onward[level], work, arrivals)
        _returns(away, level, block, work)
        _add_level(away, back, switch, decay, level, block)
        if can_be_lost:
            _add_killing(chain, level, shift, from_below, killing, lost, block)
        elif is_closed and level == 0:  # Any rate pins the state. This one is never 0 or tiny.
            block[0, 0] += away.rate[0, 0] + switch.rate[0, 0]
        invert(block)
        if has_bursts:
            _follow_arrivals(block, arrivals, work, from_here, level)
        for i in range(width):
            for j in range(width):
                from_below[level, i, j] = block[i, j]


@compiled
def _arrivals(q: float, work: Floats, arrivals: Floats) -> None:
    """Where a burst into a level first rests at it: 1 − q + q · back · G, from work = −back · G."""
    for i in range(len(work)):
        for j in range(work.shape[1]):
            arrivals[i, j] = -q * work[i, j]
        arrivals[i, i] += 1 - q


@compiled
def _follow_arrivals(
    block: Floats, arrivals: Floats, work: Floats, from_here: Floats, level: int
) -> None:
    """Store T if `from_here` has room for it, and turn it into G: block = block · arrivals."""
    if level < len(from_here):
        for i in range(len(block)):
            for j in range(len(block)):
                from_here[level, i, j] = block[i, j]
    product(block, arrivals, work)
    for i in range(len(block)):
        for j in range(block.shape[1]):
            block[i, j] = work[i, j]


def stationary(chain: Chain, times: Sojourns) -> Floats:
    """The stationary state of a closed chain, a row for each level, from its `sojourns`."""
    state, logs = _scaled_states(chain, times.from_here[0, :, 0].copy(), times.from_below)
    with np.errstate(all="ignore"):
        state *= np.exp(logs - logs.max())[:, None]
        return np.asarray(state / state[:, :: len(chain.decay)].sum())


@compiled
def _scaled_states(chain: Chain, first: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Each level's state scaled to a largest entry of 1, and the logarithm of its true scale."""
    levels, width = times.shape[:2]
    state, logs, flow = np.empty((levels, width)), np.zeros(levels), np.empty(width)
    away, onward, passing = chain.away, chain.onward, np.zeros(width)
    for i in range(width):
        state[0, i] = first[i]
    for level in range(1, levels):
        _multiply(away, level - 1, state[level - 1], flow)
        for i in range(width):
            flow[i] += passing[i]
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
        carried = onward[level] / largest
        for i in range(width):
            passing[i] = carried * flow[i]
        logs[level] = logs[level - 1] + math.log(largest)
    return state, logs


@compiled
def solve(chain: Chain, times: Sojourns, source: Floats) -> Floats:
    """(σ − A)⁻¹ · source, a row for each level, from the chain's `sojourns` at the shift σ.

    For an open chain at σ = 0, that is the time spent in each state after a start from `source`.
    """
    levels, width = source.shape
    (from_here, from_below), away, back, onward = times, chain.away, chain.back, chain.onward
    state, flow, passing = np.zeros((levels, width)), np.zeros(width), np.zeros(width)
    for level in range(levels - 1, -1, -1):
        if level < levels - 1:
            _multiply(back, level + 1, state[level + 1], flow)
        for j in range(width):
            flow[j] += source[level, j]
        _add_product(from_here, flow, state, level)
    for level in range(1, levels):
        _multiply(away, level - 1, state[level - 1], flow)
        for j in range(width):
            flow[j] += passing[j]
            passing[j] = onward[level] * flow[j]
        _add_product(from_below, flow, state, level)
    return state


@inlined
def _add_product(matrices: Floats, vector: Floats, targets: Floats, level: int) -> None:
    """targets[level] += matrices[level] · vector, for an even width.

    Four sums run at once, since each must wait for its last term.
    """
    one, two = np.uint64(1), np.uint64(2)  # Unsigned, so no index is checked for being negative.
    for row in range(len(vector) // 2):
        i, a, b, c, d = two * np.uint64(row), 0.0, 0.0, 0.0, 0.0
        for column in range(len(vector) // 2):
            j = two * np.uint64(column)
            x, y = vector[j], vector[j + one]
            a, b = a + matrices[level, i, j] * x, b + matrices[level, i, j + one] * y
            c, d = c + matrices[level, i + one, j] * x, d + matrices[level, i + one, j + one] * y
        targets[level, i] += a + b
        targets[level, i + one] += c + d
