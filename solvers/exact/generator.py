"""The full scheme's master equation, with each ghost species expanded in Charlier polynomials.

A noisy rate is multiplied by Y·D/τ, where the ghost Y is born at rate 1/D and dies at rate Y/τ.
In orthonormal Charlier polynomials the ghost's generator is diagonal, −j/τ, and that multiplier is
tridiagonal: 1 + j·ε on the diagonal and √((j + 1)·ε) beside it, with ε = D/τ. Two ghosts keep the
products of degrees i and j for which i/order₁ + j/order₂ ≤ 1.

Fast switching tells a rate of exactly 0 from a tiny one, so binding noise needs Y = 0 itself among
the truncated multiplier's eigenvalues. Dropping the 1 from its last diagonal entry puts it there
(Gauss-Radau instead of Gauss).
"""

from functools import lru_cache

import numpy as np
from ucna_lab.solvers.compiled import Floats, Integers
from ucna_lab.solvers.exact.block_tridiagonal import Chain, Move, sojourns, stationary
from ucna_lab.solvers.model.circuit import Circuit

Orders = tuple[int, int]


def ghost_variances(circuit: Circuit) -> tuple[float, float]:
    """D/τ for the ghost on d or on the u rate, and for the ghost on the b rate. 0 if absent."""
    if not circuit.is_noisy:
        return 0.0, 0.0
    second = 0.0 if circuit.noise == "degradation" else circuit.D_b
    return circuit.D_u / circuit.tau, second / circuit.tau


@lru_cache(maxsize=256)
def basis(orders: Orders) -> tuple[Integers, Integers]:
    """Each basis function's two degrees, and per ghost the index of itself and its two neighbours.

    A missing neighbour is given as the function itself.
    """
    a, b = orders
    degrees = [(i, j) for i in range(a + 1) for j in range(b + 1) if i * b + j * a <= a * b]
    place = {degree: index for index, degree in enumerate(degrees)}
    neighbours = [
        [
            [place.get((i + step * di, j + step * dj), index) for step in (0, -1, 1)]
            for index, (i, j) in enumerate(degrees)
        ]
        for di, dj in ((1, 0), (0, 1))
    ]
    return np.array(degrees, dtype=np.int64), np.array(neighbours, dtype=np.int64)


def build(circuit: Circuit, levels: int, orders: Orders) -> Chain:
    """The chain over total counts 0 to levels − 1, with nothing made at the last."""
    degrees, neighbours = basis(orders)
    variances = ghost_variances(circuit)

    def move(kind: str, rate: Floats, ghosts: tuple[int, int]) -> Move:
        """`ghosts` says which ghost acts in each gene state, if this is the noisy reaction."""
        index = neighbours[list(ghosts)]
        j = degrees[:, list(ghosts)].T
        epsilon = np.array([[variances[ghost] * (circuit.noise == kind)] for ghost in ghosts])
        weight = np.stack([1 + j * epsilon, np.sqrt(j * epsilon), np.sqrt((j + 1) * epsilon)], -1)
        weight[..., 1:] *= index[..., 1:] != index[..., :1]
        if circuit.noise == kind == "binding":
            weight[..., 0] -= (index[..., 2] == index[..., 0]) & (epsilon > 0)
        return Move(rate, index, np.ascontiguousarray(weight), circuit.noise == kind)

    total, ones = np.arange(levels, dtype=np.float64), np.ones(levels)
    binding = circuit.s_b * total * (total - 1) / circuit.omega**2
    free = np.column_stack([total, np.maximum(total - 2, 0)])
    return Chain(
        away=move("production", np.outer(ones, [circuit.r_u, circuit.r_b]), (0, 1)),
        back=move("degradation", circuit.d * free, (0, 0)),
        switch=move("binding", np.column_stack([binding, circuit.s_u * ones]), (1, 0)),
        decay=degrees.sum(axis=1) / (circuit.tau or 1.0),
    )


def free_counts(state: Floats) -> Floats:
    """The distribution of free protein, from a state with one row for each total count."""
    p = state[:, 0].copy()
    p[:-2] += state[2:, state.shape[1] // 2]
    return p


def truncated(circuit: Circuit, levels: int, orders: Orders) -> Floats:
    """The distribution of free protein at one truncation, with no check on its error."""
    chain = build(circuit, levels, orders)
    return free_counts(stationary(chain, sojourns(chain, True)))
