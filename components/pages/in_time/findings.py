"""The Time page's sentences."""

import math
from typing import NamedTuple

import numpy as np

from ucna_lab.components.pages.in_time.results import Results
from ucna_lab.simulation.jobs.job import Report
from ucna_lab.simulation.ssa.dish import CELLS, Dish
from ucna_lab.solvers.exact.correlation import Correlation
from ucna_lab.solvers.exact.evolution import Evolution
from ucna_lab.solvers.exact.hysteresis import Hysteresis
from ucna_lab.solvers.model.parameters import PARAMETERS
from ucna_lab.solvers.numerals import percent, rounded, seconds

_MIN_DISTANCE = 0.02
_MIN_SHIFT = 0.03
"""The least change of the mean that counts, in stationary standard deviations."""
_CLOSED = 0.01
"""A loop is closed if its gap is under this share of the largest mean."""


class Finding(NamedTuple):
    result: str
    detail: str = ""


def lifetimes(time: float, d: float) -> str:
    count = seconds(time * d).removesuffix(" s")
    return f"{count} lifetime{'' if count == '1' else 's'}"


def _stationary_mean(film: Evolution) -> float:
    return float(film.stationary @ np.arange(len(film.stationary)))


def half_time(film: Evolution, *, is_sorted: bool) -> float | None:
    """When half of the way is first covered: infinite if not in the film, None if there is no way.

    The way is the distance from the stationary distribution for sorted cells, and else that of
    their mean from the stationary mean.
    """
    if is_sorted:
        left, least = film.distance, _MIN_DISTANCE
    else:
        mean = _stationary_mean(film)
        variance = film.stationary @ (np.arange(len(film.stationary)) - mean) ** 2
        left, least = film.mean - mean, _MIN_SHIFT * math.sqrt(max(float(variance), 1e-6))
    if abs(left[0]) < least:
        return None
    left = left / left[0]
    if left.min() > 0.5:
        return math.inf
    i = int(np.argmax(left <= 0.5))
    return float(np.interp(0.5, left[[i, i - 1]], film.times[[i, i - 1]]))


def _taking(time: float, film: Evolution) -> str:
    """A half time, as closely as the frames can tell it."""
    bound = ""
    if time > film.times[-1]:
        bound, time = "over ", film.times[-1]
    elif time < film.times[1]:
        bound, time = "under ", film.times[1]
    return f"{bound}{seconds(time)} ({lifetimes(time, film.scenario.d)})"


def _way(film: Evolution) -> str:
    start, end = (rounded(round(float(n), 2) + 0.0) for n in (film.mean[0], _stationary_mean(film)))
    return f"from {start} to {end} proteins"


def result(film: Evolution, *, is_sorted: bool) -> str:
    time = half_time(film, is_sorted=is_sorted)
    if time is None and is_sorted:
        return "The gate keeps nearly all the cells, so they have nothing to forget."
    if time is None:
        return "The mean ends about where it starts."
    if is_sorted:
        return (
            f"The sorted cells take {_taking(time, film)} to get halfway back to the usual spread."
        )
    return f"The mean takes {_taking(time, film)} to get halfway {_way(film)}."


def comparison(quiet: Evolution, *, is_sorted: bool, shares_start: bool) -> str:
    time = half_time(quiet, is_sorted=is_sorted)
    if shares_start:
        opening = "Without extrinsic noise hardly a cell is in the gate; these same cells would"
    else:
        opening = f"Without extrinsic noise {'they' if is_sorted else 'it'}"
    if time is None:
        return (
            f"{opening} {'have nothing to forget' if is_sorted else 'ends about where it starts'}."
        )
    if is_sorted:
        return f"{opening} take {_taking(time, quiet)}."
    return f"{opening} takes {_taking(time, quiet)}, {_way(quiet)}."


def _setting(results: Results, film: Evolution) -> str:
    if results.gate:
        return f"The gate keeps {percent(film.gated)} of the cells."
    for key, value in results.state.earlier.items():
        now = getattr(film.scenario, key)
        return f"At time 0, {PARAMETERS[key].symbol} goes from {rounded(value)} to {rounded(now)}."
    return "The cells start with no protein."


def experiment(results: Results) -> Finding:
    film, quiet, is_sorted = results.film.result, results.quiet_film, results.gate is not None
    if not film:
        if results.film.done:
            return Finding("There is no film.", results.film.problem)
        return Finding("Solving the master equation…", results.film.problem)
    if quiet.result:
        other = comparison(quiet.result, is_sorted=is_sorted, shares_start=results.shares_start)
    elif not results.state.quiet:
        other = "This gene has no extrinsic noise."
    elif quiet.done:
        other = f"There is no film without extrinsic noise. {quiet.problem}"
    else:
        other = "Solving it without extrinsic noise…"
    return Finding(result(film, is_sorted=is_sorted), f"{other} {_setting(results, film)}")


def dish(report: Report[Dish]) -> str:
    if not (found := report.result):
        return report.problem or ("" if report.done else "Simulating single cells…")
    cells = len(found.counts)
    text = f"{cells} simulated cells." if cells == CELLS else f"Only {cells} cells, to save work."
    if found.slowed > 1:
        text += f" Their genes switch {rounded(found.slowed, 2)} times more slowly, to save work."
    return text


def memory(found: Correlation, quiet: Correlation | None) -> str:
    time = found.relaxation_time
    text = f"The slowest relaxation takes {seconds(time)} ({lifetimes(time, found.scenario.d)})."
    if quiet:
        text += f" Without extrinsic noise it takes {seconds(quiet.relaxation_time)}."
    return text


def loop(found: Hysteresis) -> str:
    opening = f"With {seconds(found.wait)} at each value,"
    least = _CLOSED * found.stationary.max()
    if found.gap >= least:
        widest = found.values[np.abs(found.up - found.down).argmax()]
        return (
            f"{opening} the two ways differ by up to {rounded(found.gap, 2)} proteins, at "
            f"{PARAMETERS[found.key].symbol} = {rounded(widest)}."
        )
    if np.abs(found.up - found.stationary).max() >= 2 * least:
        return f"{opening} the two ways agree, but only because the cells are too slow to follow."
    return f"{opening} the loop is closed: the two ways differ by under 1% of the largest mean."
