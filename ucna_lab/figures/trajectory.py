"""One cell over time: its protein count, its gene's state and its noisy rates."""

from collections.abc import Mapping

import numpy as np

from ucna_lab.figures.theme import Figure, Theme, Trace, compact, lines
from ucna_lab.simulation.ssa.gillespie import Trajectory
from ucna_lab.solvers.compiled import Floats

_BARS = 24


def _histogram(values: Floats, colour: str) -> Trace:
    """Sideways bars. A rate with few values gets a thin bar for each, so that its steps show."""
    places, tally = np.unique(values.round(9), return_counts=True)
    counts: Floats = tally.astype(np.float64)
    step = float(np.diff(places).min(initial=1))
    width: Floats | float = 0.35 * step
    if len(places) > _BARS:  # Each bar holds equally many of the simulation's own steps.
        starts = np.arange(0, len(places), len(places) // _BARS + 1)
        edges = np.append(places[starts], places[-1] + step)
        places, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        counts = np.add.reduceat(counts, starts) / width
    bars = {"type": "bar", "orientation": "h", "x": compact(counts), "y": compact(places)}
    look = {"marker": {"color": colour, "line": {"width": 0}}, "opacity": 0.7, "hoverinfo": "skip"}
    widths = compact(np.broadcast_to(width, len(places)))
    return bars | look | {"width": widths, "xaxis": "x2", "yaxis": "y3", "showlegend": False}


def trajectory_figure(
    path: Trajectory, rates: Mapping[str, Floats], theme: Theme, unit: str = "s"
) -> Figure:
    """`rates` are the noisy rates, each relative to its mean."""
    t = path.time
    gene = theme.line("soft", weight=0.3) | {"shape": "hv"}
    traces = [
        lines("n", t, path.n, theme.line("accent", weight=0.5), showlegend=False),
        lines("bound", t, 1 - path.counts["G"], gene, yaxis="y2", showlegend=False),
    ]
    styles = (theme.line("second", weight=0.4), theme.line("third", "3px,2px", 0.4))
    for (name, values), style in zip(rates.items(), styles, strict=False):
        traces.append(lines(f"{name} / mean", t, values, style, yaxis="y3"))
        traces.append(_histogram(values, style["color"]))
    floor = 0.4 if rates else 0.0
    return theme.keyed_figure(
        traces,
        xaxis=theme.axis(
            f"time ({unit})",
            anchor="y3" if rates else "y2",
            range=[0, float(t[-1])],
            domain=[0, 0.86 if rates else 1],
        ),
        xaxis2={"domain": [0.875, 1], "anchor": "y3", "visible": False, "fixedrange": True},
        barmode="overlay",
        yaxis=theme.axis("count n", domain=[floor + 0.2, 1], rangemode="tozero"),
        yaxis2=theme.axis(
            domain=[floor + 0.02, floor + 0.14],
            range=[-0.15, 1.15],
            tickvals=[0, 1],
            ticktext=["unbound", "bound"],
            fixedrange=True,
        ),
        yaxis3=theme.axis("rate", domain=[0, 0.36], visible=bool(rates), nticks=4),
    )
