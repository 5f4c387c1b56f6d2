"""The multinomial likelihood of a sample, and its maximisation.

The deviance, −2 log(L/L_saturated), is a sum of squares, so a trust-region least-squares method
minimises it.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from ucna_lab.solvers.approximations import coverage
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact import generator
from ucna_lab.solvers.exact.stationary import Exact, exact
from ucna_lab.solvers.inference import measurement
from ucna_lab.solvers.inference.measurement import MEASUREMENT, OPTICS
from ucna_lab.solvers.inference.sample import Sample
from ucna_lab.solvers.methods import EXACT, METHODS
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.scenario import check_size
from ucna_lab.solvers.scans.axes import circuit_at

TOLERANCE = 3e-3
"""The error allowed in an exact distribution. It converges well past this at the first try."""

_STRAY = 1e-7
"""The share of cells taken to lie anywhere, so that one outlier cannot make the likelihood 0."""
_STEP = 1e-4

Values = dict[str, float]


class Optimum(NamedTuple):
    values: Values
    deviance: float
    spread: Values
    """Each free parameter's standard error in its own coordinate, from the curvature alone."""


@dataclass(frozen=True)
class Model:
    """A sample, the circuit that holds the fixed values, and how its distribution is found."""

    sample: Sample
    circuit: Circuit
    method: str
    max_work: float = math.inf

    def by(self, method: str, max_work: float = math.inf) -> "Model":
        return replace(self, method=method, max_work=max_work)

    def circuit_at(self, values: Mapping[str, float]) -> Circuit:
        return circuit_at(self.circuit, {k: v for k, v in values.items() if k not in MEASUREMENT})

    def limits(self, name: str) -> tuple[float, float]:
        """The range that is searched. An interval that reaches an end of it is open."""
        d, low, high = self.circuit.d, self.sample.quantile(0.001), self.sample.quantile(0.999)
        span = max(high - low, 1e-90)
        most = (
            min(5 * high + 50, 2e4)
            if self.sample.kind == "counts"
            else max(3000, self.circuit.ceiling)
        )
        return {
            **dict.fromkeys(("r_u", "r_b"), (max(0.01 * d, 1e-9), min(most * d, 1e9))),
            **dict.fromkeys(("s_u", "s_b"), (max(1e-5 * d, 1e-12), min(1e6 * d, 1e12))),
            **dict.fromkeys(("D", "D_u", "D_b"), (1e-5 / d, min(5 / d, 1e9))),
            "tau": (0.01 / d, min(100 / d, 1e9)),
            "omega": (1.0, 1e5),
            "burst": (0.01, 1000.0),
            "scale": (span * 1e-5, span),
            "background": (low - 3 * span, high),
            "background_sd": (span * 1e-4, span),
        }[name]

    def coordinate(self, name: str, value: float) -> float:
        """Where the search works: the logarithm, or for the background a share of its range."""
        low, high = self.limits(name)
        value = min(max(value, low), high)
        return 40 * (value - low) / (high - low) if name == "background" else math.log(value)

    def value(self, name: str, coordinate: float) -> float:
        low, high = self.limits(name)
        return (
            low + coordinate * (high - low) / 40 if name == "background" else math.exp(coordinate)
        )

    def distribution(
        self, circuit: Circuit, like: Exact | None = None
    ) -> tuple[Floats, Exact | None]:
        """P(n). With `like`, the truncation is that answer's, so that differences are smooth."""
        check_size(circuit)
        if self.method != EXACT.name:
            formula = METHODS[self.method]
            mesh = coverage.mesh_for(circuit, formula, 1e-6)
            return np.nan_to_num(formula.binned([circuit], mesh).mass[0, :-1]), None
        if like is None:
            answer = exact(circuit, TOLERANCE, self.max_work)
            return answer.p, answer
        return generator.truncated(circuit, len(like.p), like.orders), like

    def shares(self, p: Floats, values: Mapping[str, float]) -> Floats:
        """The probability of each bin of the sample, and last of all that of any other value."""
        inside = self.binned(np.maximum(p, 0), values)
        shares = np.append(inside, max(1 - inside.sum(), 0.0)) + _STRAY / len(inside)
        return np.asarray(shares / shares.sum())

    def binned(self, p: Floats, values: Mapping[str, float]) -> Floats:
        if self.sample.kind == "counts":
            return measurement.counted(p, self.sample)
        return measurement.lit(p, self.sample.open_bounds(), *(values[name] for name in OPTICS))

    def shares_at(self, values: Mapping[str, float]) -> Floats:
        return self.shares(self.distribution(self.circuit_at(values))[0], values)

    def residuals(self, shares: Floats) -> Floats:
        seen = np.append(self.sample.cells, 0)
        expected = shares * seen.sum()
        deviance = 2 * (xlogy(seen, seen / expected) - seen + expected)
        return np.asarray(np.sign(seen - expected) * np.sqrt(np.maximum(deviance, 0)))

    def slack(self, deviance: float) -> float:
        """A change in deviance too small to pursue. It is 0 unless the model fits very badly."""
        return max(deviance - 2 * len(self.sample.cells), 0.0) / 200

    def log_likelihood(self, deviance: float) -> float:
        """Of the cells falling in their bins, which for counts is that of the counts themselves."""
        seen = np.array(self.sample.cells)
        return float(xlogy(seen, seen / seen.sum()).sum()) - deviance / 2


