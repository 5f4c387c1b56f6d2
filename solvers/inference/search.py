"""The best fit from several starts: a cheap formula explores, and the exact solver finishes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ucna_lab.solvers.approximations import coverage
from ucna_lab.solvers.approximations.trust import is_trusted, reference_method
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact.stationary import exact
from ucna_lab.solvers.inference.likelihood import (
    TOLERANCE,
    Model,
    Optimum,
    Values,
    maximise,
)
from ucna_lab.solvers.inference.measurement import OPTICS
from ucna_lab.solvers.methods import EXACT, METHODS
from ucna_lab.solvers.model.circuit import Circuit

STARTS = 8
_SCATTER = {"r_u": 0.5, "r_b": 0.3, "omega": 0.4, "scale": 0.2, "background": 0.1}
_SAME = 0.3
_HEADROOM = 5
"""A search may go where a solve costs this many times what was judged affordable."""


def _matched(model: Model, values: Values) -> Values:
    """The values, with the optics that bring this circuit's range onto the sample's."""
    if model.sample.kind == "counts":
        return values
    circuit = model.circuit_at(values)
    mesh = coverage.survey_mesh([circuit])
    mass = np.nan_to_num(np.abs(METHODS[model.method].binned([circuit], mesh).mass[0, :-1]))
    low, high = np.interp([0.02, 0.9], np.cumsum(mass), mesh.n)
    dim, bright = model.sample.quantile(0.02), model.sample.quantile(0.9)
    scale = (bright - dim) / max(high - low, 1.0)
    return values | dict(
        zip(OPTICS, (scale, dim - scale * low, 0.03 * (bright - dim)), strict=True)
    )


def _starts(model: Model, given: Values, free: Sequence[str]) -> Iterator[Values]:
    """The user's values, values read off the data, and seeded scatter around each."""
    guessed, d, quantile = dict(given), model.circuit.d, model.sample.quantile
    if model.sample.kind == "counts":
        ends = [max(quantile(0.05), 0.1) * d, 1.15 * max(quantile(0.85), 1) * d]
        r_u, r_b = ends if model.circuit.r_b >= model.circuit.r_u else ends[::-1]
        affinity = (model.circuit.s_b / model.circuit.s_u) ** (1 / max(model.circuit.hill, 1))
        omega = 0.5 * max(quantile(0.85), 2) * affinity
        guessed |= {k: v for k, v in {"r_u": r_u, "r_b": r_b, "omega": omega}.items() if k in free}
    guessed |= {name: 0.1 / d for name in free if name.startswith("D")}
    if "burst" in free:
        # As if bursts made half of the variance, or a modest size where the scale is unknown.
        sd = (quantile(0.84) - quantile(0.16)) / 2
        is_counts = model.sample.kind == "counts"
        guessed["burst"] = 0.5 * sd**2 / model.sample.mean if is_counts else 3.0
    random = np.random.default_rng(0)
    for index in range(STARTS + 2 * max(len(free) - 2, 0)):
        values = dict((given, guessed)[index % 2])
        for name in (name for name in free if name not in OPTICS):
            shift = random.normal(0, _SCATTER.get(name, 1.2)) * (index > 1)
            values[name] = model.value(name, model.coordinate(name, values[name]) + shift)
            values[name] = float(np.clip(values[name], *model.limits(name)))
        yield _matched(model, values)


def _is_affordable(circuit: Circuit, max_work: float) -> bool:
    with suppress(UnavailableError):
        return exact(circuit, TOLERANCE, max_work) is not None
    return False


def best_fit(
    model: Model, given: Values, free: Sequence[str], max_work: float, finalists: int
) -> tuple[Model, Optimum]:
    """The model that was used, which is exact if one solve there costs under `max_work`."""
    rough, found = model.by(reference_method(model.circuit).name), []
    for start in _starts(rough, given, free):
        with suppress(InputError):
            found.append(maximise(rough, start, free, 20 + 5 * len(free)))
    if not found:
        raise UnavailableError("The model has no answer near the scenario's values.")
    distinct: list[Optimum] = []
    for optimum in sorted(found, key=lambda each: each.deviance):
        if not any(_is_near(model, optimum.values, other.values, free) for other in distinct):
            distinct.append(optimum)
    if not _is_affordable(model.circuit_at(distinct[0].values), max_work):
        rough = model.by(reference_method(model.circuit_at(distinct[0].values)).name)
        return rough, maximise(rough, distinct[0].values, free, 100)

    fine, polished = model.by(EXACT.name, _HEADROOM * max_work), []
    # A formula's error grows with the cells, so a runner-up may still win if it is this close.
    margin = 20 + 0.05 * model.sample.size
    starts = [each.values for each in distinct if each.deviance < distinct[0].deviance + margin]
    circuit = model.circuit_at(starts[0])
    if not is_trusted(METHODS[rough.method], circuit):
        starts.insert(1, _matched(rough, given))
    for start in starts[:finalists]:
        with suppress(InputError):
            polished.append(maximise(fine, start, free, 15 + 5 * len(free)))
    return fine, min(polished, key=lambda each: each.deviance)


def _is_near(model: Model, first: Values, second: Values, free: Sequence[str]) -> bool:
    return all(
        abs(model.coordinate(k, first[k]) - model.coordinate(k, second[k])) < _SAME for k in free
    )
