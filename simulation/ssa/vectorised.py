"""The fast exact simulator: many replicas in lockstep, one in each vector lane.

Three things make it fast, and none is an approximation.

- Every lane does the same branch-free arithmetic with its own xoroshiro128+ generator, so LLVM
  vectorises the loop. Draws have 52 bits.
- No waiting time is drawn. A visited state is weighted by its expected dwell time, and only every
  STRIDE-th is recorded. STRIDE is prime because the jump chain is periodic.
- Gene switching is summed out. Between other events the gene is a small Markov chain, so the time
  spent in each of its states, and the state in which the next event fires, have closed forms. With
  binding rate a, unbinding rate b, and other events at e₀ (unbound) and e₁ (bound), the times are
  in the ratio (e₁ + b) : a from unbound, and b : (e₀ + a) from bound.

A group's state is one flat array of rows, each LANES long, so that all offsets are constants.
Protein rows hold total counts: free, plus those on a bound gene.

The kernels are written out by hand for speed: one for each of the paper's models, and a slower one
for any other gene. tests/simulation/ssa/test_scheme_agreement.py holds them to the reactions of
`model.scheme`.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ucna_lab.simulation.ssa.logarithm import as_float, log
from ucna_lab.solvers.compiled import Floats, compiled, inlined, shared

Words = NDArray[np.uint64]

LANES = 16
STRIDE = 31
MAX_BINS = 2**18
"""Counts from here on share the histogram's last bin."""

GENE, PROTEIN, FIRST, SECOND = (row * LANES for row in range(4))
"""FIRST and SECOND are the ghosts. Where protein ages, PROTEIN is the young and FIRST the old."""
_TOTAL, _UNBOUND, _BOUND, _SCALE, _DRAW, _CARRY, _SUM, _STAGE_RATE, STAGES = (
    row * LANES for row in range(4, 13)
)
BURSTS = STAGES
"""The first of STRIDE rows of burst sizes, which only WIDER has."""


_DEGRADATION, _PRODUCTION, _BINDING, STAGED, AGED, WIDER, _EXPRESSION = range(7)
NOISY = {
    "none": _DEGRADATION,
    "degradation": _DEGRADATION,
    "production": _PRODUCTION,
    "binding": _BINDING,
    "expression": _EXPRESSION,
}
"""Each kind of noise, which for the paper's gene is also its kernel. An absent ghost stays at 1."""

# The reactions of `model.scheme` whose rates each kernel unpacks, in order.
LOOP_RATES = ("production_unbound", "production_bound", "unbinding", "binding", "degradation")
"""Followed by the birth and the death of each of two ghosts. WIDER then takes the idle rates of the
unbound and the bound gene, the scale of bursts, the kind of noise, and hill."""
STAGED_RATES = (
    "transcription_unbound",
    "transcription_bound",
    "translation",
    "unbinding",
    "binding",
    "degradation",
)
"""Followed by the rate of leaving each stage."""
AGED_RATES = (
    "production_unbound",
    "production_bound_1",
    "unbinding_1",
    "binding_1",
    "degradation_1",
    "degradation_2",
    "ageing",
)
"""A gene that holds old protein is taken to have the rates of one that holds young."""