class _Search:
    """The residuals and their derivatives, in coordinates, with the other values held."""

    def __init__(self, model: Model, start: Values, free: Sequence[str]) -> None:
        self.model, self.start, self.free = model, start, free
        self._last: tuple[bytes, Floats, Exact | None] | None = None

    def values(self, x: Floats) -> Values:
        return self.start | {
            k: self.model.value(k, float(c)) for k, c in zip(self.free, x, strict=True)
        }

    def residuals(self, x: Floats) -> Floats:
        """Infinite where there is no answer, which makes the search step back."""
        values = self.values(x)
        with suppress(InputError):
            if self._last is None or self._last[0] != x.tobytes():
                self._last = (x.tobytes(), *self.model.distribution(self.model.circuit_at(values)))
            return self.model.residuals(self.model.shares(self._last[1], values))
        return np.full(len(self.model.sample.cells) + 1, np.inf)

    def derivatives(self, x: Floats) -> Floats:
        here, columns = self.residuals(x), []
        assert self._last is not None
        _, p, answer = self._last
        for index, name in enumerate(self.free):
            values = self.values(x - _STEP * (np.arange(len(x)) == index))
            moved = (
                p
                if name in MEASUREMENT
                else self.model.distribution(self.model.circuit_at(values), answer)[0]
            )
            columns.append((here - self.model.residuals(self.model.shares(moved, values))) / _STEP)
        return np.nan_to_num(np.column_stack(columns))


def maximise(model: Model, start: Values, free: Sequence[str], max_steps: int = 25) -> Optimum:
    """The nearest maximum. Raises `UnavailableError` if the start itself has no answer."""
    from scipy.optimize import least_squares  # Only here, to keep it out of the web workers.

    search = _Search(model, start, free)
    low, high = (
        np.array([model.coordinate(k, model.limits(k)[end]) for k in free]) for end in (0, 1)
    )
    origin = np.clip(
        [model.coordinate(name, start[name]) for name in free], low + 1e-3, high - 1e-3
    )
    deviance = float(np.sum(search.residuals(origin) ** 2))
    if not math.isfinite(deviance):
        raise UnavailableError("The model has no answer at these values.")
    if not free:
        return Optimum(start, deviance, {})
    seen = [deviance]

    def stop_when_level(intermediate_result: Any) -> None:
        seen.append(2 * intermediate_result.cost)
        if 0 < seen[-2] - seen[-1] < 0.005 + model.slack(seen[-1]) / 10:
            raise StopIteration

    # Searching from zero makes the first trust region a factor of e, whatever the units.
    minimise: Any = least_squares
    found = minimise(
        lambda x: search.residuals(origin + x),
        np.zeros(len(free)),
        lambda x: search.derivatives(origin + x),
        (low - origin, high - origin),
        xtol=1e-4,
        max_nfev=max_steps,
        callback=stop_when_level,
    )
    jacobian = np.asarray(found.jac)
    spread = np.sqrt(
        np.abs(np.diag(np.linalg.pinv(jacobian.T @ jacobian + 1e-4 * np.eye(len(free)))))
    )
    return Optimum(
        search.values(origin + found.x),
        2 * found.cost,
        dict(zip(free, spread.tolist(), strict=True)),
    )
