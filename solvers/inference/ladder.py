"""The ladder of models that `compare` fits, from a steady gene up to noisy feedback.

Time is in protein lifetimes, so d = 1. A snapshot cannot see τ, which is held at one lifetime.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betainc, pdtr

from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact import generator
from ucna_lab.solvers.exact.stationary import Exact
from ucna_lab.solvers.inference import measurement
from ucna_lab.solvers.inference.likelihood import Model
from ucna_lab.solvers.inference.measurement import MEASUREMENT
from ucna_lab.solvers.inference.sample import Sample
from ucna_lab.solvers.methods import EXACT
from ucna_lab.solvers.model.circuit import Circuit, Noise
from ucna_lab.solvers.model.scenario import Scenario

FAST = 1e5
"""The switching rates of a feedback loop whose speed is not fitted."""

_MAX_STEPS = 1200
"""Counts that reach further are taken in units of several molecules, so that cost stays level."""
_MAX_LIT_COUNT, _MAX_LIT_BURST = 200.0, 30.0
"""Fluorescence has a free scale, and larger numbers would give no new shapes."""


@dataclass(frozen=True)
class Rung:
    """`r` is the one production rate of a gene that does not switch, and `speed` is s_u = s_b."""

    name: str
    meaning: str
    free: tuple[str, ...]
    hill: int = 0
    noise: Noise = "none"
    parents: tuple[str, ...] = ()
    """Simpler rungs whose best fits are among its starts."""


_SWITCH = ("r_b", "s_u", "s_b")
_LOOP = ("r_u", "r_b", "omega")
_BURSTY_LOOP = (*_LOOP, "speed", "burst")

# fmt: off
_QUIET = (
    Rung("Poisson", "a gene that makes its product steadily", ("r",)),
    Rung("bursts", "a gene that makes its product in bursts", ("r", "burst"), parents=("Poisson",)),
    Rung("telegraph", "a gene that switches on and off", _SWITCH, parents=("Poisson",)),
    Rung("telegraph with bursts", "a gene that switches on and off, and bursts while on",
         (*_SWITCH, "burst"), parents=("bursts", "telegraph")),
    Rung("leaky telegraph with bursts", "a bursting gene that switches between two rates",
         ("r_u", *_SWITCH, "burst"), parents=("telegraph with bursts",)),
    Rung("feedback", "a gene that regulates itself", _LOOP, 2),
    Rung("feedback with bursts", "a bursting gene that regulates itself", _BURSTY_LOOP, 2,
         parents=("feedback", "leaky telegraph with bursts")),
)
_NOISY = (
    Rung("extrinsic noise", "a steady gene with noise on its production", ("r", "D"), 0,
         "expression", ("bursts",)),
    Rung("bursts with extrinsic noise", "a bursting gene with noise on degradation",
         ("r", "burst", "D"), 0, "degradation", ("bursts",)),
    Rung("telegraph with extrinsic noise", "a switching gene with noise on degradation",
         ("r_u", *_SWITCH, "D"), 0, "degradation", ("telegraph", "leaky telegraph with bursts")),
    Rung("feedback with extrinsic noise", "a gene that regulates itself, with noise on degradation",
         (*_LOOP, "D"), 2, "degradation", ("feedback", "feedback with bursts")),
)
_RESERVES = tuple(
    Rung(f"feedback with bursts, hill {hill}", f"a bursting gene that {hill} of its proteins bind",
         _BURSTY_LOOP, hill, parents=("feedback with bursts", "feedback with extrinsic noise"))
    for hill in (1, 3, 4)
)
# fmt: on

RUNGS = {rung.name: rung for rung in (*_QUIET, *_NOISY, *_RESERVES)}
LADDER = tuple(rung.name for rung in (*_QUIET, *_NOISY))
RESERVES = tuple(rung.name for rung in _RESERVES)
"""Further rivals, which are fitted only if extrinsic noise is ahead without them."""


@dataclass(frozen=True)
class RungModel(Model):
    """A rung's likelihood at a fixed truncation, which keeps it smooth and its cost known.

    Rates and bursts are in steps of the model, each of which is `unit` molecules.
    """

    rung: Rung = _QUIET[0]
    order: int = 0
    """The ghost's order, if not the usual one."""
    dispersion: float = 1.0
    """Divides the deviance, to widen the intervals of a model that does not quite fit."""

    @classmethod
    def of(cls, sample: Sample, name: str) -> "RungModel":
        rung = RUNGS[name]
        tau = float(rung.noise != "none")
        circuit = Circuit(rung.noise, 0.0, 1.0, FAST, FAST, 1.0, 1.0, tau=tau, hill=rung.hill)
        return cls(sample, circuit, EXACT.name, rung=rung)

    @property
    def is_lit(self) -> bool:
        return self.sample.kind != "counts"

    @property
    def unknowns(self) -> tuple[str, ...]:
        return self.rung.free + MEASUREMENT * self.is_lit

    @property
    def has_closed_form(self) -> bool:
        return not self.is_lit and set(self.rung.free) <= {"r", "burst"}

    @cached_property
    def top(self) -> float:
        """The highest value to cover. A lone outlier is left to count as a stray cell."""
        return min(float(self.sample.bounds()[-1]), 3 * self.sample.quantile(0.99) + 30)

    @cached_property
    def unit(self) -> float:
        if self.is_lit or self.has_closed_form or self.top <= _MAX_STEPS:
            return 1.0
        fano = self.sample.variance / self.sample.mean
        return float(math.ceil(max(self.top / _MAX_STEPS, min(self.top / 400, fano / 8))))

    @cached_property
    def log_step(self) -> float:
        """The step of the grid for the cell factor: fine enough for the sample's brightest half."""
        middle, high = self.sample.quantile(0.6), self.sample.quantile(0.97)
        return min(max((high - middle) / max(abs(high), 1e-90) / 5, 0.01), 0.08)

    @cached_property
    def _limits(self) -> dict[str, tuple[float, float]]:
        most = _MAX_LIT_COUNT if self.is_lit else 1.2 * self.top / self.unit + 5
        low, high = self.sample.quantile(0.001), self.sample.quantile(0.999)
        span = max(high - low, 1e-90)
        return {
            **dict.fromkeys(("r", "r_u"), (1e-3, most)),
            # A gene that is on only briefly never reaches the count that r_b would give.
            "r_b": (1e-3, most * (1 if self.is_lit or self.rung.hill else 10)),
            **dict.fromkeys(("s_u", "s_b", "speed"), (1e-3, 1e4)),
            "omega": (0.1, 10 * most),
            "burst": (0.01, _MAX_LIT_BURST if self.is_lit else most / 3),
            "D": (1e-4, 0.5),
            "scale": (span * 1e-4, 10 * max(span, high)),
            "background": (min(low, 0.0), self.sample.quantile(0.9) + 1e-6 * span),
            "background_sd": (span * 1e-5, span),
            "cell_factor": (self.log_step, 1.5),
            "odd_cells": (1e-3, 0.5),
        }

    def limits(self, name: str) -> tuple[float, float]:
        return self._limits[name]

    def circuit_at(self, values: Mapping[str, float]) -> Circuit:
        changes = dict(values)
        if "r" in changes:
            changes["r_u"] = changes["r_b"] = changes.pop("r")
            changes["speed"] = 1.0
        return super().circuit_at(changes)

    def _levels(self, circuit: Circuit) -> int:
        if not self.is_lit:
            return int(1.3 * self.top / self.unit) + 30
        top = circuit.ceiling * (1 + 5 * math.sqrt(circuit.D_u))
        reach = top + 5 * math.sqrt(top) + 0.6 * circuit.burst_reach + 20
        return int(1.2 ** math.ceil(math.log(reach, 1.2)))  # It seldom changes within a derivative.

    def distribution(
        self, circuit: Circuit, like: Exact | None = None
    ) -> tuple[Floats, Exact | None]:
        """P(n) or, in closed form, the probability of each of the sample's bins."""
        if self.has_closed_form:
            counts = np.floor(self.sample.bounds())
            n, r, b = np.maximum(counts, 0), circuit.r_b, circuit.burst
            below = betainc(r / b, n + 1, 1 / (1 + b)) if b else pdtr(n, r)
            return np.diff(np.where(counts < 0, 0.0, below)), None
        levels = self._levels(circuit)
        order = (self.order or (8 if levels < 400 else 12)) * circuit.is_noisy
        p = generator.truncated(circuit, levels, (order, 0))
        if not np.isfinite(p).all():
            raise UnavailableError("The model has no answer at these values.")
        return p, None

    def binned(self, p: Floats, values: Mapping[str, float]) -> Floats:
        if self.has_closed_form:
            return p
        p = p / p.sum()  # Or the negative parts of a truncated ghost would pass for probability.
        if not self.is_lit:
            return measurement.counted(p, self.sample, self.unit)
        optics = [values[name] for name in MEASUREMENT]
        return measurement.lit_unevenly(p, self.sample.open_bounds(), optics, self.log_step)

    def residuals(self, shares: Floats) -> Floats:
        return super().residuals(shares) / math.sqrt(self.dispersion)

    def roughly(self) -> "RungModel":
        return replace(self, order=4)

    def in_molecules(self, name: str, value: float) -> float:
        """Steps of `unit` molecules are themselves bursts, whose variance adds to the fitted."""
        if name == "burst":
            return self.unit * (1 + value) - 1
        return value * self.unit if name in ("r", "r_u", "r_b", "omega") else value

    def scenario(self, values: Mapping[str, float]) -> tuple[Scenario, float]:
        """The gene, and the molecules that its n counts in: 1, unless that is past our limits."""
        circuit, unit = self.circuit_at(values), 1.0
        noise = {"D": circuit.D_u, "tau": circuit.tau} if circuit.is_noisy else {}
        held = {"s_u": circuit.s_u, "s_b": circuit.s_b, "d": 1, "hill": circuit.hill, **noise}
        sized = {k: self.in_molecules(k, getattr(circuit, k)) for k in ("r_u", "r_b", "burst")}
        omega = self.in_molecules("omega", circuit.omega) if circuit.hill else 1.0
        while True:
            rates = {k: v / unit for k, v in sized.items()} | {"omega": max(omega / unit, 1e-3)}
            rates["burst"] = max((1 + sized["burst"]) / unit - 1, 0)
            short: dict[str, Any] = {
                key: float(f"{value:.5g}") for key, value in (held | rates).items()
            }
            try:
                return Scenario(noise=circuit.noise, **short), unit
            except InputError:
                if (unit := 10 * unit) > 1e110:
                    raise
