"""Exact steps of many replicas at once, written out by hand for each model.

A step adds up the rates of the events, draws a point below their sum, and makes the change of the
event that it falls in. tests/simulation/ssa/test_scheme_agreement.py holds each kernel to the
reactions of `model.scheme`.

Gene switching is summed out. Between other events the gene is a small Markov chain, so the time
spent in each of its states, and the state in which the next event fires, have closed forms. With
binding rate a, unbinding rate b, and other events at e₀ (unbound) and e₁ (bound), the times are in
the ratio (e₁ + b) : a from unbound, and b : (e₀ + a) from bound.

A group's state is one flat array of rows, each LANES long. Protein rows hold total counts: free,
plus those on a bound gene. A kernel is given a `pointer` to the first of its lanes, and returns
its last step's `Visit`.
"""

import numpy as np

from ucna_lab.simulation.ssa.lanes import (
    LANES,
    WIDTH,
    Lanes,
    Words,
    load,
    pick,
    pointer,
    spread,
    store,
    uniform,
)
from ucna_lab.simulation.ssa.logarithm import log
from ucna_lab.solvers.compiled import Floats, compiled, shared

Visit = tuple[Lanes, Lanes, Lanes, Lanes]
"""A total protein count, then t0, t1 and scale. At that count, the gene is expected to be unbound
for t0/scale and bound for t1/scale."""

_Four = tuple[Lanes, Lanes, Lanes, Lanes]

STRIDE = 31

GENE, PROTEIN, FIRST, SECOND, STAGES = (row * LANES for row in range(5))
"""FIRST and SECOND are the ghosts. Where protein ages, PROTEIN is the young and FIRST the old."""
BURSTS = STAGES
"""The first of STRIDE rows of burst sizes, which only BEYOND has."""
FACTORS = BURSTS + STRIDE * LANES
"""The first of two rows that only SMOOTH has: the factor x that each ghost's count stands for."""

DEGRADATION, PRODUCTION, BINDING, EXPRESSION, STAGED, AGED = range(6)
BEYOND, SLOW, SMOOTH = 8, 16, 32
"""Added to a kernel's number: for any hill and bursts, for its twin in `slow_kernels`, or beside
BEYOND for ghosts that are the walks of smooth noise."""
NOISY = {
    "none": DEGRADATION,
    "degradation": DEGRADATION,
    "production": PRODUCTION,
    "binding": BINDING,
    "expression": EXPRESSION,
}
"""The kernel for each kind of noise. An absent ghost stays at 1."""

# The reactions of `model.scheme` whose rates each kernel unpacks, in order.
LOOP_RATES = ("production_unbound", "production_bound", "unbinding", "binding", "degradation")
"""Followed by the birth and the death of each of two ghosts. BEYOND then takes the idle rates of
the unbound and the bound gene, the scale of bursts, and hill. SMOOTH then takes four numbers for
each ghost: the births that each of its counts adds, its growth, the inverse, and its increment."""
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


@shared
def at_least_zero(count: Lanes) -> Lanes:
    clipped: Lanes = pick(count > 0, count, 0)
    return clipped


