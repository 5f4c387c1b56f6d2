"""The master equation by SciPy's sparse LU, with ghosts as plain counts: the check on `exact`."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def plain_generator(circuit, counts, ghost_counts):
    """Q over (free protein, gene, first ghost, second ghost), and each state's n and gene."""
    c = circuit
    strengths = (c.D_u, 0 if c.noise == "degradation" else c.D_b)
    shape = (counts, 2, *(ghost_counts if D else 1 for D in strengths))
    state = np.indices(shape).reshape(4, -1)
    n, bound, *ghosts = state

    def noisy(kind, ghost):
        D = strengths[ghost]
        return ghosts[ghost] * D / c.tau if c.noise == kind and D else 1.0

    moves = [
        ((1, 0, 0, 0), (1 - bound) * c.r_u * noisy("production", 0)),
        ((1, 0, 0, 0), bound * c.r_b * noisy("production", 1)),
        ((-1, 0, 0, 0), c.d * n * noisy("degradation", 0)),
        ((-2, 1, 0, 0), c.s_b * n * (n - 1) / c.omega**2 * noisy("binding", 1)),
        ((2, -1, 0, 0), c.s_u * np.ones(len(n)) * noisy("binding", 0)),
    ]
    for ghost, D in enumerate(strengths):
        if D:
            step = np.eye(4, dtype=int)[2 + ghost]
            moves += [(step, np.full(len(n), 1 / D)), (-step, ghosts[ghost] / c.tau)]
    Q = sparse.csc_array((len(n), len(n)))
    for step, rate in moves:
        target = state + np.array(step)[:, None]
        inside = ((target >= 0) & (target < np.array(shape)[:, None])).all(axis=0)
        places = np.ravel_multi_index(target[:, inside], shape), np.flatnonzero(inside)
        Q += sparse.csc_array((rate[inside].astype(float), places), shape=Q.shape)
    return Q - sparse.diags_array(Q.sum(axis=0)), n, bound


def stationary_state(Q, pinned):
    """Solve Q x = 0 with one likely state pinned, which keeps the matrix sparse."""
    unit = sparse.csc_array(([1.0], ([pinned], [pinned])), shape=Q.shape)
    x = spsolve((unit - Q).tocsc(), unit.diagonal())
    return x / x.sum()


def plain_solve(circuit, counts, ghost_counts):
    Q, n, bound = plain_generator(circuit, counts, ghost_counts)
    likely = np.flatnonzero((n == round(circuit.r_u / circuit.d)) & (bound == 0))
    return np.bincount(n, stationary_state(Q, likely[len(likely) // 3]))
