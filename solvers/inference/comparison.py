"""The ladder's models side by side: the simplest that explains the cells, and what follows.

The work is done in steps that each add to a plain record, so that it can be shown as it goes.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ucna_lab.solvers.blas import one_thread
from ucna_lab.solvers.errors import InputError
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
from ucna_lab.solvers.inference.ladder import LADDER, RESERVES, RUNGS, RungModel
from ucna_lab.solvers.inference.ladder_search import best_of_rung, checked_shares
from ucna_lab.solvers.inference.likelihood import Optimum, maximise
from ucna_lab.solvers.inference.profiles import interval_end
from ucna_lab.solvers.inference.sample import Sample
from ucna_lab.solvers.model.scenario import Scenario
from ucna_lab.solvers.numerals import percent, rounded
from ucna_lab.solvers.shown import Shown

AS_GOOD = 4.0
"""A simpler model is preferred if its AIC is within this of the best."""
CLOSE = 0.07
"""A model that fails the test of fit is still called close if it misplaces less than this."""

_MAX_RESTARTS = 2
_SMALL_FACTOR = 0.15

Progress = dict[str, Any]
"""JSON values: each rung's record by its name, or None if it failed, and then the `ends`."""


@dataclass(frozen=True)
class Candidate:
    """One model at its best fit.

    Attributes:
        name: Its name on the ladder, such as "telegraph with bursts".
        scenario: The fitted gene, with time in protein lifetimes.
        values: The fitted values, with those of the measurement for fluorescence.
        log_likelihood: That of the data.
        aic: Akaike's criterion, −2 log L + 2 × the number of values. Lower is better.
        p_value: That of a χ² test of the fit.
        unit: The molecules that the scenario's n counts in: 1 unless that would pass our limits.
        comparison: The data and the model in the same bins.
    """

    name: str
    scenario: Scenario
    values: dict[str, float]
    log_likelihood: float
    aic: float
    p_value: float
    unit: float
    comparison: Comparison = field(repr=False)

    @property
    def fits(self) -> bool:
        return self.p_value >= SIGNIFICANCE

    @property
    def is_noisy(self) -> bool:
        return self.scenario.noise != "none"


def fit_rung(sample: Sample, name: str, progress: Progress) -> Progress | None:
    fitted = {other: progress[other]["best"][0] for other in RUNGS if progress.get(other)}
    with suppress(InputError):
        return _record(sample, *best_of_rung(RungModel.of(sample, name), fitted))
    return None


def _record(sample: Sample, best: Optimum, shares: Any) -> Progress:
    return {"best": list(best), "bins": [each.tolist() for each in side_by_side(sample, shares)]}


def candidate(sample: Sample, name: str, record: Progress) -> Candidate:
    model, best = RungModel.of(sample, name), Optimum(*record["best"])
    comparison = Comparison(*map(np.array, record["bins"]))
    scenario, unit = model.scenario(best.values)
    values = {key: model.in_molecules(key, best.values[key]) for key in model.unknowns}
    log_likelihood = model.log_likelihood(best.deviance)
    aic = 2 * (len(values) + (name in RESERVES) - log_likelihood)  # A reserve's hill is chosen too.
    p_value = comparison.p_value(len(values))
    return Candidate(name, scenario, values, log_likelihood, aic, p_value, unit, comparison)


