"""What a fit found, how well it fits, and what the data cannot tell."""

from dataclasses import dataclass, field, replace

import numpy as np

from ucna_lab.solvers.approximations import validity
from ucna_lab.solvers.approximations.trust import is_trusted
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.inference.comparison import candidate
from ucna_lab.solvers.inference.estimate import Estimate
from ucna_lab.solvers.inference.goodness import (
    DECISIVE,
    SIGNIFICANCE,
    Comparison,
    Extrinsic,
    need_for_noise,
    p_phrase,
    side_by_side,
)
from ucna_lab.solvers.inference.measurement import OPTICS
from ucna_lab.solvers.inference.sample import Sample
from ucna_lab.solvers.inference.stages import LADDER_RIVALS, Problem, Progress
from ucna_lab.solvers.methods import EXACT, METHODS
from ucna_lab.solvers.model.circuit import NOISES
from ucna_lab.solvers.model.rate_equation import fixed_points
from ucna_lab.solvers.model.scenario import Scenario
from ucna_lab.solvers.numerals import percent, rounded
from ucna_lab.solvers.scans.axes import scenario_at
from ucna_lab.solvers.shown import Shown

OWN = "this gene"


@dataclass(frozen=True)
class Rival:
    """One model at its own best fit. `delta_aic` is 0 for the winner.

    `model` is "this gene", "this gene with bursts", or a simpler gene from `compare`'s ladder.
    """

    noise: str
    method: str
    D: float
    log_likelihood: float
    delta_aic: float
    model: str = OWN

    @property
    def name(self) -> str:
        if self.model != OWN:
            return self.model
        return f"{OWN}, " + ("no noise" if self.noise == "none" else f"noise on {self.noise}")


@dataclass(frozen=True, eq=False)
class Fit(Shown):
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
        ranking: Each kind of noise and each rival without it, the best first, if asked for.
        region: Rows of τ with the least and greatest D in their joint 95% region, when both
            are free.
        comparison: The data and the fit in the same bins.
        extrinsic: Whether extrinsic noise is "needed", "not needed", or we "cannot tell".
        behind: How far this model's AIC is above the best of `ranking`.
        sample: The histogram of the data.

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
    extrinsic: Extrinsic
    behind: float
    sample: Sample = field(repr=False)

    @property
    def fits(self) -> bool:
        return not self.p_value < SIGNIFICANCE

    @property
    def stands(self) -> bool:
        """Whether the values are a result: the model fits, and no other is clearly better."""
        return self.fits and self.behind < DECISIVE

    @property
    def verdict(self) -> str:
        if self.stands:
            return f"The model is consistent with these data ({p_phrase(self.p_value)})."
        if self.fits:
            fault = f"Another model ({self.ranking[0].name}) is better by {self.behind:.0f} in AIC"
        else:
            fault = (
                f"The model does not fit these data ({p_phrase(self.p_value)}; "
                f"{percent(self.misplaced)} of the cells are misplaced)"
            )
        return f"{fault}, so these values are no result. Try compare, which needs no guesses."

    @property
    def noise_verdict(self) -> str:
        if not self.ranking:
            return ""
        if self.extrinsic == "not needed":
            return "These data give no evidence of extrinsic noise."
        if self.extrinsic == "cannot tell":
            return "Whether there is extrinsic noise cannot be told from this fit."
        tied = [rival.noise for rival in self.ranking if rival.delta_aic < DECISIVE]
        if len(tied) == 1:
            return f"Extrinsic noise is needed. Noise on {tied[0]} explains the data best."
        kinds = f"{', '.join(tied[:-1])} and {tied[-1]}"
        return f"Extrinsic noise is needed, but noise on {kinds} cannot be told apart."

    @property
    def caveats(self) -> tuple[str, ...]:
        said = [*filter(None, (each.caveat(name) for name, each in self.parameters.items()))]
        if self.extrinsic == "needed":
            said.append("That noise is needed only if the values that were held are right.")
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


def _ranking(problem: Problem, progress: Progress) -> tuple[list[Rival], bool]:
    """Each with its own AIC as `delta_aic`, and whether a gene from the ladder fits."""
    model, rivals = problem.model(progress)[0], []
    loops = [(f"rival {noise}", noise, OWN) for noise in NOISES]
    for stage, noise, name in [*loops, ("bursty", "none", f"{OWN} with bursts")]:
        if found := progress.get(stage):
            method, deviance, unknowns, D = found
            fitted = model.log_likelihood(deviance)
            rivals.append(Rival(noise, method, D, fitted, 2 * (unknowns - fitted), name))
    genes = [candidate(problem.sample, k, progress[k]) for k in LADDER_RIVALS if progress.get(k)]
    rivals += [Rival("none", EXACT.name, 0.0, g.log_likelihood, g.aic, g.name) for g in genes]
    return sorted(rivals, key=lambda rival: rival.delta_aic), any(gene.fits for gene in genes)


def conclude(problem: Problem, progress: Progress, shares: Floats) -> Fit:
    """The result of a finished fit, whose bins have the probabilities `shares`."""
    (model, best), unknowns = problem.model(progress), problem.unknowns()
    comparison = side_by_side(problem.sample, shares)
    p_value, log_likelihood = comparison.p_value(len(unknowns)), model.log_likelihood(best.deviance)
    ranking, rival_fits = _ranking(problem, progress)
    aic, fits = 2 * (len(unknowns) - log_likelihood), p_value >= SIGNIFICANCE
    least = ranking[0].delta_aic if ranking else aic
    quiet, noisy = ([r.delta_aic for r in ranking if (r.noise != "none") == k] for k in (0, 1))
    extrinsic: Extrinsic = "cannot tell"
    if quiet and noisy:
        extrinsic = need_for_noise(quiet[0] - noisy[0], fits, fits or rival_fits)
    region = [*progress.get("region tau -1", [])[::-1], *progress.get("region tau 1", [])[1:]]
    return Fit(
        cells=problem.sample.size,
        mean=problem.sample.mean,
        kind=problem.sample.kind,
        scenario=scenario_at(
            problem.scenario, {k: v for k, v in best.values.items() if k not in OPTICS}
        ),
        method=model.method,
        log_likelihood=log_likelihood,
        parameters={
            name: Estimate(best.values[name], progress[f"end {name} -1"], progress[f"end {name} 1"])
            for name in unknowns
        },
        p_value=p_value,
        misplaced=comparison.misplaced,
        ranking=tuple(replace(rival, delta_aic=rival.delta_aic - least) for rival in ranking),
        region=np.array(region, dtype=np.float64).reshape(-1, 3),
        comparison=comparison,
        extrinsic=extrinsic,
        behind=max(aic - least, 0.0),
        sample=problem.sample,
    )
