"""A fit of chosen parameters, as findings."""

import numpy as np

from ucna_lab.figures.findings import Findings, Plot, Table
from ucna_lab.figures.snapshot import data_figure, estimate_table, fitted_figure, measuring
from ucna_lab.figures.theme import Figure, Theme, lines
from ucna_lab.solvers.inference.result import Fit
from ucna_lab.solvers.methods import METHODS
from ucna_lab.solvers.numerals import rounded

__all__ = ["data_figure", "findings"]


def findings(fit: Fit, theme: Theme) -> Findings:
    plots = [
        Plot("The data, and the fit over it", fitted_figure(fit.sample, fit.comparison, theme))
    ]
    if len(fit.region) and fit.stands:
        strength = next(name for name in fit.parameters if name.startswith("D"))
        caption = "D and τ trade off: their joint 95% region"
        plots.append(Plot(caption, region_figure(fit, strength, theme)))
    rows = [
        [r.name, f"{r.delta_aic:.1f}", rounded(r.D, 2) if r.D else "", r.method]
        for r in fit.ranking
    ]
    header = ("Model", "AIC above the best", "D", "Computed by")
    ranking = [Table("The models, best first", header, rows)] if rows else []
    tables = [estimate_table("The fitted values", fit.parameters), *ranking]
    if not fit.stands:
        tables = [*ranking, estimate_table("Not a result: where this model ended", fit.parameters)]
    method = (
        f"A gene that binds its own protein was fitted to {fit.cells:,} cells by maximum "
        f"likelihood, using {METHODS[fit.method].phrase} for its stationary distribution. "
        f"{measuring(fit.sample, has_factor=False)} "
        f"The log-likelihood is {fit.log_likelihood:.2f}. "
        "Intervals are 95% profile-likelihood intervals, the test of fit is Pearson's χ², and "
        "models are ranked by Akaike's information criterion (AIC)."
    )
    return Findings(
        "A fit to a snapshot",
        fit.verdict,
        fit.noise_verdict,
        plots,
        tables,
        fit.caveats,
        method,
        fit.scenario if fit.stands else None,
    )


def region_figure(fit: Fit, strength: str, theme: Theme) -> Figure:
    tau, low, high = fit.region.T
    outline = lines(
        "95% region",
        np.concatenate([tau, tau[::-1], tau[:1]]),
        np.concatenate([low, high[::-1], low[:1]]),
        theme.line("accent", weight=0.6),
        fill="toself",
    )
    marker = {"color": theme.colour("ink"), "size": 10}
    best = [fit.parameters["tau"].value], [fit.parameters[strength].value]
    return theme.keyed_figure(
        [outline, lines("Best fit", *best, {}, mode="markers", marker=marker)],
        xaxis=theme.axis("correlation time τ", type="log", minorloglabels="complete"),
        yaxis=theme.axis(f"noise strength {strength}", type="log", minorloglabels="complete"),
    )
