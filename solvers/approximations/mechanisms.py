"""What the mappings of the two multi-stage models rest on, and where they fail.

The mappings themselves are the `circuit` methods in `scenario`.
"""

import math

import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from scipy.special import exprel

from ucna_lab.solvers.approximations.cucna import bound_share
from ucna_lab.solvers.approximations.langevin import fast_switching, noise_squared
from ucna_lab.solvers.approximations.slow_gene import dwelling
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.model import hill
from ucna_lab.solvers.model.rate_equation import fixed_points
from ucna_lab.solvers.model.scenario import (
    AnyScenario,
    MultistageDegradation,
    MultistageProduction,
    Scenario,
)
from ucna_lab.solvers.numerals import percent, rounded


def mapping(scenario: AnyScenario) -> dict[str, float] | None:
    """The simple loop's effective rates and noise. None if the scenario is that loop already."""
    if isinstance(scenario, Scenario):
        return None
    circuit = scenario.circuit()
    return {key: getattr(circuit, key) for key in ("D_u", "D_b", "tau", "r_u", "r_b", "d")}


def _handover(scenario: MultistageDegradation, t: Floats) -> Floats:
    """(e^(−d₂t) − e^(−at))/(a − d₂) with a = d₁ + κ, in a form that holds at a = d₂."""
    slow, fast = sorted((scenario.d_1 + scenario.k, scenario.d_2))
    return np.asarray(t * np.exp(-slow * t) * exprel((slow - fast) * t))


def correlator(scenario: MultistageDegradation, r: float, t: Floats) -> Floats:
    """⟨η(0)η(t)⟩ of the effective degradation rate, in the gene state that produces at rate r."""
    d_1, d_2, k = scenario.d_1, scenario.d_2, scenario.k
    scale = (d_1 - d_2) ** 2 * k / ((d_1 + k) * (d_2 + k) ** 2 * r)
    ageing = np.exp(-(d_1 + k) * t) - d_2 * _handover(scenario, t)
    return scale * (d_2 * np.exp(-d_2 * t) + k * ageing)


def corrected_bound_share(scenario: MultistageDegradation) -> float:
    """P(G*) when only like pairs bind, and a gene may rebind before its protein has fallen.

    The mean time unbound is ∫ exp(−∫ b dt) dt, with b = s_b (n₁² + n₂²)/Ω² along the
    deterministic path from the bound state's counts to the unbound state's.
    """
    leaving, d_2 = scenario.d_1 + scenario.k, scenario.d_2
    young, old = 1 / leaving, scenario.k / (leaving * d_2)
    binding = scenario.s_b / scenario.omega**2
    quickest = max(leaving, d_2, binding * (young**2 + old**2) * scenario.r_b**2)
    t = np.append(0, np.geomspace(1e-4 / quickest, 40 / min(leaving, d_2), 2000))
    excess = scenario.r_b - scenario.r_u
    n_1 = young * (scenario.r_u + excess * np.exp(-leaving * t))
    n_2 = old * (scenario.r_u + excess * np.exp(-d_2 * t))
    n_2 += excess * young * scenario.k * _handover(scenario, t)
    b = binding * (n_1**2 + n_2**2)
    hazard = np.diff(t) * (b[1:] + b[:-1]) / 2
    still_unbound = np.exp(-np.append(0, np.cumsum(hazard)))
    unbound_time = still_unbound[:-1] @ (np.diff(t) * exprel(-hazard)) + still_unbound[-1] / b[-1]
    return float(1 / (1 + scenario.s_u * unbound_time))


def mapping_error(scenario: AnyScenario, *, is_slow: bool) -> float:
    """The share of the cells that the simple loop is expected to misplace, as a stand-in.

    `is_slow` says whether the loop is then solved for a slow gene or for a fast one.
    """
    if isinstance(scenario, Scenario):
        return 0.0
    circuit = scenario.circuit()
    if isinstance(scenario, MultistageDegradation):
        settling = 1 / min(scenario.d_1 + scenario.k, scenario.d_2)
    elif is_slow:
        settling = 1 / circuit.d + sum(1 / rate for rate in scenario.stage_rates)
    else:
        return _pool_error(scenario)
    # The hidden steps make the count follow a slow gene later than the simple loop has it,
    # which is as if the gene were faster.
    faster = settling * circuit.d
    mapped = dwelling(circuit)
    full = dwelling(circuit._replace(s_u=circuit.s_u * faster, s_b=circuit.s_b * faster))
    return abs(full.error - mapped.error) + abs(full.bound_share - mapped.bound_share)


def _pool_error(scenario: MultistageProduction) -> float:
    """For a fast gene: compares the two schemes' variances, in the linear noise approximation."""
    circuit, rates = scenario.circuit(), np.array(scenario.stage_rates)
    points = fixed_points(circuit)
    if len(points) > 1:  # The balance of two peaks is exponentially sensitive to the noise.
        return 1.0
    n, d = points[0].n, circuit.d
    u, v = hill.shares(n, circuit.K)
    rho = scenario.rho_u * v + scenario.rho_b * u
    gain = (scenario.rho_b - scenario.rho_u) * hill.log_slope(u, v) / n
    drift = np.diag(np.append(-rates, -d)) + np.diag(
        np.append(rates[:-1], scenario.translation), -1
    )
    drift[0, -1] += gain
    if np.linalg.eigvals(drift).real.max() >= 0:  # The delay makes it oscillate.
        return 1.0
    handed_on = np.append(np.full(len(rates) - 1, -rho), 0.0)
    noise = np.diag(np.append(np.full(len(rates), 2 * rho), 2 * d * n))
    noise += np.diag(handed_on, 1) + np.diag(handed_on, -1)
    full = solve_continuous_lyapunov(drift, -noise)[-1, -1]
    relaxation = d - gain * scenario.translation * circuit.tau
    F2 = noise_squared(fast_switching(circuit), n, u, v)
    mapped = (d * n + F2 / (1 + circuit.tau * relaxation)) / relaxation
    # Two Gaussians are about a quarter of the log of their variances' ratio apart.
    return abs(math.log(full / mapped)) / 4 if full > 0 < mapped else 1.0


def mapping_warnings(scenario: AnyScenario) -> list[str]:
    """Each assumption of the mapping that this scenario breaks."""
    if isinstance(scenario, MultistageProduction):
        return _production_warnings(scenario)
    if isinstance(scenario, MultistageDegradation):
        printed, corrected = bound_share(scenario.circuit()), corrected_bound_share(scenario)
        if abs(printed - corrected) > 0.02:
            return [
                f"The printed weights put the gene in its bound state {percent(printed)} of the "
                f"time. Allowing for like pairs and rebinding gives {percent(corrected)}."
            ]
    return []


def _production_warnings(scenario: MultistageProduction) -> list[str]:
    *nascent, decay = scenario.stage_rates
    warnings = []
    if nascent and min(nascent) < 10 * max(decay, scenario.rho_u, scenario.rho_b):
        warnings.append(
            f"The mapping needs every nascent stage to be much faster than transcription and mRNA "
            f"decay, but one has a rate of only {rounded(min(nascent))}."
        )
    circuit = scenario.circuit()
    low, high = sorted((circuit.r_u / circuit.d, circuit.r_b / circuit.d))
    if scenario.s_u > 10 * decay and low < math.sqrt(circuit.K) < high:
        warnings.append(
            "The mapping gives each gene state an mRNA pool of its own. Here the gene switches "
            "much faster than mRNA decays, so there is really one pool, and the mapped curves may "
            "misjudge how often the cell changes state."
        )
    return warnings
