"""A fit over its data, with residuals, and the joint region of D and τ."""

import numpy as np

from ucna_lab.figures.theme import Figure, Theme, Trace, compact, lines
from ucna_lab.solvers.inference.result import Comparison, Fit
from ucna_lab.solvers.inference.sample import Sample


def data_figure(sample: Sample, comparison: Comparison, curve: str | None, theme: Theme) -> Figure:
    """The data as a density. `curve` names the expected line, or is None to leave it out."""
    edges = comparison.edges
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    bars: Trace = {"type": "bar", "x": compact(middles), "width": compact(widths)}
    outline = {"color": theme.colour("surface"), "width": 0.5}
    traces = [
        bars
        | {"name": "Cells", "y": compact(comparison.seen / widths / sample.size)}
        | {"marker": {"color": theme.colour("bars"), "line": outline}, "hovertemplate": "%{y:.3~g}"}
    ]
    is_fit = curve == "Fit"
    if curve:
        style = theme.line("accent") if is_fit else theme.line("soft", "6px,4px", 0.7)
        traces.append(lines(curve, middles, comparison.expected / widths / sample.size, style))
    residuals = np.clip(comparison.residuals, -99, 99)
    if is_fit:
        marker = {"color": theme.colour("accent"), "size": 6}
        dots = {"mode": "markers", "marker": marker, "yaxis": "y2", "showlegend": False}
        traces.append(lines("Residual", middles, residuals, {}, **dots))
    band = {"type": "rect", "xref": "paper", "yref": "y2", "x0": 0, "x1": 1, "y0": -2, "y1": 2}
    band |= {"fillcolor": theme.colour("grid"), "line": {"width": 0}, "layer": "below"}
    reach = 1.15 * max(3.0, float(np.abs(residuals).max()))
    low = edges[0] if sample.kind == "counts" else sample.quantile(0.0005)
    title = "protein count n" if sample.kind == "counts" else "fluorescence"
    return theme.keyed_figure(
        traces,
        xaxis=theme.axis(
            title, range=[float(low), sample.quantile(0.999)], anchor="free", position=0
        ),
        yaxis=theme.axis(
            "density", domain=[0.29 if is_fit else 0.0, 1], rangemode="tozero", nticks=6
        ),
        yaxis2=theme.axis(
            "residual",
            domain=[0, 0.23],
            range=[-reach, reach],
            visible=is_fit,
            zeroline=True,
            nticks=4,
        ),
        shapes=[band] if is_fit else [],
        barmode="overlay",
        meta={"axes": str(sample.mean)},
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
