"""Which mesh to use: a coarse survey finds the mass, and unit bins then cover it."""

import math
from collections.abc import Sequence

import numpy as np

from ucna_lab.solvers.approximations.mesh import Mesh, coarse_mesh, unit_mesh
from ucna_lab.solvers.approximations.method import Method
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.model.circuit import Circuit

MAX_BINS = 400_000


def decades(circuits: Sequence[Circuit]) -> int:
    """How far below n = 1 the mesh must reach to be under every scale of these circuits."""
    least = min(min(c.r_u / c.d, (c.r_b or c.r_u) / c.d, math.sqrt(c.K)) for c in circuits)
    return 2 + min(max(0, math.ceil(-math.log10(least))), 20)


def _farthest(circuit: Circuit) -> float:
    """Bins stop here even if a tail goes on; `tail_mass` then holds the rest."""
    return min(max(25 * circuit.ceiling, 2000), MAX_BINS)


def survey_mesh(circuits: Sequence[Circuit]) -> Mesh:
    """A coarse mesh that covers all of these circuits."""
    top = max(_farthest(circuit) for circuit in circuits)
    return coarse_mesh(math.ceil(math.log2(top)), decades(circuits))


def mesh_for(circuit: Circuit, method: Method, tail: float) -> Mesh:
    """Unit bins, enough to leave at most `tail` of the method's mass beyond them."""
    survey = survey_mesh([circuit])
    return mesh_holding(circuit, survey, method.binned([circuit], survey).mass, tail)


def mesh_holding(
    circuit: Circuit, survey: Mesh, masses: Floats, tail: float, min_bins: int = 0
) -> Mesh:
    """Unit bins that leave at most `tail` of each row of `masses`, on `survey`, beyond them."""
    beyond = np.fmax.reduce(np.cumsum(np.abs(masses[:, ::-1]), axis=1))
    last = min(int(np.count_nonzero(beyond > tail)), len(survey.n) - 1)
    reach = survey.n[last] + survey.widths[last]
    # Rounding up lets neighbouring slider positions share one cached mesh.
    step = max(16, 2 ** (int(reach).bit_length() - 3))
    bins = min(step * (int(reach) // step + 1), int(_farthest(circuit)))
    return unit_mesh(max(bins, min_bins), decades([circuit]))
