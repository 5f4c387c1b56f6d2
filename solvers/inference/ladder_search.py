"""The best fit of one rung, from starts that are read off the data and off simpler rungs."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product

import numpy as np

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact.stationary import exact
from ucna_lab.solvers.inference.ladder import FAST, RungModel
from ucna_lab.solvers.inference.likelihood import TOLERANCE, Optimum, Values, maximise
from ucna_lab.solvers.inference.measurement import MEASUREMENT

_RACERS = 5
_CHECK_WORK = 5e8
_LIT_COUNT = 40
"""The count at which a search for fluorescence starts its brighter cells."""


def _guesses(model: RungModel) -> Iterator[Values]:
    """Values for every parameter of every rung, as if the cells were a dim and a bright group."""
    sample, optics, zero, scale = model.sample, dict[str, float](), 0.0, model.unit
    if model.is_lit:
        dim, low, bright = map(sample.quantile, (0.02, 0.2, 0.97))
        zero, sd = max(dim / 2, 0.0), max(-dim / 2, (low - dim) / 4)
        scale = max(bright - zero, bright - dim, 1e-90) / _LIT_COUNT
        optics = dict(zip(MEASUREMENT, (scale, zero, sd, 0.2, 0.05), strict=True))

    def count(share: float) -> float:
        return max((sample.quantile(share) - zero) / scale, 0.05)

    mean = max((sample.mean - zero) / scale, 0.01)
    excess = max(sample.variance / scale**2 / mean - 1, 0.05)
    usual = optics | {"r": mean, "burst": excess, "D": min(excess / mean, 0.3), "speed": 100.0}
    if "r" in model.rung.free:
        yield usual
        yield usual | {"burst": excess / 3, "D": usual["D"] / 2}
        return
    for dim, speed in ((0.15, 0.1), (0.5, 0.1), (0.85, 0.1), (0.5, 3.0)):
        r_u, r_b = count(dim / 2), count((1 + dim) / 2 if speed < 1 else 0.97)
        switch = {"s_u": speed * dim, "s_b": speed * (1 - dim), "burst": excess / 6, "D": 0.05}
        if model.rung.hill:
            r_u, r_b = 0.7 * r_u, 1.2 * r_b
        yield usual | switch | {"r_u": r_u, "r_b": r_b, "omega": count(dim)}
    if model.rung.hill:  # A gene that represses itself.
        yield usual | {"r_u": 2 * mean, "r_b": mean / 10, "omega": mean, "D": 0.02, "burst": 1.0}


def _inherited(parent: Values, guess: Values) -> Values:
    """A simpler rung's values as this one's, with what it lacks set to have a small effect."""
    values = guess | {"burst": 0.1, "D": 0.01, "speed": FAST, "r_u": 0.02} | parent
    if "r" in parent:
        values |= {"r_b": 1.2 * parent["r"], "s_u": 2.0, "s_b": 10.0}
    if "s_u" in parent:
        values |= {"speed": parent["s_u"], "omega": values["r_u"] + 1}
    return values


def _variations(model: RungModel, values: Values) -> Iterator[Values]:
    """Feedback is very sensitive to Ω, and the noise must make up for any bursts that are gone."""
    free, top = model.rung.free, max(values.get("r_b", 0), values.get("r_u", 0))
    omegas = [values.get("omega", 1.0)]
    if "omega" in free:
        omegas += (top * np.append(np.geomspace(0.03, 0.3, 5), np.linspace(0.34, 0.7, 9))).tolist()
    strengths = [values["D"], 0.04, 0.2] if "D" in free else [0.0]
    for omega, D in product(omegas, strengths):
        varied = values | {"omega": omega, "D": D}
        yield {k: float(np.clip(varied[k], *model.limits(k))) for k in model.unknowns}


def _deviance(model: RungModel, values: Values) -> float:
    with suppress(InputError):
        return float(np.sum(model.residuals(model.shares_at(values)) ** 2))
    return np.inf


def best_of_rung(model: RungModel, fitted: Mapping[str, Values]) -> tuple[Optimum, Floats]:
    """The optimum, and its bins' probabilities. `fitted` holds the best values of other rungs."""
    guesses, parents = list(_guesses(model)), []
    for name in filter(fitted.__contains__, model.rung.parents):
        ratio = RungModel.of(model.sample, name).unit / model.unit
        parent = {k: v * ratio if k in ("r", "burst") else v for k, v in fitted[name].items()}
        parents.append(_inherited(parent, guesses[0]))
    rough, free = model.roughly(), model.unknowns

    def best_variation(values: Values) -> tuple[float, Values]:
        tried = ((_deviance(rough, each), each) for each in _variations(model, values))
        return min(tried, key=lambda pair: pair[0])

    ranked = sorted(map(best_variation, guesses), key=lambda pair: pair[0])
    raced = []
    for _, start in [*map(best_variation, parents), *ranked][: _RACERS + (not model.circuit.tau)]:
        with suppress(InputError):
            raced.append(maximise(rough, start, free, 10 + 2 * len(free)))
    if not raced:
        raise UnavailableError("The model has no answer near these data.")
    best = maximise(model, min(raced, key=lambda each: each.deviance).values, free, 60)
    shares = checked_shares(model, best.values)
    return best._replace(deviance=float(np.sum(model.residuals(shares) ** 2))), shares


def checked_shares(model: RungModel, values: Values) -> Floats:
    """From the solver that finds its own truncation, so no model wins by its truncation's error."""
    if not model.has_closed_form:
        with suppress(InputError):
            return model.shares(exact(model.circuit_at(values), TOLERANCE, _CHECK_WORK).p, values)
    return model.shares_at(values)
