"""A fit as stages that each add to a plain record, so that it can pause and resume."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ucna_lab.solvers.approximations.fox import FOX
from ucna_lab.solvers.blas import one_thread
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.comparison import fit_rung
from ucna_lab.solvers.inference.ladder import LADDER, RUNGS
from ucna_lab.solvers.inference.likelihood import Model, Optimum, maximise
from ucna_lab.solvers.inference.measurement import OPTICS
from ucna_lab.solvers.inference.profiles import interval_end, region_half
from ucna_lab.solvers.inference.sample import Sample
from ucna_lab.solvers.inference.search import best_fit
from ucna_lab.solvers.methods import EXACT
from ucna_lab.solvers.model.circuit import NOISES, Noise
from ucna_lab.solvers.model.scenario import Scenario, read_key
from ucna_lab.solvers.scans.axes import available, value_of

FITTABLE = ("D", "D_u", "D_b", "tau", "r_u", "r_b", "s_u", "s_b", "omega", "burst")
USUAL_FREE = ("D", "r_b")
LADDER_RIVALS = tuple(
    name for name in LADDER if not RUNGS[name].hill and RUNGS[name].noise == "none"
)
"""The genes with neither feedback nor extrinsic noise, which a fit must beat."""

_BUDGET = 4e10
"""Roughly the nanoseconds that a fit with its intervals may spend on exact solves."""
_RIVAL_WORK = 4e8
_MAX_RESTARTS = 3

Progress = dict[str, Any]
"""JSON values, by the name of the stage that found them."""


def read_free(names: str | Iterable[str] | None, scenario: Scenario) -> tuple[str, ...]:
    """The parameters to fit. By default D and r_b, or r_b alone where there is no noise."""
    usable = [name for name in FITTABLE if name in available(scenario)]
    if names is None:
        return tuple(name for name in USUAL_FREE if name in usable)
    words = names.replace(";", " ").replace(",", " ").split() if isinstance(names, str) else names
    free = {read_key(word, (*FITTABLE, "d")) for word in words}
    if "d" in free:
        raise InputError(
            "d cannot be fitted: a snapshot has no time scale, so d is the unit.", "free"
        )
    for name in free - set(usable):
        setting = "hill is 0" if name == "omega" else f"noise is {scenario.noise}"
        raise InputError(f"{name} has no effect when {setting}.", "free")
    if "D" in free and free & {"D_u", "D_b"}:
        raise InputError("D sets both D_u and D_b: free it, or them.", "free")
    if not free:
        raise InputError("Free at least one parameter.", "free")
    return tuple(name for name in usable if name in free)


@dataclass(frozen=True)
class Problem:
    sample: Sample
    scenario: Scenario
    free: tuple[str, ...]
    ranks: bool = True

    def unknowns(self, free: Iterable[str] | None = None) -> list[str]:
        return [*(self.free if free is None else free), *OPTICS * (self.sample.kind != "counts")]

    @property
    def strength(self) -> str | None:
        """The strength that is free together with τ, if one is."""
        return next((k for k in self.free if k.startswith("D") and "tau" in self.free), None)

    def stages(self) -> list[str]:
        ends = [f"end {name} {side}" for name in self.unknowns() for side in (-1, 1)]
        halves = [f"region tau {side}" for side in (-1, 1) if self.strength]
        rivals = [*(f"rival {noise}" for noise in NOISES), "bursty", *LADDER_RIVALS]
        return ["best", *ends, *halves, *rivals * self.ranks]

    def model(self, progress: Progress) -> tuple[Model, Optimum]:
        method, max_work, optimum = progress["best"]
        model = Model(self.sample, self.scenario.circuit(), method, max_work or float("inf"))
        return model, Optimum(*optimum)


def _record(model: Model, optimum: Optimum) -> list[Any]:
    return [model.method, model.max_work if model.method == EXACT.name else None, list(optimum)]


def advance(problem: Problem, progress: Progress) -> Progress:
    """Do the first stage that is missing."""
    stage = next(name for name in problem.stages() if name not in progress)
    kind, *details = stage.split()
    with one_thread():
        if kind == "best":
            return progress | _best(problem)
        if stage in LADDER_RIVALS:
            return progress | {stage: fit_rung(problem.sample, stage, progress)}
        if kind == "bursty":
            return progress | {stage: _rival(problem, progress, "none", ["burst"])}
        if kind == "rival":
            noise = next(noise for noise in NOISES if noise == details[0])
            return progress | {stage: _rival(problem, progress, noise)}
        (model, best), free, side = problem.model(progress), problem.unknowns(), int(details[1])
        if kind == "region" and problem.strength:
            end = progress[f"end tau {side}"]
            return progress | {stage: region_half(model, best, free, problem.strength, side, end)}
        value, lowest = interval_end(model, best, free, details[0], side)
        restarts, gain = progress.get("restarts", 0), best.deviance - lowest.deviance
        if gain > 0.3 + model.slack(best.deviance) and restarts < _MAX_RESTARTS:
            # The walk found a better fit, so every interval starts again from there.
            better = maximise(model, lowest.values, free, 15 + 5 * len(free))
            return {"best": _record(model, better), "restarts": restarts + 1}
        return progress | {stage: value}


def _best(problem: Problem) -> Progress:
    circuit, free = problem.scenario.circuit(), problem.unknowns()
    given = {name: value_of(circuit, name) for name in problem.free}
    solves = (len(problem.free) + 1) * (15 + 25 * len(free))
    model, best = best_fit(
        Model(problem.sample, circuit, FOX.name), given, free, _BUDGET / solves, 3
    )
    return {"best": _record(model, best)}


def _rival(
    problem: Problem, progress: Progress, noise: Noise, more: Sequence[str] = ()
) -> list[Any] | None:
    """The method, deviance, number of unknowns and strength with this kind of noise, if it fits.

    `more` parameters are freed as well. If they already are, there is no new rival.
    """
    model, best = problem.model(progress)
    fitted = model.circuit_at(best.values)
    free = [k for k in problem.free if not k.startswith("D") and (k != "tau" or noise != "none")]
    if any(key in free for key in more):
        return None
    if more:
        free += more
    elif noise == fitted.noise and (noise == "none" or len(free) < len(problem.free)):
        return [model.method, best.deviance, len(problem.unknowns()), value_of(fitted, "D")]
    circuit = fitted.without_noise()
    if noise != "none":
        D, tau = value_of(fitted, "D") or 0.01 / fitted.d, fitted.tau or 1 / fitted.d
        circuit, free = fitted._replace(noise=noise, D_u=D, D_b=D, tau=tau), ["D", *free]
    given, unknowns = {name: value_of(circuit, name) for name in free}, problem.unknowns(free)
    with suppress(InputError):
        max_work = _RIVAL_WORK * 2 / max(len(free), 2)
        model, best = best_fit(
            Model(problem.sample, circuit, FOX.name), given, unknowns, max_work, 1
        )
        return [model.method, best.deviance, len(unknowns), best.values.get("D", 0.0)]
    return None
