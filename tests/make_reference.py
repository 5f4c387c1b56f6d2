"""Makes reference.json with none of the product's solvers: `python -m tests.make_reference`.

The formulas are differentiated by SymPy and integrated by Simpson's rule on a dense grid. The
master equation is eliminated by LAPACK, with one ghost as plain counts, and two in Charlier
polynomials unless they have few molecules. It takes about five minutes.
"""

import json
import math
from functools import reduce

import numpy as np
import sympy
from scipy import sparse
from scipy.integrate import cumulative_simpson

from tests.reference import FILE, scenario_of

# Each case's preset, its changes, and the protein count at which the master equation is cut off.
SCENARIOS = {
    "fig1-top": ("fig1-top", {}, 600),
    "fig1-bottom": ("fig1-bottom", {}, 600),
    "fig3-D0.02": ("fig3", {"D": 0.02}, 1400),
    "fig3-D0.1": ("fig3-D0.1", {}, 3500),
    "fig3-D0.5": ("fig3-D0.5", {}, 9000),
    "fig4B-tau10": ("fig4B-tau10", {}, 4500),
    "fig5-i": ("fig5-i", {}, 1900),
    "fig5-ii": ("fig5-ii", {}, 1400),
    "fig5-iii": ("fig5-iii", {}, 260),
    "fig6B-D0.1": ("fig6B-D0.1", {}, 600),
    "fig7A": ("fig7A", {}, 800),
    "fig7B": ("fig7B", {}, 4500),
    "fig7C": ("fig7C", {}, 650),
    "fig8": ("fig8", {}, 750),
    "fig9-D0.1": ("fig9-D0.1", {}, 900),
    "fig9-D0.5": ("fig9-D0.5", {}, 3000),
}
SHARES = (0.06, 0.34, 0.66, 0.98)
"""The cumulative probability is stored at the counts where it first reaches these."""

n = sympy.Symbol("n")
LOG_N = np.linspace(math.log(1e-12), math.log(1e18), 1_500_001)
GRID = np.exp(LOG_N)


def evaluate(expression, counts=GRID):
    return sympy.lambdify(n, expression, cse=True)(counts) + np.zeros_like(counts)


def terms(c, tau):
    """The drift h, the coloured noise's F², the intrinsic noise's g₂², and C."""
    L, x = c.s_u / c.s_b, (n / c.omega) ** 2
    made = (c.r_u * L + c.r_b * x) / (L + x) if c.r_u != c.r_b else sympy.Float(c.r_u)
    F2 = {
        "none": sympy.Integer(0),
        "degradation": c.D_u * (c.d * n) ** 2,
        "production": (c.D_u * (c.r_u * L) ** 2 + c.D_b * (c.r_b * x) ** 2) / (L + x) ** 2,
        "binding": (c.D_u + c.D_b) * (L * x * (c.r_u - c.r_b)) ** 2 / (L + x) ** 4,
    }[c.noise]
    if c.noise == "production" and c.r_u == c.r_b:  # A frozen gene, which has one rate.
        F2 = sympy.Float(c.D_u * c.r_u**2)
    h = made - c.d * n
    C = 1 + tau * (h * F2.diff(n) / (2 * F2) - h.diff(n)) if F2 != 0 else sympy.Integer(1)
    return h, F2, made + c.d * n, C


def cumulative(prefactor, slope):
    """The cumulative probability on GRID of the density prefactor · exp ∫ slope."""
    exponent = cumulative_simpson(evaluate(slope * n), x=LOG_N, initial=0)
    density = evaluate(prefactor * n) * np.exp(exponent - exponent.max())
    total = cumulative_simpson(density, x=LOG_N, initial=0)
    return total / total[-1]


def ucna(c, tau):
    h, F2, intrinsic, C = terms(c, tau)
    g2 = F2 + intrinsic / 2
    return cumulative(C / sympy.sqrt(g2), h * C / g2)


def formulas(c):
    """Each formula's cumulative probability on GRID. Fox's is left out where it is undefined."""
    h, F2, intrinsic, C = terms(c, c.tau)
    found = {"fpe": cumulative(1 / intrinsic, 2 * h / intrinsic)}
    if c.noise == "none":
        return found
    found |= {"ucna": ucna(c, c.tau), "white": ucna(c, 0)}
    if c.noise != "binding":
        bound = 1 / (1 + c.s_u / c.s_b * (c.omega * c.d / c.r_u) ** 2)
        off, on = c._replace(r_b=c.r_u), c._replace(r_u=c.r_b, D_u=c.D_b)
        found["cucna"] = (1 - bound) * ucna(off, c.tau) + bound * ucna(on, c.tau)
    if evaluate(C).min() > 0:
        B = intrinsic / 2 + F2 / C
        found["fox"] = cumulative(1 / B, (h + F2.diff(n) / (2 * C)) / B)
    return found


