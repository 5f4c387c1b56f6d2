"""The fast exact simulator: many replicas in lockstep, one in each vector lane.

Three things make it fast, and none is an approximation.

- Every lane does the same arithmetic with its own random number generator (`lanes`).
- No waiting time is drawn. A visited state is weighted by its expected dwell time, and only every
  STRIDE-th is recorded. STRIDE is prime because the jump chain is periodic.
- Gene switching is summed out (`kernels`), or ruled out for a stride where it is rare
  (`slow_kernels`).
"""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from ucna_lab.simulation.ssa.kernels import (
    AGED,
    BEYOND,
    BINDING,
    DEGRADATION,
    EXPRESSION,
    PRODUCTION,
    SLOW,
    SMOOTH,
    STAGED,
    STAGED_RATES,
    STRIDE,
    Visit,
    at_least_zero,
    draw_bursts,
    walk_aged,
    walk_loop,
    walk_staged,
)
from ucna_lab.simulation.ssa.lanes import (
    LANES,
    WIDTH,
    Words,
    align_stack,
    every,
    load,
    pick,
    pointer,
    spread,
    store,
)
from ucna_lab.simulation.ssa.slow_kernels import walk_aged_slow, walk_loop_slow
from ucna_lab.solvers.alignment import aligned_zeros
from ucna_lab.solvers.compiled import Floats, compiled, shared

__all__ = ["LANES", "MAX_BINS", "STRIDE", "Words", "advance"]

MAX_BINS = 2**18
"""Counts from here on share the histogram's last bin."""

_BATCH = 32
"""How many records are made before they are added to the histogram."""
_UNBOUND_BIN, _BOUND_BIN, _UNBOUND_TIME, _BOUND_TIME, _RECORD = (row * LANES for row in range(5))

_MAX_RATES = 21
"""The most rates that a kernel takes, apart from STAGED."""
_Group = tuple[Floats, Words, Floats, Floats, int]
"""Pointers to a group's state and words; its first rates as a tuple, which need not be read again
after each store; and for STAGED a pointer to all rates, and the number of stages."""


@shared
def _record(record: Floats, visit: Visit, held: float, kernel: np.int64) -> None:
    """Write the bins of a visit, and the times that it stands for."""
    total, t0, t1, scale = visit
    free, weight, last = at_least_zero(total - held), STRIDE / scale, MAX_BINS - 1
    if kernel & SLOW:  # The gene is in one state only, so the first entry can hold it all.
        total, t0 = pick(t1 > 0, free, total), t0 + t1
    store(record, _UNBOUND_BIN, pick(total < last, total, last))
    store(record, _BOUND_BIN, pick(free < last, free, last))
    store(record, _UNBOUND_TIME, t0 * weight)
    store(record, _BOUND_TIME, t1 * weight)


@shared
def _walk(group: _Group, kernel: np.int64, lane: int, first: int, steps: int) -> Visit:
    """Make some steps of a stride, from the `first`, in WIDTH lanes from `lane`."""
    state, all_words, rates, all_rates, stages = group
    s, words = pointer(state, lane), pointer(all_words, lane)
    if kernel == STAGED:
        return walk_staged(s, words, all_rates, stages)
    if kernel == AGED:
        return walk_aged(s, words, rates, steps)
    if kernel == AGED + SLOW:
        return walk_aged_slow(s, words, rates)
    if kernel & SLOW:
        return walk_loop_slow(s, words, rates, kernel - SLOW)
    return walk_loop(s, words, rates, kernel, first, steps)


@shared
def _stride(group: _Group, record: Floats, kernel: np.int64) -> None:
    """Make STRIDE steps in every lane, and record a visit of each.

    A group that is wider than the registers takes them in turns. A turn of one step gives the
    processor other lanes to work on while it waits for a result. A turn of a whole stride saves
    loading and storing. Each kernel has the turn that was faster with AVX2.
    """
    state, words, rates, _, _ = group
    steps = STRIDE if (WIDTH == LANES) | (kernel == STAGED) | (kernel >= BEYOND) else 1
    burst_scale, held = (rates[11], rates[12]) if kernel & BEYOND else (0.0, 2.0)
    if burst_scale:
        draw_bursts(state, words, burst_scale)
    for first in range(STRIDE - steps):
        for lane in range(0, LANES, WIDTH):
            _walk(group, kernel, lane, first, steps)
    for lane in range(0, LANES, WIDTH):
        visit = _walk(group, kernel, lane, STRIDE - steps, steps)
        _record(pointer(record, lane), visit, held, kernel)


