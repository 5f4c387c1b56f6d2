"""STRIDE exact steps of every lane, for the paper's genes when they seldom switch.

Here a switch is an event like any other, but it has a draw of its own, w, which serves a whole
stride. A step is a switch if w is below the step's chance p of switching. Otherwise
(w − p)/(1 − p) is uniform again, and serves the next step.

So w falls by at most p in a step. No count moves by more than one in a step, which bounds p over
the stride. If every lane's w is above STRIDE times that bound, no gene can switch, and the steps
leave switching out. That shortcut changes no lane's path.

Counts in this file are of free proteins. A kernel returns the `Visit` that it starts from.
"""

import numpy as np

from ucna_lab.simulation.ssa.kernels import (
    FIRST,
    GENE,
    PROTEIN,
    SECOND,
    STRIDE,
    Visit,
    at_least_zero,
    ghost_sums,
    keep_generator,
    keep_loop,
    move_ghosts,
    noisy_rates,
)
from ucna_lab.simulation.ssa.lanes import (
    LANES,
    Lanes,
    Words,
    every,
    load,
    pick,
    spread,
    store,
    uniform,
)
from ucna_lab.solvers.compiled import Floats, shared

_Loop = tuple[Lanes, Lanes, Lanes]
"""The protein and the two ghosts."""
_Aged = tuple[Lanes, Lanes]
"""The young and the old protein."""


@shared
def _lowest(count: Lanes) -> Lanes:
    return at_least_zero(count - STRIDE)


@shared
def _loop_rates(rates: Floats, noise: np.int64, gene: Lanes, counts: _Loop) -> tuple[Lanes, Lanes]:
    """The rate of switching, and that of all other events. Both rise with every count."""
    n, y1, y2 = counts
    r_u, r_b, s_u, s_b, d = noisy_rates(rates, noise, y1, y2)
    others = ghost_sums(rates, noise, y1, y2)[3] + d * n + pick(gene > 0, r_b, r_u)
    return pick(gene > 0, s_u, s_b * (n * n - n)), others


@shared
def _loop_event(rates: Floats, noise: np.int64, gene: Lanes, counts: _Loop, u: Lanes) -> _Loop:
    """The counts after one event other than a switch."""
    n, y1, y2 = counts
    r_u, r_b, _, _, d = noisy_rates(rates, noise, y1, y2)
    # Running sums: the ghosts' events, decay, then production.
    sums = ghost_sums(rates, noise, y1, y2)
    c5 = sums[3] + d * n
    x = u * (c5 + pick(gene > 0, r_b, r_u))
    y1, y2 = move_ghosts(noise, y1, y2, x, spread(1), sums)
    return n + pick(x < sums[3], 0, pick(x < c5, -1, 1)), y1, y2


@shared
def walk_loop_slow(s: Floats, words: Words, rates: Floats, noise: np.int64) -> Visit:
    """`noise` is a constant at each call, so its tests cost nothing."""
    w, generator = uniform((load(words, 0), load(words, LANES)))
    gene, total, y1, y2 = load(s, GENE), load(s, PROTEIN), load(s, FIRST), load(s, SECOND)
    n = total - 2 * gene
    switching, others = _loop_rates(rates, noise, gene, (n, y1, y2))
    visit = total, 1 - gene, gene, switching + others
    most = _loop_rates(rates, noise, gene, (n + STRIDE, y1 + STRIDE, y2 + STRIDE))[0]
    least = _loop_rates(rates, noise, gene, (_lowest(n), _lowest(y1), _lowest(y2)))[1]
    if every(w * least > STRIDE * most):
        for _ in range(STRIDE):
            u, generator = uniform(generator)
            n, y1, y2 = _loop_event(rates, noise, gene, (n, y1, y2), u)
    else:
        for _ in range(STRIDE):
            u, generator = uniform(generator)
            switching, others = _loop_rates(rates, noise, gene, (n, y1, y2))
            after = _loop_event(rates, noise, gene, (n, y1, y2), u)
            x = w * (switching + others)
            switches = x < switching
            n = pick(switches, n + (4 * gene - 2), after[0])
            y1, y2 = pick(switches, y1, after[1]), pick(switches, y2, after[2])
            # A lane that switches has not used u.
            gene, w = pick(switches, 1 - gene, gene), pick(switches, u, (x - switching) / others)
    keep_generator(words, generator)
    keep_loop(s, gene, n + 2 * gene, y1, y2)
    return visit


@shared
def _held(gene: Lanes) -> _Aged:
    """The proteins on a gene that is unbound (0), or holds a young pair (1) or an old pair (2)."""
    return 2 * gene * (2 - gene), gene * (gene - 1)


@shared
def _aged_rates(rates: Floats, gene: Lanes, young: Lanes, old: Lanes) -> tuple[Lanes, Lanes]:
    """As `_loop_rates`."""
    r_u, r_b, s_u, s_b = rates[0], rates[1], rates[2], rates[3]
    d_1, d_2, k = rates[4], rates[5], rates[6]
    switching = pick(gene > 0, s_u, s_b * ((young * young - young) + (old * old - old)))
    return switching, (k + d_1) * young + d_2 * old + pick(gene > 0, r_b, r_u)


@shared
def _aged_event(rates: Floats, gene: Lanes, young: Lanes, old: Lanes, u: Lanes) -> _Aged:
    """As `_loop_event`."""
    r_u, r_b, d_1, d_2, k = rates[0], rates[1], rates[4], rates[5], rates[6]
    # Running sums: decay of the young, ageing, decay of the old, then production.
    c1, c2 = d_1 * young, (k + d_1) * young
    c3 = c2 + d_2 * old
    x = u * (c3 + pick(gene > 0, r_b, r_u))
    in1, in2, in3 = pick(x < c1, 1, 0), pick(x < c2, 1, 0), pick(x < c3, 1, 0)
    return (young + 1 - in2) - in3, (old - in1 + 2 * in2) - in3


@shared
def walk_aged_slow(s: Floats, words: Words, rates: Floats) -> Visit:
    w, generator = uniform((load(words, 0), load(words, LANES)))
    gene = load(s, GENE)
    young, old = load(s, PROTEIN) - _held(gene)[0], load(s, FIRST) - _held(gene)[1]
    switching, others = _aged_rates(rates, gene, young, old)
    bound = pick(gene > 0, 1, 0)
    visit = young + old + 2 * bound, 1 - bound, bound, switching + others
    most = _aged_rates(rates, gene, young + STRIDE, old + STRIDE)[0]
    least = _aged_rates(rates, gene, _lowest(young), _lowest(old))[1]
    if every(w * least > STRIDE * most):
        for _ in range(STRIDE):
            u, generator = uniform(generator)
            young, old = _aged_event(rates, gene, young, old, u)
    else:
        for _ in range(STRIDE):
            u, generator = uniform(generator)
            switching, others = _aged_rates(rates, gene, young, old)
            after, x = _aged_event(rates, gene, young, old, u), w * (switching + others)
            pair = pick(x < rates[3] * (young * young - young), 1, 2)
            switches, switched = x < switching, pick(gene > 0, 0, pair)
            young = pick(switches, young + _held(gene)[0] - _held(switched)[0], after[0])
            old = pick(switches, old + _held(gene)[1] - _held(switched)[1], after[1])
            gene, w = pick(switches, switched, gene), pick(switches, u, (x - switching) / others)
    keep_generator(words, generator)
    store(s, GENE, gene)
    store(s, PROTEIN, young + _held(gene)[0])
    store(s, FIRST, old + _held(gene)[1])
    return visit
