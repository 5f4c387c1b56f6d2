"""The methods that have a formula. Each takes a batch of circuits, so that maps share the code.

    ucna    (C/g) exp ∫ h C/g²,  C = 1 + τ (h F′/F − h′),  g² = F² + g₂²/2.  Signed.
    white   the same at τ = 0.
    fox     B⁻¹ exp ∫ (h + F F′/C)/B,  B = g₂²/2 + F²/C.  Not in the paper.
    fpe     g₂⁻² exp ∫ 2h/g₂², with no extrinsic noise.
    cucna   the UCNA of each gene state, mixed by the share of time spent in it.
    cfox    the same with Fox's formula, and shares that allow for rebinding. Not in the paper.

All but the last two assume fast gene switching, and all assume counts well above 1.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp
from ucna_lab.solvers.approximations.langevin import fast_switching, frozen_gene
from ucna_lab.solvers.approximations.mesh import Mesh, coarse_mesh, unit_mesh
from ucna_lab.solvers.approximations.quadrature import Binned, Form, integrate
from ucna_lab.solvers.approximations.slow_gene import dwelling
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.distribution import Distribution, moments
from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.rate_equation import production
from ucna_lab.solvers.peaks import find_modes

MAX_BINS = 400_000


def bound_share(circuit: Circuit) -> float:
    """The paper's P(G*) under slow switching: binding happens at the unbound state's mean count."""
    return 1 / (1 + circuit.K * (circuit.d / circuit.r_u) ** 2)


def binned(method: str, circuits: Sequence[Circuit], mesh: Mesh) -> Binned:
    """One of this module's densities for each circuit."""
    if method == "cucna":
        return conditional(circuits, [bound_share(circuit) for circuit in circuits], mesh)
    if method == "cfox":
        shares = [dwelling(circuit).bound_share for circuit in circuits]
        return conditional(circuits, shares, mesh, Form.FOX)
    if method == "white":
        circuits = [circuit._replace(tau=0.0) for circuit in circuits]
    elif method == "fpe":
        circuits = [circuit.without_noise() for circuit in circuits]
    form = {"ucna": Form.UCNA, "white": Form.UCNA, "fox": Form.FOX, "fpe": Form.ITO}[method]
    return integrate([fast_switching(circuit) for circuit in circuits], form, mesh)


def conditional(
    circuits: Sequence[Circuit], shares: Sequence[float], mesh: Mesh, form: Form = Form.UCNA
) -> Binned:
    """A density for each gene state, with the gene bound for the given share of the time."""
    off, on = (
        integrate([frozen_gene(circuit, bound=bound) for circuit in circuits], form, mesh)
        for bound in (False, True)
    )
    share = np.clip(shares, 1e-300, 1 - 1e-16)  # Never 0, which would multiply an infinite moment.
    return Binned(
        (1 - share[:, None]) * off.mass + share[:, None] * on.mass,
        (1 - share) * off.mean + share * on.mean,
        (1 - share) * off.square + share * on.square,
    )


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


def mesh_for(circuit: Circuit, methods: Sequence[str], tail: float) -> Mesh:
    """Unit bins, enough to leave at most `tail` of each method's mass beyond them."""
    survey = survey_mesh([circuit])
    masses = [binned(method, [circuit], survey).mass[0] for method in methods]
    return mesh_holding(circuit, survey, np.array(masses), tail)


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


def as_distribution(result: Binned) -> Distribution:
    """The first row of a result on unit bins."""
    mass, mean, square = result.mass[0], float(result.mean[0]), float(result.square[0])
    if not np.isfinite(mass).all():
        raise UnavailableError("Its negative part cancels the rest, so it cannot be normalised.")
    variance = math.inf if math.isinf(square) else square - mean**2
    return Distribution(
        p=mass[:-1],
        tail_mass=float(mass[-1]),
        mean=mean,
        variance=variance if variance >= 0 else math.nan,
        modes=find_modes(mass[:-1], mass[-1]),
    )


def reduced_cme(circuit: Circuit, bins: int) -> Distribution:
    """The birth-death chain P(n) ∝ ∏ T⁺(z − 1)/(d z): fast switching, no extrinsic noise."""
    top = max(bins, math.ceil(circuit.ceiling + 12 * math.sqrt(circuit.ceiling) + 40))
    n = np.arange(top, dtype=np.float64)
    log_p = np.append(0, np.cumsum(np.log(production(circuit, n) / (circuit.d * (n + 1)))))
    p = np.exp(log_p - logsumexp(log_p))
    mean, variance = moments(p)
    return Distribution(
        p=p[:bins],
        tail_mass=float(p[bins:].sum()),
        mean=mean,
        variance=variance,
        modes=find_modes(p),
    )