def conditions(c, counts):
    h, F2, intrinsic, C = terms(c, c.tau)
    g = sympy.sqrt(F2 + intrinsic / 2)
    drift = h / C + g / C * (g / C).diff(n)
    kappa, gamma = sympy.sqrt(F2) * drift.diff(n) / drift, 1 - sympy.sqrt(F2) / g
    columns = [evaluate(each, np.array(counts, dtype=float)) for each in (C, kappa, gamma)]
    columns[1] = np.abs(columns[1])
    return {k: [float(f"{x:.6g}") for x in row] for k, *row in zip(counts, *columns, strict=True)}


def ghost(D, tau, is_alone):
    """A ghost's generator, its multiplier Y·D/τ, and the weights that sum it out."""
    if not D:
        return np.zeros((1, 1)), np.ones((1, 1)), np.ones(1)
    mean = tau / D
    if is_alone or mean < 4:
        y = np.arange(int(mean + (7 if is_alone else 5.5) * math.sqrt(mean) + 5))
        flow = np.diag(np.full(len(y) - 1, 1 / D), -1) + np.diag(y[1:] / tau, 1)
        return flow - np.diag(flow.sum(axis=0)), np.diag(y / mean), np.ones(len(y))
    j = np.arange(17)  # The degrees of its Charlier polynomials.
    beside = np.diag(np.sqrt(j[1:] / mean), 1)
    return np.diag(-j / tau), np.diag(1 + j / mean) + beside + beside.T, 1.0 * (j == 0)


def flushed(array):
    """With its tiniest entries made 0, since they would slow the arithmetic a hundredfold."""
    return np.where(np.abs(array) < 1e-100, 0.0, array)


def master_equation(c, levels):
    """The cumulative probability of the free count. A level includes the bound pair."""
    is_alone = c.noise == "degradation"
    first, second = ghost(c.D_u, c.tau, is_alone), ghost(0 if is_alone else c.D_b, c.tau, False)
    eyes = [np.eye(len(each[2])) for each in (first, second)]

    def product(gene, one=eyes[0], other=eyes[1]):
        return sparse.csc_array(reduce(np.kron, [np.array(gene, dtype=float), one, other]))

    def noisy(kind, gene, which):
        if c.noise != kind:
            return product(gene)
        return product(gene, one=first[1]) if which == 0 else product(gene, other=second[1])

    unbound, bound = [[1, 0], [0, 0]], [[0, 0], [0, 1]]
    make = c.r_u * noisy("production", unbound, 0) + c.r_b * noisy("production", bound, 1)
    binding = c.s_b / c.omega**2 * noisy("binding", [[-1, 0], [1, 0]], 1)
    fixed = c.s_u * noisy("binding", [[0, 1], [0, -1]], 0)
    fixed += product(np.eye(2), one=first[0]) + product(np.eye(2), other=second[0])
    decays = [c.d * noisy("degradation", gene, 0) for gene in (unbound, bound)]
    totals = np.kron(np.eye(2), np.kron(first[2], second[2]))

    def lose(level):
        return level * decays[0] + max(level - 2, 0) * decays[1]

    # From the top down: `onward` takes a level's state to the next level's, and `counts` takes it
    # to the masses, by free count, of that level and all above it.
    onward, counts, unit = None, np.zeros((levels, make.shape[0])), 1.0
    for level in range(levels - 1, -1, -1):
        block = (fixed + level * (level - 1) * binding - lose(level)).toarray()
        if onward is not None:
            block += lose(level + 1) @ onward - make
            counts[max(level - 1, 0) :] @= onward
        counts[level] += unit * totals[0]
        counts[max(level - 2, 0)] += unit * totals[1]
        largest = np.abs(counts).max()
        counts, unit = flushed(counts / largest), unit / largest
        if level:
            onward = flushed(-np.linalg.inv(block) @ make)
    p = counts @ np.linalg.svd(block)[2][-1]
    return np.cumsum(p) / p.sum()


def at_shares(cdf):
    counts = [int(np.argmax(cdf >= share)) for share in SHARES]
    return {count: round(float(cdf[count]), 6) for count in counts}


def make_case(name):
    preset, changes, levels = SCENARIOS[name]
    c = scenario_of(preset, changes).circuit()
    edges = np.log(np.arange(0.5, max(levels // 2, 550)))
    cdfs = {method: np.interp(edges, LOG_N, cdf) for method, cdf in formulas(c).items()}
    K = c.omega**2 * c.s_u / c.s_b
    roots = np.roots([c.d, -c.r_b, c.d * K, -c.r_u * K])
    places = [int(np.argmax(cdfs["ucna"] >= share)) for share in (0.1, 0.7) if "ucna" in cdfs]
    cdfs["exact"] = master_equation(c, levels)
    case = {
        "preset": preset,
        "changes": changes,
        "fixed_points": sorted(round(root.real, 3) for root in roots if root.imag == 0),
        "cdf": {method: at_shares(cdf) for method, cdf in cdfs.items()},
        "conditions": conditions(c, places) if places else {},
    }
    return json.loads(json.dumps(case))


if __name__ == "__main__":
    lines = []
    for name in SCENARIOS:
        print(name, flush=True)
        lines.append(f"{json.dumps(name)}: {json.dumps(make_case(name))}")
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