@intrinsic  # type: ignore[untyped-decorator]
def _select(_context: Any, _condition: Any, _yes: Any, _no: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return types.float64(types.boolean, types.float64, types.float64), generate


@inlined
def _pick(condition: bool | np.bool_, yes: float, no: float) -> float:
    """`yes if condition else no`, without the branch that would become a slow masked store."""
    return float(_select(condition, yes, no))


@inlined
def _uniform(words: Words, i: int) -> float:
    a, b = words[i], words[LANES + i]
    bits = a + b
    b ^= a
    words[i] = ((a << np.uint64(24)) | (a >> np.uint64(40))) ^ b ^ (b << np.uint64(16))
    words[LANES + i] = (b << np.uint64(37)) | (b >> np.uint64(27))
    return float(as_float((bits >> np.uint64(12)) | np.uint64(0x3FF0000000000000)) - 1.0)


@inlined
def _one(condition: bool | np.bool_) -> float:
    return _pick(condition, 1.0, 0.0)


@inlined
def _free_if_bound(count: float) -> float:
    return _pick(count > 2, count - 2, 0.0)


@inlined
def _settle_gene(
    s: Floats, i: int, u: float, a: float, b: float, e0: float, e1: float
) -> tuple[bool, float, float]:
    """Draw the state in which the next event fires, and note the dwell times on the way.

    Returns whether it is bound, a draw, and a weight: draw/weight is uniform below e₀ or e₁.
    """
    was_bound = s[GENE + i] > 0
    t0 = _pick(was_bound, b, e1 + b)
    t1 = _pick(was_bound, e0 + a, a)
    unbound_events = t0 * e0
    scale = unbound_events + t1 * e1
    x = u * scale
    bound = x >= unbound_events
    s[GENE + i], s[_UNBOUND + i], s[_BOUND + i], s[_SCALE + i] = _one(bound), t0, t1, scale
    return bound, _pick(bound, x - unbound_events, x), _pick(bound, t1, t0)


@inlined
def _walk_ghosts(s: Floats, words: Words, rates: Floats, scheme: int) -> None:
    """`scheme` is a constant at each call, so each kind of noise compiles to a loop of its own."""
    r_u, r_b, s_u, s_b, d, birth_1, death_1, birth_2, death_2 = rates
    births, has_two = birth_1 + birth_2, scheme != _DEGRADATION
    for _ in range(STRIDE):
        for i in range(LANES):
            m, y1, y2 = s[PROTEIN + i], s[FIRST + i], s[SECOND + i]
            # Running sums over the events: ghost births, ghost deaths, decay, then production.
            c3 = births + death_1 * y1
            c4 = _pick(has_two, c3 + death_2 * y2, c3)
            decay = _pick(scheme == _DEGRADATION, d * y1, d)
            c5_unbound, c5_bound = c4 + decay * m, c4 + decay * _free_if_bound(m)
            e0 = c5_unbound + _pick(scheme == _PRODUCTION, r_u * y1, r_u)
            e1 = c5_bound + _pick(scheme == _PRODUCTION, r_b * y2, r_b)
            a = _pick(scheme == _BINDING, s_b * y2, s_b) * (m * m - m)
            b = _pick(scheme == _BINDING, s_u * y1, s_u)
            bound, x, t = _settle_gene(s, i, _uniform(words, i), a, b, e0, e1)
            c5 = _pick(bound, c5_bound, c5_unbound)
            in1, in3, in4 = x < t * birth_1, x < t * c3, x < t * c4
            s[_TOTAL + i] = m
            s[PROTEIN + i] = _pick(in4, m, m + _pick(x < t * c5, -1.0, 1.0))
            if has_two:
                in2 = x < t * births
                s[FIRST + i] = _pick(in3 ^ in2, y1 - 1, _pick(in1, y1 + 1, y1))
                s[SECOND + i] = _pick(in4 ^ in3, y2 - 1, _pick(in2 ^ in1, y2 + 1, y2))
            else:
                s[FIRST + i] = _pick(in3, y1 + _pick(in1, 1.0, -1.0), y1)


@compiled
def _draw_bursts(s: Floats, words: Words, scale: float) -> None:
    """For each step, how many proteins past the first a burst would give, if one fired."""
    for step in range(STRIDE):
        row = np.uint64(BURSTS + step * LANES)
        for i in range(LANES):
            s[row + np.uint64(i)] = 1 - _uniform(words, i)
    for i in range(BURSTS, BURSTS + STRIDE * LANES):
        s[i] = np.floor(-scale * log(s[i]))


@shared
def _walk_wider(s: Floats, words: Words, rates: Floats, noise: np.int64) -> None:
    """Any hill and bursts. `noise` is a constant at each call, as in `_walk_ghosts`."""
    r_u, r_b, s_u, s_b, d = rates[0], rates[1], rates[2], rates[3], rates[4]
    birth_1, death_1, birth_2, death_2 = rates[5], rates[6], rates[7], rates[8]
    idle_u, idle_b, hill = rates[9], rates[10], rates[13]
    births, has_two = birth_1 + birth_2, (noise == _PRODUCTION) | (noise == _BINDING)
    for step in range(STRIDE):
        row = np.uint64(BURSTS + step * LANES)
        for i in range(LANES):
            m, y1, y2 = s[PROTEIN + i], s[FIRST + i], s[SECOND + i]
            # Running sums: ghost births, ghost deaths, decay, production, then idling.
            c3 = births + death_1 * y1
            c4 = _pick(has_two, c3 + death_2 * y2, c3)
            decay = _pick(noise == _DEGRADATION, d * y1, d)
            c5_unbound, c5_bound = c4 + decay * m, c4 + decay * _pick(m > hill, m - hill, 0.0)
            on_r_u = _pick((noise == _PRODUCTION) | (noise == _EXPRESSION), y1, 1.0)
            on_r_b = _pick(noise == _PRODUCTION, y2, on_r_u)
            c6_unbound, c6_bound = c5_unbound + r_u * on_r_u, c5_bound + r_b * on_r_b
            choices = _pick(hill > 0, m, 1.0) * _pick(hill > 1, m - 1, 1.0)
            choices *= _pick(hill > 2, m - 2, 1.0) * _pick(hill > 3, m - 3, 1.0)
            a = _pick(noise == _BINDING, s_b * y2, s_b) * choices
            b = _pick(noise == _BINDING, s_u * y1, s_u)
            e0, e1 = c6_unbound + idle_u, c6_bound + idle_b
            bound, x, t = _settle_gene(s, i, _uniform(words, i), a, b, e0, e1)
            in1, in3, in4 = x < t * birth_1, x < t * c3, x < t * c4
            in5 = x < t * _pick(bound, c5_bound, c5_unbound)
            in6 = x < t * _pick(bound, c6_bound, c6_unbound)
            more = m + 1 + s[row + np.uint64(i)]
            s[_TOTAL + i] = m
            s[PROTEIN + i] = _pick(in4, m, _pick(in5, m - 1, _pick(in6, more, m)))
            if has_two:
                in2 = x < t * births
                s[FIRST + i] = _pick(in3 ^ in2, y1 - 1, _pick(in1, y1 + 1, y1))
                s[SECOND + i] = _pick(in4 ^ in3, y2 - 1, _pick(in2 ^ in1, y2 + 1, y2))
            else:
                s[FIRST + i] = _pick(in3, y1 + _pick(in1, 1.0, -1.0), y1)


@compiled
def _walk_any_gene(s: Floats, words: Words, rates: Floats) -> None:
    burst_scale, noise = rates[11], rates[12]
    if burst_scale:
        _draw_bursts(s, words, burst_scale)
    if noise == _DEGRADATION:
        _walk_wider(s, words, rates, np.int64(_DEGRADATION))
    elif noise == _PRODUCTION:
        _walk_wider(s, words, rates, np.int64(_PRODUCTION))
    elif noise == _BINDING:
        _walk_wider(s, words, rates, np.int64(_BINDING))
    else:
        _walk_wider(s, words, rates, np.int64(_EXPRESSION))


@compiled
def _walk_staged(s: Floats, words: Words, rates: Floats) -> None:
    rho_u, rho_b, translation, s_u, s_b, d = rates[:6]
    stages = len(rates) - 6
    for i in range(LANES):
        s[_STAGE_RATE + i] = 0.0
        for stage in range(stages):
            s[_STAGE_RATE + i] += rates[6 + stage] * s[STAGES + stage * LANES + i]
        s[FIRST + i] = s[STAGES + (stages - 1) * LANES + i]
    for _ in range(STRIDE):
        for i in range(LANES):
            # Running sums: leaving any stage, translation, decay, then transcription.
            m, c1 = s[PROTEIN + i], s[_STAGE_RATE + i]
            c2 = c1 + translation * s[FIRST + i]
            c3_unbound, c3_bound = c2 + d * m, c2 + d * _free_if_bound(m)
            e0, e1, a = c3_unbound + rho_u, c3_bound + rho_b, s_b * (m * (m - 1))
            bound, x, t = _settle_gene(s, i, _uniform(words, i), a, s_u, e0, e1)
            x /= t
            in3 = x < _pick(bound, c3_bound, c3_unbound)
            s[_TOTAL + i] = m
            s[PROTEIN + i] = m + _pick(x < c1, 0.0, _pick(x < c2, 1.0, -_one(in3)))
            s[_DRAW + i], s[_CARRY + i] = x, 1.0 - _one(in3)
            s[_SUM + i] = s[_STAGE_RATE + i] = 0.0
        for stage in range(stages):
            rate, row = rates[6 + stage], np.uint64(STAGES + stage * LANES)
            for i in range(LANES):
                count, before, x = s[row + np.uint64(i)], s[_SUM + i], s[_DRAW + i]
                after = before + rate * count
                leaves = _one((before <= x) & (x < after))
                count += s[_CARRY + i] - leaves
                s[row + np.uint64(i)] = s[FIRST + i] = count
                s[_SUM + i], s[_CARRY + i] = after, leaves
                s[_STAGE_RATE + i] += rate * count


@compiled
def _walk_aged(s: Floats, words: Words, rates: Floats) -> None:
    """The gene has three states here: 0 unbound, 1 holding a young pair, 2 an old pair."""
    r_u, r_b, b, s_b, d_1, d_2, k = rates
    leaving = k + d_1
    for _ in range(STRIDE):
        for i in range(LANES):
            gene, young, old = s[GENE + i], s[PROTEIN + i], s[FIRST + i]
            young_less, old_less = _free_if_bound(young), _free_if_bound(old)
            e0 = leaving * young + d_2 * old + r_u
            e1 = leaving * young_less + d_2 * old + r_b
            e2 = leaving * young + d_2 * old_less + r_b
            a1, a2, f1, f2 = s_b * (young * (young - 1)), s_b * (old * (old - 1)), e1 + b, e2 + b
            from1, from2 = gene == 1, gene == 2
            t0 = _pick(from1, b, f1) * _pick(from2, b, f2)
            t1 = _pick(from1, (e0 + a1) * f2 + a2 * e2, a1 * _pick(from2, b, f2))
            t2 = _pick(from2, (e0 + a2) * f1 + a1 * e1, a2 * _pick(from1, b, f1))
            upto0 = t0 * e0
            upto1 = upto0 + t1 * e1
            scale = upto1 + t2 * e2
            x = _uniform(words, i) * scale
            in0, in1 = x < upto0, x < upto1
            x -= _pick(in0, 0.0, _pick(in1, upto0, upto1))
            t = _pick(in0, t0, _pick(in1, t1, t2))
            free_young = t * _pick(in1 ^ in0, young_less, young)
            # Running sums: ageing, decay of the young, decay of the old, then production.
            c2 = leaving * free_young
            c3 = c2 + d_2 * t * _pick(in1, old, old_less)
            s[GENE + i] = _pick(in0, 0.0, _pick(in1, 1.0, 2.0))
            s[_TOTAL + i], s[_UNBOUND + i], s[_BOUND + i] = young + old, t0, t1 + t2
            s[_SCALE + i] = scale
            s[PROTEIN + i] = _pick(x < c2, young - 1, _pick(x < c3, young, young + 1))
            s[FIRST + i] = _pick(x < k * free_young, old + 1, old - _one((x < c3) ^ (x < c2)))


@compiled
def advance(
    scheme: int, rates: Floats, state: Floats, words: Words, records: int
) -> tuple[Floats, float]:
    """Advance one group in place by records × STRIDE steps in every lane.

    Returns the time spent at each free protein count, and the time spent bound.
    """
    histogram, bound_time = np.zeros(1024), 0.0
    held = int(rates[-1]) if scheme == WIDER else 2
    for _ in range(records):
        if scheme == _DEGRADATION:
            _walk_ghosts(state, words, rates, _DEGRADATION)
        elif scheme == _PRODUCTION:
            _walk_ghosts(state, words, rates, _PRODUCTION)
        elif scheme == _BINDING:
            _walk_ghosts(state, words, rates, _BINDING)
        elif scheme == STAGED:
            _walk_staged(state, words, rates)
        elif scheme == WIDER:
            _walk_any_gene(state, words, rates)
        else:
            _walk_aged(state, words, rates)
        highest = 0.0
        for i in range(LANES):
            highest = max(highest, state[_TOTAL + i])
        while len(histogram) < min(highest + 1, MAX_BINS):
            histogram = np.concatenate((histogram, np.zeros(len(histogram))))
        for i in range(LANES):
            total, weight = int(state[_TOTAL + i]), STRIDE / state[_SCALE + i]
            histogram[min(total, MAX_BINS - 1)] += state[_UNBOUND + i] * weight
            histogram[min(max(total - held, 0), MAX_BINS - 1)] += state[_BOUND + i] * weight
            bound_time += state[_BOUND + i] * weight
    return histogram, bound_time
