"""The correlator of the effective degradation rate, against its one-exponential fit."""

import numpy as np

from ucna_lab.figures.theme import Figure, Theme, lines
from ucna_lab.solvers.approximations.mechanisms import correlator
from ucna_lab.solvers.model.scenario import MultistageDegradation


def correlator_figure(scenario: MultistageDegradation, theme: Theme) -> Figure:
    """For the bound state, or for the unbound one if the bound state makes nothing."""
    circuit = scenario.circuit()
    r, D = (circuit.r_b, circuit.D_b) if circuit.r_b else (circuit.r_u, circuit.D_u)
    t = np.linspace(0, 8 * circuit.tau, 160, dtype=np.float64)
    fitted = D / circuit.tau * np.exp(-t / circuit.tau)
    return theme.keyed_figure(
        [
            lines("Two exponentials", t, correlator(scenario, r, t), theme.line("ink")),
            lines("One-exponential fit", t, fitted, theme.line("second", "10px,6px")),
        ],
        xaxis=theme.axis(f"time t ({scenario.unit})"),
        yaxis=theme.axis("⟨η(0) η(t)⟩", rangemode="tozero", zeroline=True, nticks=6),
    )