@dataclass(frozen=True, eq=False)
class ModelComparison(Shown):
    """Several models of a gene, fitted to one snapshot of cells.

    Read `verdict`, `advice` and `caveats` before the numbers.

    Attributes:
        sample: The histogram of the data.
        models: A `Candidate` for each model, from the simplest up.
        parameters: An `Estimate`, with its 95% interval, for each value of the `best` model.
        is_finished: False in a report of progress, where there are no conclusions yet.

    >>> import numpy as np, ucna_lab
    >>> found = ucna_lab.compare(np.random.default_rng(0).poisson(6, 300))
    >>> found.best.name, found.extrinsic
    ('Poisson', 'not needed')
    """

    sample: Sample
    models: tuple[Candidate, ...]
    parameters: dict[str, Estimate] = field(default_factory=dict)
    is_finished: bool = False

    @property
    def cells(self) -> int:
        return self.sample.size

    @property
    def mean(self) -> float:
        return self.sample.mean

    def _leader(self, is_noisy: bool | None = None) -> Candidate | None:
        among = [each for each in self.models if is_noisy in (None, each.is_noisy)]
        return min(among, key=lambda each: each.aic, default=None)

    @cached_property
    def dispersion(self) -> float:
        """Where no model fits, gaps in AIC are divided by this and the intervals widen."""
        return min(each.comparison.dispersion(len(each.values)) for each in self.models)

    @property
    def gain(self) -> float:
        """By how much the best model with extrinsic noise beats the best without, in AIC."""
        quiet, noisy = self._leader(False), self._leader(True)
        return (quiet.aic - noisy.aic) / self.dispersion if quiet and noisy else 0.0

    @cached_property
    def _need(self) -> Extrinsic:
        noisy, quiet_fits = self._leader(True), any(m.fits for m in self.models if not m.is_noisy)
        return need_for_noise(self.gain, bool(noisy and noisy.fits), quiet_fits)

    @property
    def has_cell_factor(self) -> bool:
        """Whether the fluorescence leaves room for a sizeable factor between cells."""
        factor = self.parameters.get("cell_factor")
        return factor is not None and (factor.high or 1.0) > _SMALL_FACTOR

    @property
    def extrinsic(self) -> Extrinsic:
        """Whether extrinsic noise is "needed", "not needed", or we "cannot tell"."""
        return "cannot tell" if self.has_cell_factor or not self.is_finished else self._need

    @cached_property
    def equals(self) -> list[Candidate]:
        """The models that are as good as the best, simplest first. Noise must earn its place."""
        pool = [each for each in self.models if not each.is_noisy or self.gain >= DECISIVE]
        least = min(each.aic for each in pool)
        close = [each for each in pool if each.aic <= least + AS_GOOD * self.dispersion]
        close = (
            [each for each in close if each.fits]
            or [each for each in close if each.comparison.misplaced < CLOSE]
            or [each for each in close if each.aic == least]
        )
        return sorted(close, key=lambda each: (len(each.values), each.aic))

    @property
    def best(self) -> Candidate:
        """The simplest model that explains the cells, or that comes closest if none does."""
        return self.equals[0]

    @property
    def verdict(self) -> str:
        best, bins = self.best, self.best.comparison
        what = f"{RUNGS[best.name].meaning} ({best.name})"
        if not self.is_finished:
            return f"So far, the leading model is {what}."
        if best.fits:
            model = f"The simplest model that explains these cells is {what}."
        elif bins.misplaced < CLOSE:
            model = (
                f"No model fits exactly. The simplest close one is {what}, which misplaces "
                f"{percent(bins.misplaced)} of the cells."
            )
        else:
            model = f"No model explains these cells. The closest is {what}."
        need = {
            "needed": "Extrinsic noise is needed.",
            "not needed": "Extrinsic noise is not needed.",
            "cannot tell": "Whether there is extrinsic noise cannot be told.",
        }
        return f"{model} {need[self.extrinsic]}"

    @property
    def advice(self) -> str:
        """Why, and which experiment would tell more."""
        if not self.is_finished:
            return ""
        reporters = "Two identical reporters in the same cells would"
        if self.extrinsic == "needed":
            return (
                f"It beats every model without it by {self.gain:.0f} in AIC. Cell size, or a mix "
                f"of cell types, could pose as it. {reporters} measure it directly, and a "
                "time-lapse would give its memory τ."
            )
        if self.extrinsic == "not needed":
            why = "That does not rule it out: in a snapshot it looks like bursts or a slow gene."
        elif not self.best.fits:
            why = f"The worst miss: {self.best.comparison.worst_miss()}."
        elif self.has_cell_factor:
            why = "In fluorescence it looks just like differences in cell size, focus or staining."
        else:
            why = (
                f"Models with it are ahead by {rounded(self.gain, 2)} in AIC, which is too little."
            )
            if self.gain >= DECISIVE:
                why = "Models with it are ahead, but the best of them does not itself fit."
        return f"{why} {reporters} tell."

    @property
    def caveats(self) -> tuple[str, ...]:
        best, bins = self.best, self.best.comparison
        said = [
            f"The model misplaces {percent(bins.misplaced)} of the cells, where chance alone would "
            f"give {percent(bins.misplaced_by_chance)} ({p_phrase(best.p_value)})."
        ]
        if others := [each.name for each in self.equals[1:]]:
            said.append(f"These do about as well: {'; '.join(others)}.")
        if self.dispersion > 1:
            said.append(
                f"No model passes the test of fit, so gaps in AIC are divided by "
                f"{rounded(self.dispersion, 2)}, and the intervals are widened to match."
            )
        said += filter(None, (each.caveat(name) for name, each in self.parameters.items()))
        said.append("A snapshot has no time scale: rates are per lifetime of the molecule.")
        if self.sample.kind != "counts":
            said.append(
                "A molecule's brightness and the background are fitted too, so the counts are "
                "rough. If the values are already numbers of molecules, set the kind to counts."
            )
        if best.is_noisy:
            said.append("D and τ trade off, so D holds only for a τ of one lifetime.")
        if (step := RungModel.of(self.sample, best.name).unit) > 1:
            said.append(f"Counts were taken in steps of {step:g}, which hides smaller bursts.")
        if best.unit > 1:
            said.append(f"In the scenario, n counts units of {best.unit:g} molecules.")
        return (*said, "A good fit is not proof of a mechanism: other models may fit as well.")


