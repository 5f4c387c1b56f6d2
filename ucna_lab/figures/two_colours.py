"""Two reporters: their scatter, the line of D and τ that they allow, and what they say."""

from html import escape

import numpy as np

from ucna_lab.figures.findings import Findings, Plot, Table
from ucna_lab.figures.theme import Figure, Theme, lines
from ucna_lab.solvers.inference.two_colours import MAX_RESAMPLED_CELLS, RESAMPLES, TwoColours
from ucna_lab.solvers.numerals import percent, rounded

_FEW_CELLS = 100
_WIDE_SPREAD = 0.6
_METHOD = (
    "Each reporter was divided by its mean, giving u and v. Intrinsic noise is the root of "
    "⟨(u − v)²⟩/2 and extrinsic noise is the root of ⟨uv⟩ − 1, where ⟨ ⟩ is the mean over cells "
    "(Elowitz, Levine, Siggia and Swain 2002, Science 297, 1183). The 95% intervals are from a "
    f"studentised bootstrap with {RESAMPLES:,} resamples of the cells, taking at each end the "
    "wider of the equal-tailed and the symmetric interval. Beyond "
    f"{MAX_RESAMPLED_CELLS:,} cells, that many were resampled, and the result was scaled to the "
    "standard error of them all. For an unregulated gene whose protein decays at rate d, noise "
    "of strength D and memory τ on production gives extrinsic² = dD/(1 + dτ)."
)
_CAVEATS = (
    "Whatever the reporters share counts as extrinsic: cell size, the cell cycle, uneven "
    "lighting, and bleed-through between the channels, which also lowers the intrinsic noise. "
    "Use concentrations or gate on size, and compensate first.",
    "A constant background makes both noises look smaller, so subtract it first. Measurement "
    "error that is separate in each channel counts as intrinsic.",
)


def scatter_figure(result: TwoColours, theme: Theme) -> Figure:
    u, v = np.reshape(result.points, (-1, 2)).T
    low, high = min(u.min(), v.min()), max(u.max(), v.max())
    is_log = low > 0 and high > 100 * low
    ends = np.log10([low, high]) if is_log else np.array([low, high])
    reach = (ends + np.array([-0.04, 0.04]) * np.ptp(ends)).tolist()
    marker = {"color": theme.colour("accent"), "size": 4 if theme.narrow else 6, "opacity": 0.5}
    label = "Cells" if len(u) == result.cells else f"{len(u):,} of the cells"
    dots = {"mode": "markers", "marker": marker, "hovertemplate": "%{x:.3~g}, %{y:.3~g}"}
    diagonal = theme.line("soft", "6px,4px", 0.6)
    xaxis, yaxis = (
        theme.axis(f"{escape(name, quote=False)} / its mean", range=reach, constrain="domain")
        | {"type": "log" if is_log else "linear", "nticks": 7}
        for name in result.names
    )
    figure = theme.keyed_figure(
        [
            lines(label, u, v, {}, **dots),
            lines("Equal", [low, high], [low, high], diagonal, hoverinfo="skip", hovertemplate=""),
        ],
        xaxis=xaxis,
        yaxis=yaxis | {"scaleanchor": "x"},
        meta={"axes": str(result.means)},
    )
    figure["layout"]["hovermode"] = "closest"
    figure["layout"]["legend"] |= {"x": 0.5, "xanchor": "center"}
    return figure


def line_figure(result: TwoColours, theme: Theme) -> Figure:
    """D = extrinsic² (1 + τ) in protein lifetimes, or only its upper limit if D may be 0."""
    tau, shared = np.geomspace(0.01, 100, 61), result.covariance
    low, high = ((end or 0) * (1 + tau) for end in (shared.low, shared.high))
    traces = [lines("Upper limit (95% interval)", tau, high, theme.line("accent", "6px,4px"))]
    if result.is_shared:
        outline = np.concatenate([tau, tau[::-1]]), np.concatenate([low, high[::-1]])
        band = {"fill": "toself", "fillcolor": theme.colour("bars"), "hoverinfo": "skip"}
        traces = [
            lines("95% interval", *outline, {"width": 0}, hovertemplate="", **band),
            lines("Allowed", tau, shared.value * (1 + tau), theme.line("accent", weight=0.7)),
        ]
    return theme.keyed_figure(
        traces,
        xaxis=theme.axis("memory τ, in protein lifetimes", type="log", dtick=1),
        yaxis=theme.axis("strength D, in lifetimes", type="log", dtick=1),
    )


def _detail(result: TwoColours) -> str:
    if result.is_opposed:
        return (
            "Shared noise would move them together. Look for competition between the reporters, "
            "too much compensation, or a mixture of two kinds of cell."
        )
    meaning = "Extrinsic noise spreads cells along the diagonal, and intrinsic noise across it."
    if result.is_shared:
        return f"{meaning} Each is a standard deviation over the mean."
    negative = " The covariance is negative, within its error." * (result.covariance.value < 0)
    return f"{meaning}{negative} More cells would lower the limit, or find the noise."


def _caveats(result: TwoColours) -> list[str]:
    caveats = []
    if result.is_lopsided:
        caveats.append(
            f"The reporters differ in total noise: {' and '.join(map(rounded, result.spreads))}. "
            "The method takes them to be identical, and counts an unequal response or background "
            "as intrinsic noise."
        )
    if result.outlier_share > 0.5:
        caveats.append(
            f"The most extreme 1% of the cells give {percent(result.outlier_share)} of the "
            "intrinsic variance, so the intervals are unreliable. Check for debris and doublets."
        )
    if result.extrinsic.value > _WIDE_SPREAD:
        caveats.append(
            "With so wide a spread, rare bright cells carry much of the extrinsic noise. A sample "
            "that misses them gives too low a value and too narrow an interval."
        )
    if result.cells < _FEW_CELLS:
        caveats.append(f"With under {_FEW_CELLS} cells, the intervals may be too narrow.")
    if result.is_shared:
        caveats.append(
            "Strong, brief noise and weak, lasting noise give the same spread, so D and τ are "
            "known only as a line, which assumes no feedback. Time-lapse data can give τ."
        )
    if result.scenario:
        caveats.append(
            "The scenario for Explore is one gene of many with this noise. Its protein count"
            f"{' and its τ of one lifetime are' if result.is_shared else ' is'} not measured."
        )
    return [*caveats, *_CAVEATS]


def findings(result: TwoColours, theme: Theme) -> Findings:
    plots = [Plot("The two reporters in each cell", scatter_figure(result, theme))]
    rows = [["covariance (extrinsic²)", *result.covariance.cells()]]
    if not result.is_opposed:
        caption = "The values of D and τ that this extrinsic noise allows"
        plots.append(Plot(caption, line_figure(result, theme)))
        noises = {"intrinsic noise": result.intrinsic, "extrinsic noise": result.extrinsic}
        rows = [*([name, *noise.cells()] for name, noise in noises.items()), *rows]
    reporters = [
        [name, rounded(mean, 4), rounded(spread)]
        for name, mean, spread in zip(result.names, result.means, result.spreads, strict=True)
    ]
    return Findings(
        title="Intrinsic and extrinsic noise from two colours",
        verdict=result.verdict,
        detail=_detail(result),
        plots=plots,
        tables=[
            Table(f"Noise in {result.cells:,} cells", ("Measure", "Value", "95% interval"), rows),
            Table("Each reporter", ("Reporter", "Mean", "Total noise"), reporters),
        ],
        caveats=_caveats(result),
        method=_METHOD,
        scenario=result.scenario,
    )
