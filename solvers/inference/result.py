"""What a fit found, how well it fits, and what the data cannot tell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ucna_lab.solvers.approximations import validity
from ucna_lab.solvers.approximations.trust import is_trusted
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.inference.estimate import Estimate
from ucna_lab.solvers.inference.likelihood import OPTICS
from ucna_lab.solvers.inference.sample import Sample
from ucna_lab.solvers.inference.stages import Problem, Progress
from ucna_lab.solvers.methods import EXACT, METHODS
from ucna_lab.solvers.model.circuit import NOISES
from ucna_lab.solvers.model.rate_equation import fixed_points
from ucna_lab.solvers.model.scenario import Scenario
from ucna_lab.solvers.numerals import percent, rounded
from ucna_lab.solvers.scans.axes import scenario_at

DECISIVE = 6.0
"""Kinds of noise whose AIC differ by less than this cannot be told apart."""
SIGNIFICANCE = 0.01

_BINS, _MIN_EXPECTED = 40, 5


@dataclass(frozen=True)
class Rival:
    """One kind of noise at its own best fit. `delta_aic` is 0 for the winner."""

    noise: str
    method: str
    D: float
    log_likelihood: float
    delta_aic: float


class Comparison(NamedTuple):
    """The data and the fit in bins that each expect a few cells."""

    edges: Floats
    seen: Floats
    expected: Floats

    @property
    def residuals(self) -> Floats:
        return np.asarray((self.seen - self.expected) / np.sqrt(np.maximum(self.expected, 0.5)))


@dataclass(frozen=True, eq=False)
class Fit:
    """The feedback loop, fitted to one value for each cell by maximum likelihood.

    Read `verdict`, `noise_verdict` and `caveats` before the numbers.

    Attributes:
        cells: The number of cells in the data.
        mean: The mean of the data.
        kind: Whether the data are "counts" or "fluorescence".
        scenario: The scenario with the fitted values.
        method: The name of the method that computed its distribution.
        log_likelihood: That of the data at the fitted values.
        parameters: An `Estimate`, with its 95% interval, for each free parameter.
        p_value: That of a χ² test of the fit.
        misplaced: The share of the cells put in the wrong bin, sampling error included.
        ranking: Each kind of noise at its own best fit, the best first, if that was asked for.
        region: Rows of τ with the least and greatest D in their joint 95% region, when both
            are free.
        comparison: The data and the fit in the same bins.

    >>> import numpy as np, ucna_lab
    >>> gene = ucna_lab.load_scenario("fig3").replace(D=0, r_u=5, r_b=20, d=1, omega=10)
    >>> p = ucna_lab.solve(gene, ["exact"]).curves["exact"].p
    >>> counts = np.repeat(np.arange(len(p)), np.round(2000 * p).astype(int))
    >>> fit = ucna_lab.fit(counts, gene.replace(r_b=25), "r_b", rank=False)
    >>> round(fit.parameters["r_b"].value), fit.fits
    (20, True)
    """

    cells: int
    mean: float
    kind: str
    scenario: Scenario
    method: str
    log_likelihood: float
    parameters: dict[str, Estimate]
    p_value: float
    misplaced: float
    ranking: tuple[Rival, ...]
    region: Floats
    comparison: Comparison

    @property
    def fits(self) -> bool:
        return not self.p_value < SIGNIFICANCE

    @property
    def verdict(self) -> str:
        if self.fits:
            return f"The model is consistent with these data (p = {rounded(self.p_value, 2)})."
        p = "< 1e-10" if self.p_value < 1e-10 else f"= {rounded(self.p_value, 1)}"
        return (
            f"The model does not fit these data (p {p}; {percent(self.misplaced)} of the cells are "
            "misplaced), so its values and intervals mean little."
        )

    @property
    def noise_verdict(self) -> str:
        tied = [rival.noise for rival in self.ranking if rival.delta_aic < DECISIVE]
        if not tied:
            return ""
        if "none" in tied:
            return "These data give no evidence of extrinsic noise."
        if len(tied) == 1:
            return f"Noise on {tied[0]} {'explains the data best' if self.fits else 'ranks first'}."
        kinds = f"{', '.join(tied[:-1])} and {tied[-1]}"
        return f"Extrinsic noise helps, but noise on {kinds} cannot be told apart."

    @property
    def caveats(self) -> tuple[str, ...]:
        said = [
            f"The data do not bound {name} {where}."
            for name, estimate in self.parameters.items()
            if (where := _open_ends(estimate))
        ]
        circuit = self.scenario.circuit()
        said.append(
            f"A snapshot has no time scale: rates are relative to d = {rounded(circuit.d)}."
        )
        if validity.switching(circuit, fixed_points(circuit)) == "fast":
            volume = ("", "Ω ", "Ω² ", "Ω³ ", "Ω⁴ ")[circuit.hill]
            said.append(
                f"Switching is fast, so only {volume}s_u/s_b = {rounded(circuit.K)} matters."
            )
        if circuit.is_noisy and "tau" not in self.parameters:
            said.append(f"D and τ trade off, so D holds only for τ = {rounded(circuit.tau)}.")
        if self.method != EXACT.name:
            doubt = (
                "" if is_trusted(METHODS[self.method], circuit) else ", which is not trusted here"
            )
            formula = METHODS[self.method].phrase
            said.append(f"The exact solver was too costly, so this uses {formula}{doubt}.")
        if len({rival.method == EXACT.name for rival in self.ranking}) > 1:
            said.append("The ranking mixes exact and approximate likelihoods: distrust small gaps.")
        return (
            *said,
            "A good fit is not evidence of a feedback loop: other models may fit as well.",
        )


def _open_ends(estimate: Estimate) -> str:
    is_open = estimate.low is None, estimate.high is None
    return {(True, True): "at all", (True, False): "from below", (False, True): "from above"}.get(
        is_open, ""
    )


def compare(sample: Sample, shares: Floats) -> Comparison:
    """Merge the sample's bins to about forty. Whatever lies beyond them joins the nearer end."""
    bounds, expected = sample.bounds(), shares[:-1] * sample.size
    expected[-1 if sample.kind == "counts" else [0, -1]] += (
        shares[-1] * sample.size / (1 if sample.kind == "counts" else 2)
    )
    span = sample.quantile(0.995) - sample.quantile(0.005)
    starts, gathered, seen = [0], 0.0, 0
    for index, (count, share) in enumerate(zip(sample.cells[:-1], expected, strict=False), 1):
        gathered, seen = gathered + share, seen + count
        is_wide = bounds[index] - bounds[starts[-1]] >= span / _BINS or seen > sample.size / 25
        if is_wide and (gathered >= _MIN_EXPECTED or seen >= 4 * _MIN_EXPECTED):
            starts.append(index)
            gathered, seen = 0.0, 0
    if len(starts) > 1 and expected[starts[-1] :].sum() < _MIN_EXPECTED:
        starts.pop()
    cells = np.array(sample.cells, dtype=np.float64)
    edges = bounds[[*starts, len(cells)]]
    return Comparison(edges, np.add.reduceat(cells, starts), np.add.reduceat(expected, starts))