@shared
def _settle_gene(
    gene: Lanes, u: Lanes, a: Lanes, b: Lanes, e0: Lanes, e1: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Sum out switching until the next other event.

    Returns the times t0 and t1, to be divided by `scale`, and a draw x below `scale`. The event
    fires from the unbound gene if x is below `split`, which is t0 e0.
    """
    t0, t1 = b + pick(gene > 0, 0, e1), a + pick(gene > 0, e0, 0)
    split = t0 * e0
    scale = split + t1 * e1
    return t0, t1, scale, split, u * scale


@shared
def _choices(n: Lanes, hill: float) -> Lanes:
    """n (n − 1) … (n − hill + 1)."""
    pairs = n * n - n
    if hill > 2:
        return pairs * (n - 2) if hill == 3 else pairs * ((n - 2) * (n - 3))
    choices: Lanes = pairs if hill == 2 else pick(hill == 1, n, 1)
    return choices


@shared
def keep_generator(words: Words, generator: tuple[Lanes, Lanes]) -> None:
    store(words, 0, generator[0])
    store(words, LANES, generator[1])


@compiled
def draw_bursts(s: Floats, words: Words, scale: float) -> None:
    """For each step of a stride, how many proteins production would give, if it fired."""
    for lane in range(0, LANES, WIDTH):
        generator = load(words, lane), load(words, LANES + lane)
        for step in range(STRIDE):
            u, generator = uniform(generator)
            store(s, BURSTS + step * LANES + lane, 1 - u)
        keep_generator(pointer(words, lane), generator)
    for i in range(BURSTS, BURSTS + STRIDE * LANES):
        s[i] = 1 + np.floor(-scale * log(s[i]))


@shared
def _has_two_ghosts(kernel: np.int64) -> bool:
    return bool((kernel % BEYOND == PRODUCTION) | (kernel % BEYOND == BINDING))


@shared
def noisy_rates(
    rates: Floats, kernel: np.int64, y1: Lanes, y2: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """r_u, r_b, s_u, s_b and d, each multiplied by its ghost if it has one."""
    noise = kernel % BEYOND
    on_r_u = pick((noise == PRODUCTION) | (noise == EXPRESSION), y1, 1)
    return (
        rates[0] * on_r_u,
        rates[1] * pick(noise == PRODUCTION, y2, on_r_u),
        rates[2] * pick(noise == BINDING, y1, 1),
        rates[3] * pick(noise == BINDING, y2, 1),
        rates[4] * pick(noise == DEGRADATION, y1, 1),
    )


@shared
def ghost_sums(rates: Floats, kernel: np.int64, y1: Lanes, y2: Lanes) -> _Four:
    """Running sums over the first ghost's birth and death, then the second's."""
    birth_1, death_1, birth_2, death_2 = rates[5], rates[6], rates[7], rates[8]
    c1 = birth_1 + rates[13] * y1 if kernel & SMOOTH else spread(birth_1)
    c2 = c1 + death_1 * y1
    c3 = c2 + (birth_2 + rates[17] * y2) if kernel & SMOOTH else c2 + birth_2
    return c1, c2, c3, pick(_has_two_ghosts(kernel), c3 + death_2 * y2, c2)


@shared
def move_ghosts(
    kernel: np.int64, y1: Lanes, y2: Lanes, x: Lanes, t: Lanes, sums: _Four
) -> tuple[Lanes, Lanes]:
    """The ghosts after the event that x falls in, with the running sums multiplied by t."""
    c1, c2, c3, c4 = sums
    y1 = y1 + pick(x < t * c2, pick(x < t * c1, 1, -1), 0)
    if _has_two_ghosts(kernel):
        y2 = y2 + pick(x < t * c2, 0, pick(x < t * c3, 1, pick(x < t * c4, -1, 0)))
    return y1, y2


@shared
def _follow_count(
    x: Lanes, step: Lanes, growth: float, shrinkage: float, increment: float
) -> Lanes:
    """A walk's factor after its count has moved by a `step` of 1, 0 or −1."""
    moved: Lanes = x * pick(step > 0, growth, pick(step < 0, shrinkage, 1)) + increment * step
    return moved


@shared
def keep_loop(s: Floats, gene: Lanes, total: Lanes, y1: Lanes, y2: Lanes) -> None:
    store(s, GENE, gene)
    store(s, PROTEIN, total)
    store(s, FIRST, y1)
    store(s, SECOND, y2)


@shared
def walk_loop(
    s: Floats, words: Words, rates: Floats, kernel: np.int64, first: int, steps: int
) -> Visit:
    """The loop and its ghosts. `kernel` is a constant at each call, so its tests cost nothing."""
    idle_u, idle_b, hill = (rates[9], rates[10], rates[12]) if kernel & BEYOND else (0.0, 0.0, 2.0)
    generator = load(words, 0), load(words, LANES)
    gene, n, y1, y2 = load(s, GENE), load(s, PROTEIN), load(s, FIRST), load(s, SECOND)
    x1, x2 = (load(s, FACTORS), load(s, FACTORS + LANES)) if kernel & SMOOTH else (y1, y2)
    seen = t0 = t1 = scale = n
    for step in range(first, first + steps):
        u, generator = uniform(generator)
        r_u, r_b, s_u, s_b, d = noisy_rates(rates, kernel, x1, x2)
        # Running sums: the ghosts' events, decay, production, then idling.
        sums = ghost_sums(rates, kernel, y1, y2)
        c5, c5_bound = sums[3] + d * n, sums[3] + d * at_least_zero(n - hill)
        e0, e1 = c5 + (r_u + idle_u), c5_bound + (r_b + idle_b)
        t0, t1, scale, split, x = _settle_gene(gene, u, s_b * _choices(n, hill), s_u, e0, e1)
        seen, unbound = n, x < split
        gene, t, x = pick(unbound, 0, 1), pick(unbound, t0, t1), x - pick(unbound, 0, split)
        made = load(s, BURSTS + step * LANES) if kernel & BEYOND else spread(1)
        if idle_u + idle_b:
            made = pick(x < t * pick(unbound, c5 + r_u, c5_bound + r_b), made, 0)
        n = n + pick(x < t * sums[3], 0, pick(x < t * pick(unbound, c5, c5_bound), -1, made))
        if kernel & SMOOTH:
            up_1, up_2 = move_ghosts(kernel, spread(0), spread(0), x, t, sums)
            y1, x1 = y1 + up_1, _follow_count(x1, up_1, rates[14], rates[15], rates[16])
            if _has_two_ghosts(kernel):
                y2, x2 = y2 + up_2, _follow_count(x2, up_2, rates[18], rates[19], rates[20])
        else:
            x1, x2 = y1, y2 = move_ghosts(kernel, y1, y2, x, t, sums)
    keep_generator(words, generator)
    if kernel & SMOOTH:
        store(s, FACTORS, x1)
        store(s, FACTORS + LANES, x2)
    keep_loop(s, gene, n, y1, y2)
    return seen, t0, t1, scale


@shared
def walk_staged(s: Floats, words: Words, rates: Floats, stages: int) -> Visit:
    """A whole stride of a gene whose mRNA passes through `stages` stages."""
    rho_u, rho_b, translation = rates[0], rates[1], rates[2]
    s_u, s_b, d = spread(rates[3]), rates[4], rates[5]
    generator, gene, n = (load(words, 0), load(words, LANES)), load(s, GENE), load(s, PROTEIN)
    seen = t0 = t1 = scale = mature = c1 = zero = spread(0)
    for stage in range(stages):
        mature = load(s, STAGES + stage * LANES)
        c1 = c1 + rates[6 + stage] * mature
    for _ in range(STRIDE):
        u, generator = uniform(generator)
        # Running sums: leaving any stage, translation, decay, then transcription.
        c2 = c1 + translation * mature
        c3, c3_bound = c2 + d * n, c2 + d * at_least_zero(n - 2)
        a = s_b * (n * n - n)
        t0, t1, scale, split, x = _settle_gene(gene, u, a, s_u, c3 + rho_u, c3_bound + rho_b)
        seen, unbound = n, x < split
        gene, t, x = pick(unbound, 0, 1), pick(unbound, t0, t1), x - pick(unbound, 0, split)
        in3 = x < t * pick(unbound, c3, c3_bound)
        n = n + pick(x < t * c1, 0, pick(x < t * c2, 1, pick(in3, -1, 0)))
        arrives, passed, before, c1 = pick(in3, 0, 1), zero, zero, zero
        for stage in range(stages):
            rate, count = rates[6 + stage], load(s, STAGES + stage * LANES)
            before = before + rate * count
            reached = pick(x < t * before, 1, 0)
            leaves = reached - passed
            mature = count + arrives - leaves
            store(s, STAGES + stage * LANES, mature)
            arrives, passed, c1 = leaves, reached, c1 + rate * mature
    keep_generator(words, generator)
    store(s, GENE, gene)
    store(s, PROTEIN, n)
    return seen, t0, t1, scale


@shared
def walk_aged(s: Floats, words: Words, rates: Floats, steps: int) -> Visit:
    """The gene has three states here: 0 unbound, 1 holding a young pair, 2 an old pair."""
    r_u, r_b, b, s_b = rates[0], rates[1], rates[2], rates[3]
    leaving, d_2, k = rates[6] + rates[4], rates[5], rates[6]
    generator = load(words, 0), load(words, LANES)
    gene, young, old = load(s, GENE), load(s, PROTEIN), load(s, FIRST)
    seen = t0 = t1 = t2 = scale = young
    for _ in range(steps):
        u, generator = uniform(generator)
        young_less, old_less = at_least_zero(young - 2), at_least_zero(old - 2)
        e0 = leaving * young + d_2 * old + r_u
        e1 = leaving * young_less + d_2 * old + r_b
        e2 = leaving * young + d_2 * old_less + r_b
        a1, a2, f1, f2 = s_b * (young * young - young), s_b * (old * old - old), e1 + b, e2 + b
        from1, from2 = gene * (2 - gene) > 0, gene > 1
        t0 = pick(from1, b, f1) * pick(from2, b, f2)
        t1 = pick(from1, (e0 + a1) * f2 + a2 * e2, a1 * pick(from2, b, f2))
        t2 = pick(from2, (e0 + a2) * f1 + a1 * e1, a2 * pick(from1, b, f1))
        upto0 = t0 * e0
        upto1 = upto0 + t1 * e1
        scale = upto1 + t2 * e2
        x = u * scale
        in0, in1 = x < upto0, x < upto1
        x, t = x - pick(in0, 0, pick(in1, upto0, upto1)), pick(in0, t0, pick(in1, t1, t2))
        free_young = t * pick(in0, young, pick(in1, young_less, young))
        # Running sums: ageing, decay of the young, decay of the old, then production.
        c2 = leaving * free_young
        c3 = c2 + d_2 * t * pick(in1, old, old_less)
        gene, seen = pick(in0, 0, pick(in1, 1, 2)), young + old
        young = young + pick(x < c2, -1, pick(x < c3, 0, 1))
        old = old + pick(x < c2, pick(x < k * free_young, 1, 0), pick(x < c3, -1, 0))
    keep_generator(words, generator)
    store(s, GENE, gene)
    store(s, PROTEIN, young)
    store(s, FIRST, old)
    return seen, t0, t1 + t2, scale
