"""Which mesh to use: a coarse survey finds the mass, and unit bins then cover it."""

import math
from collections.abc import Sequence

import numpy as np

from ucna_lab.solvers.approximations import batch
from ucna_lab.solvers.approximations.mesh import Mesh, coarse_mesh, unit_mesh
from ucna_lab.solvers.approximations.method import Method
from ucna_lab.solvers.compiled import Floats, compiled
from ucna_lab.solvers.model.circuit import Circuit

MAX_BINS = 400_000


@compiled
def _extent(table: Floats) -> Floats:
    """The least count at which any of these circuits has a feature, and where their bins stop."""
    least, farthest = 1.0, 2000.0
    for row in table:
        c = batch.from_row(row)
        K = batch.half_saturation(c)
        for r in (c.r_u, c.r_b):
            least = min(least, r / c.d if r else 1.0)
        least = min(least, K ** (1 / c.hill) if c.hill else (c.r_u * K + c.r_b) / (K + 1) / c.d)
        farthest = max(farthest, 25 * (max(c.r_u, c.r_b) / c.d + c.burst))
    return np.array([max(least, 1e-20), min(farthest, MAX_BINS)])


def decades(circuits: Sequence[Circuit]) -> int:
    """How far below n = 1 the mesh must reach to be under every scale of these circuits."""
    return 2 + math.ceil(-math.log10(batch.as_batch(circuits).derived(_extent)[0]))


def _farthest(circuits: Sequence[Circuit]) -> float:
    """Bins stop here even if a tail goes on; `tail_mass` then holds the rest."""
    return float(batch.as_batch(circuits).derived(_extent)[1])


def survey_mesh(circuits: Sequence[Circuit]) -> Mesh:
    """A coarse mesh that covers all of these circuits."""
    return coarse_mesh(math.ceil(math.log2(_farthest(circuits))), decades(circuits))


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
    # A diffusion's tail is too thin: that of bursts falls by only a factor e for each mean burst.
    reach -= circuit.burst * math.log(max(tail, 1e-300))
    # Rounding up lets neighbouring slider positions share one cached mesh.
    step = max(16, 2 ** (int(reach).bit_length() - 3))
    bins = min(step * (int(reach) // step + 1), int(_farthest([circuit])))
    return unit_mesh(max(bins, min_bins), decades([circuit]))