@shared
def _stride_of(group: _Group, record: Floats, scheme: int) -> None:
    """Each call names its kernel by a constant, and so compiles to a loop of its own."""
    if scheme == DEGRADATION:
        _stride(group, record, np.int64(DEGRADATION))
    elif scheme == PRODUCTION:
        _stride(group, record, np.int64(PRODUCTION))
    elif scheme == BINDING:
        _stride(group, record, np.int64(BINDING))
    elif scheme == STAGED:
        _stride(group, record, np.int64(STAGED))
    elif scheme == AGED:
        _stride(group, record, np.int64(AGED))
    elif scheme == DEGRADATION + SLOW:
        _stride(group, record, np.int64(DEGRADATION + SLOW))
    elif scheme == PRODUCTION + SLOW:
        _stride(group, record, np.int64(PRODUCTION + SLOW))
    elif scheme == BINDING + SLOW:
        _stride(group, record, np.int64(BINDING + SLOW))
    elif scheme == AGED + SLOW:
        _stride(group, record, np.int64(AGED + SLOW))
    elif scheme == DEGRADATION + BEYOND:
        _stride(group, record, np.int64(DEGRADATION + BEYOND))
    elif scheme == PRODUCTION + BEYOND:
        _stride(group, record, np.int64(PRODUCTION + BEYOND))
    elif scheme == BINDING + BEYOND:
        _stride(group, record, np.int64(BINDING + BEYOND))
    elif scheme == EXPRESSION + BEYOND:
        _stride(group, record, np.int64(EXPRESSION + BEYOND))
    elif scheme == DEGRADATION + BEYOND + SMOOTH:
        _stride(group, record, np.int64(DEGRADATION + BEYOND + SMOOTH))
    elif scheme == PRODUCTION + BEYOND + SMOOTH:
        _stride(group, record, np.int64(PRODUCTION + BEYOND + SMOOTH))
    elif scheme == BINDING + BEYOND + SMOOTH:
        _stride(group, record, np.int64(BINDING + BEYOND + SMOOTH))
    elif scheme == EXPRESSION + BEYOND + SMOOTH:
        _stride(group, record, np.int64(EXPRESSION + BEYOND + SMOOTH))


@shared
def _add(histogram: Floats, record: Floats, scheme: int) -> None:
    for row in range(0, LANES if scheme & SLOW else 2 * LANES, LANES):
        for i in range(LANES):
            histogram[np.uint32(record[row + i])] += record[row + i + _UNBOUND_TIME]


@compiled
def advance(
    scheme: int, rates: Floats, state: Floats, words: Words, records: int
) -> tuple[Floats, float]:
    """Advance one group in place by records × STRIDE steps in every lane.

    Returns the time spent at each free protein count, and the time spent bound.
    """
    align_stack()
    histogram, batch, bound_times = np.zeros(1024), aligned_zeros(_BATCH * _RECORD), np.zeros(LANES)
    values = to_fixed_tuple(np.concatenate((rates, np.zeros(_MAX_RATES)))[:_MAX_RATES], _MAX_RATES)
    stages = len(rates) - len(STAGED_RATES)
    group = pointer(state, 0), pointer(words, 0), values, pointer(rates, 0), stages
    for done in range(0, records, _BATCH):
        end, highest = min(_BATCH, records - done) * _RECORD, spread(0)
        for record in range(0, end, _RECORD):
            _stride_of(group, pointer(batch, record), scheme)
        for lane in range(0, LANES, WIDTH):
            rows, bound_time = pointer(batch, lane), pointer(bound_times, lane)
            for record in range(0, end, _RECORD):
                count = load(rows, record + _UNBOUND_BIN)
                highest = pick(count > highest, count, highest)
                store(bound_time, 0, load(bound_time, 0) + load(rows, record + _BOUND_TIME))
        while not every(highest < len(histogram)):
            histogram = np.concatenate((histogram, np.zeros(len(histogram))))
        for record in range(0, end, _RECORD):
            _add(pointer(histogram, 0), pointer(batch, record), scheme)
    used = len(histogram)
    while used > 1 and not histogram[used - 1]:
        used -= 1
    return histogram[:used].copy(), bound_times.sum()