def conclude(problem: Problem, progress: Progress, shares: Floats) -> Fit:
    """The result of a finished fit, whose bins have the probabilities `shares`."""
    (model, best), unknowns = problem.model(progress), problem.unknowns()
    comparison = compare(problem.sample, shares)
    freedom = len(comparison.seen) - 1 - len(unknowns)
    rivals = {noise: found for noise in NOISES if (found := progress.get(f"rival {noise}"))}
    aic = {noise: deviance + 2 * count for noise, (_, deviance, count, _) in rivals.items()}
    ranking = [
        Rival(noise, method, D, model.log_likelihood(deviance), aic[noise] - min(aic.values()))
        for noise, (method, deviance, _, D) in rivals.items()
    ]
    region = [*progress.get("region tau -1", [])[::-1], *progress.get("region tau 1", [])[1:]]
    return Fit(
        cells=problem.sample.size,
        mean=problem.sample.mean,
        kind=problem.sample.kind,
        scenario=scenario_at(
            problem.scenario, {k: v for k, v in best.values.items() if k not in OPTICS}
        ),
        method=model.method,
        log_likelihood=model.log_likelihood(best.deviance),
        parameters={
            name: Estimate(best.values[name], progress[f"end {name} -1"], progress[f"end {name} 1"])
            for name in unknowns
        },
        p_value=float(chdtrc(max(freedom, 1), np.sum(comparison.residuals**2))),
        misplaced=float(np.abs(comparison.seen - comparison.expected).sum())
        / problem.sample.size
        / 2,
        ranking=tuple(sorted(ranking, key=lambda rival: rival.delta_aic)),
        region=np.array(region, dtype=np.float64).reshape(-1, 3),
        comparison=comparison,
    )
