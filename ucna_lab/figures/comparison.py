"""A comparison of models, as findings."""

from ucna_lab.figures.findings import Findings, Plot, Table
from ucna_lab.figures.snapshot import estimate_table, fitted_figure, measuring
from ucna_lab.figures.theme import Theme
from ucna_lab.solvers.inference.comparison import AS_GOOD, CLOSE, ModelComparison
from ucna_lab.solvers.inference.goodness import DECISIVE
from ucna_lab.solvers.numerals import percent

_TELEGRAPH = {
    "r_u": "production rate when off r_u",
    "r_b": "production rate when on r_b",
    "s_u": "rate of switching off s_u",
    "s_b": "rate of switching on s_b",
}
_FEEDBACK = {"omega": "count that binds the gene half the time Ω"}


def findings(found: ModelComparison, theme: Theme) -> Findings:
    best, least = found.best, min(each.aic for each in found.models)
    rows = [
        [
            each.name + (" ✓" if each is best and found.is_finished else ""),
            str(len(each.values)),
            f"{each.aic - least:.1f}",
            percent(each.comparison.misplaced),
            "yes" if each.fits else "no",
        ]
        for each in found.models
    ]
    tables = [
        Table("The models", ("Model", "Values", "AIC above the best", "Misplaced", "Fits"), rows)
    ]
    stands = found.is_finished and (best.fits or best.comparison.misplaced < CLOSE)
    if stands:
        names = _FEEDBACK if best.scenario.hill else _TELEGRAPH
        tables.insert(0, estimate_table(f"The values of: {best.name}", found.parameters, names))
    method = (
        f"{len(found.models)} models of a gene were fitted to {found.cells:,} cells by maximum "
        "likelihood, each from the stationary solution of its master equation. "
        f"{measuring(found.sample, has_factor=True)} The model with the fewest values within "
        f"{AS_GOOD:g} of the best Akaike information criterion (AIC) was chosen. Extrinsic noise, "
        "with a correlation time of one lifetime, was called needed only if a model with it passed "
        f"Pearson's χ² test at 1% and beat all those without it by {DECISIVE:g} in AIC. Intervals "
        "are 95% profile-likelihood intervals."
    )
    figure = fitted_figure(found.sample, best.comparison, theme)
    return Findings(
        "Models compared on a snapshot",
        found.verdict,
        found.advice,
        [Plot(f"The data, under the model: {best.name}", figure)],
        tables,
        found.caveats if found.is_finished else (),
        method,
        best.scenario if stands else None,
    )
