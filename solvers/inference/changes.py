"""What changed between stationary samples: each hypothesis frees some factors for every sample.

The factors are those of `models.EFFECTS`. They are 1 in the widest sample, where the search starts.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import fdtrc, stdtrit

from ucna_lab.solvers.compiled import Floats, Integers
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.candidates import CANDIDATES
from ucna_lab.solvers.inference.comparing import Contest, begin_contest
from ucna_lab.solvers.inference.estimate import Estimate
from ucna_lab.solvers.inference.goodness import SIGNIFICANCE, Comparison
from ucna_lab.solvers.inference.joint import Hypothesis, Samples, judged
from ucna_lab.solvers.inference.models import CandidateModel, Values, scaled
from ucna_lab.solvers.inference.objective import Objective
from ucna_lab.solvers.inference.optimiser import Optimum, maximise
from ucna_lab.solvers.inference.steps import Steps
from ucna_lab.solvers.peaks import find_modes

_USUAL = ((), ("frequency",), ("size",), ("frequency", "size"))
HYPOTHESES = {
    "bursts": _USUAL,
    "lasting differences": (*_USUAL, ("noise",), ("frequency", "noise")),
    "telegraph with bursts": _USUAL,
    "leaky telegraph with bursts": _USUAL,
    "feedback with bursts": (
        *_USUAL,
        ("feedback",),
        ("frequency", "feedback"),
        ("size", "feedback"),
    ),
}
"""For each candidate, the sets of factors that are freed in turn."""

_FIRST_FACTORS = np.geomspace(1 / 64, 8, 19).tolist()
_FINE_FACTORS = np.geomspace(1 / 3, 3, 31).tolist()
_OUT_OF_REACH = 60.0
_UNBOUNDED = 4.0
"""An interval is open where it reaches further than this on a logarithmic scale."""


@dataclass(frozen=True)
class JointFit:
    """One hypothesis over the samples. `reference` is the member whose factors are 1."""

    samples: Samples
    model: CandidateModel
    effects: tuple[str, ...]
    reference: int

    def _own(self, index: int) -> dict[str, str]:
        return {} if index == self.reference else {name: f"{name} {index}" for name in self.effects}

    def _of_member(self, index: int) -> Objective:
        return Objective(tuple(self.samples.parts(index, self.model, {}, self._own(index))))

    @cached_property
    def objective(self) -> Objective:
        """That of all the samples."""
        members = map(self._of_member, range(len(self.samples.members)))
        return Objective(tuple(part for each in members for part in each.parts))

    def _started(self, start: Values) -> tuple[float, Values]:
        """With each factor that is not in `start` at 1, but the last, which is scanned if it is
        alone.
        """
        values, total = dict(start), 0.0
        for index in range(len(self.samples.members)):
            own, objective = list(self._own(index).values()), self._of_member(index)
            local = {key: x for key, x in start.items() if " " not in key} | {
                key: start.get(key, 1.0) for key in own
            }
            tries = [local]
            if len(own) == 1:
                factors = _FINE_FACTORS if self.effects == ("feedback",) else _FIRST_FACTORS
                tries = [local | {own[0]: factor} for factor in factors]
            deviance, best = min(
                ((objective.at(each).deviance, each) for each in tries), key=lambda pair: pair[0]
            )
            values, total = values | best, total + deviance
        return total, values

    def search(
        self, starts: Sequence[Values], to_beat: float
    ) -> tuple[Optimum, list[Comparison]] | None:
        """The best fit from any of the `starts`, and each group's bins. None if it fails."""
        with suppress(InputError):
            tried = [
                values for _, values in sorted(map(self._started, starts), key=lambda pair: pair[0])
            ]
            heats = [
                maximise(self.objective, values, list(values), 6, to_beat) for values in tried[:2]
            ]
            best = min(heats, key=lambda each: each.deviance)
            best = (
                best
                if best.converged
                else maximise(self.objective, best.values, list(best.values), 50, to_beat)
            )
            return best, self.samples.comparisons(self.objective, best.values)
        return None


def _in_units_of(model: CandidateModel, contest: Contest, name: str) -> Values:
    ratio = contest.model(CANDIDATES[name]).unit / model.unit
    sized = ("r", "r_u", "r_b", "omega", "burst")
    return {key: x * ratio if key in sized else x for key, x in contest.optima[name].values.items()}


