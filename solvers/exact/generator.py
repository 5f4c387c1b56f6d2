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
from ucna_lab.solvers.exact.block_tridiagonal import Chain, Move
from ucna_lab.solvers.exact.checkpoints import Factors
from ucna_lab.solvers.model import scheme
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.scheme import GENE_STATES, Reaction

Orders = tuple[int, int]
Basis = tuple[Integers, Integers]


def free_proteins(levels: int, hill: int) -> Floats:
    """The free count at each level (rows), with the gene unbound and bound (columns).

    A bound gene at a total below `hill` is given 0. Nothing leads to that state, so it stays empty.
    """
    return np.maximum(np.arange(levels, dtype=np.float64) - [[0], [hill]], 0).T


def ghost_variances(circuit: Circuit) -> tuple[float, float]:
    """D/τ for the ghost on d or on the u rate, and for the ghost on the b rate. 0 if absent."""
    first, second = (ghost.variance if ghost else 0.0 for ghost in scheme.ghosts(circuit))
    return first, second


@lru_cache(maxsize=256)
def basis(orders: Orders) -> Basis:
    """The products of polynomials that these orders keep."""
    a, b = orders
    return basis_of([(i, j) for i in range(a + 1) for j in range(b + 1) if i * b + j * a <= a * b])


def basis_of(degrees: list[Orders]) -> Basis:
    """Each basis function's two degrees, and per ghost the index of itself and its two neighbours.

    A missing neighbour is given as the function itself.
    """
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
    """The scheme's chain over total counts 0 to levels − 1.

    Nothing is made at the last level, and a burst that reaches it stops there.
    """
    return build_on(circuit, levels, basis(orders))


def build_on(circuit: Circuit, levels: int, functions: Basis) -> Chain:
    """Like `build`, on any basis functions of which the first is the constant."""
    free = free_proteins(levels, circuit.hill)
    ghosts = scheme.ghosts(circuit)
    ghost_on = {name: i for i, ghost in enumerate(ghosts) if ghost for name in ghost.multiplies}
    variances = ghost_variances(circuit)

    def move(step: int, reactions: list[Reaction]) -> Move:
        """The reactions that change the total count by `step`: one in each gene state."""
        rate, acting, epsilon = np.empty((levels, len(GENE_STATES))), [], []
        for g, gene in enumerate(GENE_STATES):
            (reaction,) = (each for each in reactions if {gene, "P"}.issuperset(each.reactants))
            rate[:, g] = reaction.propensity({gene: 1, "P": free[:, g]})
            acting.append(ghost_on.get(reaction.name, 0))
            epsilon.append(variances[acting[-1]] if reaction.name in ghost_on else 0.0)
        return Move(rate, *_multipliers(functions, acting, epsilon, step == 0), any(epsilon))

    by_step: dict[int, list[Reaction]] = {1: [], -1: [], 0: []}
    for reaction in scheme.loop_reactions(circuit):
        by_step[reaction.change("P") + circuit.hill * reaction.change("G_bound")].append(reaction)
    away, back, switch = (move(step, reactions) for step, reactions in by_step.items())
    (burst,) = {reaction.burst for reaction in by_step[1]}
    onward = np.full(levels, burst / (1 + burst))
    away.rate[-1] = onward[-1] = 0
    return Chain(away, back, switch, functions[0].sum(axis=1) / (circuit.tau or 1.0), onward)


def _multipliers(
    functions: Basis, acting: list[int], variances: list[float], is_switch: bool
) -> tuple[Integers, Floats]:
    """A `Move`'s columns and weights, from the ghost that acts in each gene state and its ε."""
    degrees, neighbours = functions
    index = neighbours[acting]
    weight = np.zeros(index.shape)
    weight[..., 0] = 1
    for g, epsilon in enumerate(variances):
        if epsilon:
            j, exists = degrees[:, acting[g]], index[g] != index[g, :, :1]
            weight[g, :, 0] += j * epsilon
            weight[g, :, 1] = np.sqrt(j * epsilon) * exists[:, 1]
            weight[g, :, 2] = np.sqrt((j + 1) * epsilon) * exists[:, 2]
            if is_switch:  # Gauss-Radau, as the module's docstring explains.
                weight[g, :, 0] -= ~exists[:, 2]
    return index, weight


def free_counts(state: Floats, hill: int) -> Floats:
    """The distribution of free protein, from a state with one row for each total count."""
    p = state[:, 0].copy()
    p[: len(p) - hill] += state[hill:, state.shape[1] // 2]
    return p


def truncated(circuit: Circuit, levels: int, orders: Orders) -> Floats:
    """The distribution of free protein at one truncation, with no check on its error."""
    return free_counts(Factors(build(circuit, levels, orders)).stationary(), circuit.hill)
