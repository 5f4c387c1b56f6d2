"""The sentences above the plot: what the reader sees, and which curve to trust."""

from collections.abc import Sequence

from simulation.histogram import Histogram
from solvers.distribution import Distribution
from solvers.methods import label
from solvers.numerals import percent, rounded
from solvers.scenario import MultistageDegradation
from solvers.solution import Solution

GOOD, POOR = 0.05, 0.10
"""Distances from the truth below which a curve is called good, and above which poor."""


def listing(words: Sequence[object]) -> str:
    *others, last = map(str, words)
    return f"{', '.join(others)} and {last}" if others else last


def peaks_phrase(curve: Distribution) -> str:
    count = len(curve.modes)
    names = ("No clear peak", "One peak", "Two peaks", "Three peaks")
    return names[count] if count < len(names) else f"{count} peaks"


def leading_method(solution: Solution) -> str:
    """The paper's method for this regime."""
    if isinstance(solution.scenario, MultistageDegradation):
        return "cucna_corrected" if solution.switching == "slow" else "fpe"
    if solution.switching == "slow":
        return "cucna"
    return "fpe" if solution.scenario.circuit().noise == "none" else "ucna"


def _conditions_phrase(violated: Sequence[int]) -> str:
    plural = len(violated) > 1
    return f"condition{'s' * plural} {listing(violated)} {'are' if plural else 'is'} violated"


def advice(solution: Solution) -> str:
    """Which curve the theory says to trust, before any error is measured."""
    if solution.switching == "intermediate":
        return "Switching is neither fast nor slow, so no approximation applies."
    if solution.switching == "slow":
        return "Switching is slow, so the cUCNA applies."
    if leading_method(solution) == "fpe":
        return "Switching is fast, so the noise-free formula applies."
    if solution.conditions is None:
        return "Switching is fast, but the UCNA breaks down here."
    if violated := solution.conditions.violated:
        return f"Switching is fast, but {_conditions_phrase(violated)}: distrust the UCNA."
    return "Switching is fast and no condition is violated, so the UCNA applies."


def measurement(solution: Solution, shown: Sequence[str], truth: Distribution) -> str:
    """Each shown curve's distance from the truth, and the best of all the approximations."""
    distances = {
        name: curve.distance(truth) for name, curve in solution.curves.items() if curve is not truth
    }
    if not distances:
        return ""
    source = "the simulation" if isinstance(truth, Histogram) else "exact"
    names = {name: label(name, solution.scenario) for name in distances}
    listed = [f"{names[name]} {percent(distances[name])}" for name in shown if name in distances]
    separator = "; " if any("," in name for name in listed) else ", "
    sentences = [f"Distance from {source}: {separator.join(listed)}."] if listed else []
    candidates = [name for name in distances if name != "exact"]
    if solution.scenario.circuit().noise == "none":  # The UCNA's relatives then add nothing.
        candidates = [name for name in candidates if name not in ("white", "fox")]
    best = min(candidates, key=distances.__getitem__)
    sentences.append(f"Best approximation: {names[best]} ({percent(distances[best])}).")
    if leading_method(solution) == "ucna" and solution.switching == "fast" and solution.conditions:
        error, violated = distances["ucna"], solution.conditions.violated
        if violated and error < GOOD:
            sentences.append(f"Despite that verdict, the UCNA is only {percent(error)} off.")
        elif not violated and error > POOR:
            sentences.append(f"Despite that verdict, the UCNA is {percent(error)} off.")
    return " ".join(sentences)


def description(curve: Distribution | None) -> str:
    """The plot in words."""
    if curve is None:
        return "Probability of each protein count."
    peaks = [f"n = {mode.n} with {percent(mode.mass)} of the cells" for mode in curve.modes]
    places = f": {listing(peaks)}" if peaks else ""
    return (
        f"Probability of each protein count. {peaks_phrase(curve)}{places}. "
        f"The mean is {rounded(curve.mean)}."
    )