def fit_hypotheses(
    samples: Samples, steps: Steps
) -> tuple[dict[Hypothesis, tuple[JointFit, Optimum]], list[str]]:
    """Each hypothesis with its fit, and the names of those that failed.

    A candidate is skipped if a simpler one already fits all the samples, and the widest as well.
    """
    reference = max(range(len(samples.members)), key=lambda index: samples.members[index].variance)
    widest, whole = samples.members[reference], samples.whole
    alone = begin_contest(
        replace(whole, sample=widest.sample, classes=widest.classes, variance=widest.variance),
        steps,
    )
    alone.fit(
        each
        for each in list(CANDIDATES.values())[2:]
        if each.name in (*HYPOTHESES, "telegraph", "feedback")
    )
    samples, found, failed = (
        replace(samples, scales=alone.scales),
        dict[Hypothesis, tuple[JointFit, Optimum]](),
        list[str](),
    )
    for place, (name, options) in enumerate(HYPOTHESES.items()):
        if name not in alone.optima:
            failed += [name] if name in alone.failed else []
            continue
        fitting = [
            alone.fitted[each.model].aic for each in found if each.p_value > 5 * SIGNIFICANCE
        ]
        if alone.fitted[name].aic > min(fitting, default=math.inf) - 2:
            continue
        model = CandidateModel(whole.sample, whole, CANDIDATES[name])
        firsts, single = [_in_units_of(model, alone, name)], dict[str, Values]()
        if model.candidate.hill:  # Only all the samples together may show both states of a switch.
            pooled = Contest(replace(whole, classes=()), Steps())
            pooled.fit(CANDIDATES[key] for key in ("feedback", name))
            firsts += [_in_units_of(model, pooled, name)] if name in pooled.optima else []
        for effects in options:
            fit, label = (
                JointFit(samples, model, effects, reference),
                f"{name}: {' and '.join(effects) or 'nothing'}",
            )
            starts = [single[each] for each in effects if each in single] if effects[1:] else firsts
            leading = min((best.deviance for _, best in found.values()), default=math.inf)
            steps.tell(
                0.25 + 0.7 * (place + options.index(effects) / len(options)) / len(HYPOTHESES)
            )
            if not starts or not (
                outcome := fit.search(starts, leading + _OUT_OF_REACH + 4 * len(samples.members))
            ):
                failed.append(label)
                continue
            best, bins = outcome
            single |= {effects[0]: best.values} if len(effects) == 1 else {}
            found[
                judged(
                    name,
                    effects,
                    len(best.values),
                    fit.objective.log_likelihood(best.deviance),
                    bins,
                )
            ] = fit, best
    if not found:
        raise InputError("No model can be fitted to these samples.")
    return found, failed


@dataclass(frozen=True)
class GroupValues:
    """Each group's values and fold changes. Their intervals come from the likelihood's curvature,
    on a logarithmic scale, and from the scatter between replicates.
    """

    fit: JointFit
    best: Optimum
    dispersion: float

    @cached_property
    def _covariance(self) -> Floats:
        objective, names = self.fit.objective, list(self.best.values)
        curvature = objective.slopes(objective.at(self.best.values), names)[1]
        return np.asarray(self.dispersion * np.linalg.inv(curvature + 1e-4 * np.eye(len(names))))

    def _logs(self, effect: str, group: int) -> Floats:
        members = self.fit.samples.of_group(group)
        return np.log([self.best.values.get(f"{effect} {index}", 1.0) for index in members])

    @cached_property
    def _scatter(self) -> dict[str, float]:
        """The variance of each factor's logarithm between the replicates of a group."""
        samples = self.fit.samples
        freedom = max(len(samples.members) - len(samples.names), 1)
        groups = range(len(samples.names))
        return {
            e: float(sum(len(x := self._logs(e, g)) * x.var() for g in groups)) / freedom
            for e in self.fit.effects
        }

    def outlasts_replicates(self, effect: str) -> bool:
        """Whether the groups differ by more than their replicates do, by an F test."""
        samples = self.fit.samples
        logs = [self._logs(effect, group) for group in range(len(samples.names))]
        between = sum(len(x) * (x.mean() - np.concatenate(logs).mean()) ** 2 for x in logs) / (
            len(logs) - 1
        )
        ratio = between / max(self._scatter[effect], 1e-12)
        return bool(fdtrc(len(logs) - 1, len(samples.members) - len(logs), ratio) < SIGNIFICANCE)

    def _product(self, shared: str | None, powers: Mapping[tuple[str, int], float]) -> Estimate:
        """A shared value times each (effect, group)'s factor to its power."""
        samples, values = self.fit.samples, self.best.values
        weights, scatter = dict.fromkeys(values, 0.0) | ({shared: 1.0} if shared else {}), 0.0
        for (effect, group), power in powers.items():
            members = samples.of_group(group)
            scatter += power**2 * self._scatter[effect] / len(members)
            for key in (f"{effect} {index}" for index in members if index != self.fit.reference):
                weights[key] += power / len(members)
        centre = sum(weight * math.log(values[key]) for key, weight in weights.items() if weight)
        row = np.array(list(weights.values()))
        reach = 1.96 * math.sqrt(max(row @ self._covariance @ row, 0))
        if scatter:
            reach = math.hypot(
                reach,
                stdtrit(len(samples.members) - len(samples.names), 0.975) * math.sqrt(scatter),
            )
        low, high = (
            None if reach > _UNBOUNDED else math.exp(centre + side * reach) for side in (-1, 1)
        )
        return Estimate(math.exp(centre), low, high)

    def parameters(self, group: int) -> dict[str, Estimate]:
        """The gene's own values in this group, in molecules."""
        model, found = self.fit.model, {}
        ones = dict.fromkeys(model.candidate.free, 1.0)
        for name in ones:
            powers = {
                (effect, group): math.log(scaled(ones | {effect: math.e})[name])
                for effect in self.fit.effects
            }
            found[name] = self._product(name, powers).converted(partial(model.in_molecules, name))
        return found

    def folds(self, group: int) -> dict[str, Estimate]:
        """Each factor in this group over that in the first."""
        return {
            effect: self._product(None, {(effect, group): 1.0, (effect, 0): -1.0} if group else {})
            for effect in self.fit.effects
        }


def peaks_map(model: CandidateModel, gene: Values, omegas: Floats, rates: Floats) -> Integers:
    """The number of peaks, in a row for each of the bound `rates`.

    Values are in the model's steps.
    """
    wide = replace(model, sample=replace(model.sample, cells=(1,) * len(model.sample.cells)))
    rows = [
        [gene | {"omega": omega, "r_b": rate} for omega in omegas.tolist()]
        for rate in rates.tolist()
    ]
    return np.array(
        [[len(find_modes(wide.distribution(each, None)[0])) for each in row] for row in rows]
    )