def conclude(sample: Sample, progress: Progress) -> ModelComparison:
    """What is known so far. At least one rung must have been fitted."""
    models = tuple(candidate(sample, name, progress[name]) for name in RUNGS if progress.get(name))
    found = ModelComparison(sample, models)
    if next_step(found, progress):
        return found
    model, parameters = RungModel.of(sample, found.best.name), {}
    for key, value in found.best.values.items():
        ends = (progress["ends"][f"{key} {side}"] for side in (-1, 1))
        low, high = (None if end is None else model.in_molecules(key, end) for end in ends)
        parameters[key] = Estimate(value, low, high)
    return replace(found, parameters=parameters, is_finished=True)


def next_step(found: ModelComparison, progress: Progress) -> str | None:
    """A rung, or an end of an interval like "r_b -1", or None when all is done."""
    steps = [*LADDER, *RESERVES * (found.gain >= DECISIVE / 2)]
    if rung := next((name for name in steps if name not in progress), None):
        return rung
    ends = (f"{key} {side}" for key in found.best.values for side in (-1, 1))
    return next((end for end in ends if end not in progress.get("ends", {})), None)


def share_done(found: ModelComparison, progress: Progress) -> float:
    rungs = sum(name in progress for name in LADDER) / len(LADDER)
    return 0.7 * rungs + 0.3 * len(progress.get("ends", {})) / (2 * len(found.best.values))


def advance(sample: Sample, progress: Progress) -> Progress:
    """Do the next step."""
    with one_thread():
        if not progress:
            if (first := fit_rung(sample, LADDER[0], progress)) is None:
                raise InputError("No model can be fitted to these values.")
            return {LADDER[0]: first}
        found = conclude(sample, progress)
        step = next_step(found, progress)
        if step is None:
            return progress
        if step in RUNGS:
            return progress | {step: fit_rung(sample, step, progress), "ends": {}}
        return _with_end(found, progress, step)


def _with_end(found: ModelComparison, progress: Progress, step: str) -> Progress:
    name, (key, side) = found.best.name, step.split()
    plain = RungModel.of(found.sample, name)
    model, free = replace(plain, dispersion=found.dispersion), plain.unknowns
    stored = Optimum(*progress[name]["best"])
    spread = {k: error * found.dispersion**0.5 for k, error in stored.spread.items()}
    best = Optimum(stored.values, maximise(model, stored.values, ()).deviance, spread)
    end, lowest = interval_end(model, best, free, key, int(side))
    restarts = progress.get("restarts", 0)
    if best.deviance - lowest.deviance > 1 and restarts < _MAX_RESTARTS:
        # The walk found a better fit, so the choice and the intervals start again from there.
        better = maximise(plain, lowest.values, free, 60)
        shares = checked_shares(plain, better.values)
        better = better._replace(deviance=float(np.sum(plain.residuals(shares) ** 2)))
        record = _record(found.sample, better, shares)
        return progress | {name: record, "ends": {}, "restarts": restarts + 1}
    return progress | {"ends": progress["ends"] | {step: end}}
