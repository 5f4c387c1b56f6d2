"""Peaks that are only the ghost's steps.

The ghost is a count of molecules. When there are few of them and each count lasts longer than a
protein does, the distribution is a comb with one tooth for each count. That is right for the ghost
model, but it says nothing about the gene: smooth noise of the same strength has no such peaks.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ucna_lab.solvers.approximations import coverage, validity
from ucna_lab.solvers.approximations.cfox import CFOX
from ucna_lab.solvers.approximations.fox import FOX
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.rate_equation import fixed_points
from ucna_lab.solvers.model.scenario import AnyScenario, Scenario
from ucna_lab.solvers.peaks import Mode, find_modes_by_row

MIN_STEP_LIFETIMES = 0.6
"""A ghost gains a molecule every D seconds. Teeth need D to be this many protein lifetimes."""

_EXPLANATION = (
    "Some peaks are the ghost's steps, not states of the gene: the ghost that makes the noise has "
    "few molecules and changes slowly, so each of its counts leaves a peak. Smooth noise would not."
)


def can_make_steps(circuit: Circuit) -> bool:
    """Whether a ghost is slow enough, and its steps larger than the intrinsic noise."""
    if not circuit.is_noisy or circuit.is_white:
        return False
    D = max(circuit.D_u, circuit.D_b)
    is_coarse = circuit.tau / D < 3 * math.sqrt(circuit.ceiling / (1 + circuit.burst))
    return is_coarse and D * circuit.d >= MIN_STEP_LIFETIMES


def true_peaks(circuit: Circuit, modes: Sequence[Mode]) -> tuple[Mode, ...]:
    """The peaks of an exact or simulated distribution, with the ghost's steps merged.

    Two neighbours stay apart if the same gene under Gaussian noise has a valley between them.
    Teeth that are merged give one peak, at the heaviest of them and with the mass of all.
    """
    if len(modes) < 2 or not can_make_steps(circuit):
        return tuple(modes)
    sides = np.searchsorted(_gaussian_valleys(circuit), [mode.n for mode in modes]).tolist()
    groups: dict[int, list[Mode]] = {}
    for side, mode in zip(sides, modes, strict=True):
        groups.setdefault(side, []).append(mode)
    return tuple(
        Mode(max(teeth, key=lambda tooth: tooth.mass).n, sum(tooth.mass for tooth in teeth))
        for teeth in groups.values()
    )


def true_peaks_of(scenario: AnyScenario, modes: Sequence[Mode]) -> tuple[Mode, ...]:
    """As `true_peaks`. The full scheme of a multi-stage model has no ghost, so all are true."""
    return true_peaks(scenario.circuit(), modes) if isinstance(scenario, Scenario) else tuple(modes)


def warnings(scenario: AnyScenario, modes: Sequence[Mode]) -> list[str]:
    """What to tell a reader who sees these peaks: nothing, unless some are the ghost's steps."""
    return [_EXPLANATION] if len(true_peaks_of(scenario, modes)) < len(modes) else []


def _gaussian_valleys(circuit: Circuit) -> list[float]:
    """The valleys of Fox's formula, for a fast gene or a slow one. The first to have any counts."""
    speed = validity.switching(circuit, fixed_points(circuit))
    mesh = coverage.survey_mesh([circuit])
    for method in {"fast": [FOX], "slow": [CFOX]}.get(speed, [CFOX, FOX]):
        # Stronger Gaussian noise would turn the rate negative, or bury a gene state in a tail.
        most = min(circuit.tau / 4, 0.2 / circuit.d if method.switching == "slow" else math.inf)
        smooth = circuit._replace(D_u=min(circuit.D_u, most), D_b=min(circuit.D_b, most))
        mass = method.binned([smooth], mesh).mass
        places = [bin for bin in find_modes_by_row(mass, mesh.widths, 1e-4)[0][0] if bin >= 0]
        height = mass[0, :-1] / mesh.widths
        if len(places) > 1:
            pairs = pairwise(places)
            return [float(mesh.n[low + height[low:high].argmin()]) for low, high in pairs]
    return []
