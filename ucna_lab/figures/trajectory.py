"""One cell over time: its protein count, its gene's state and its noisy rates."""

from collections.abc import Mapping

from ucna_lab.figures.theme import Figure, Theme, lines
from ucna_lab.simulation.ssa.gillespie import Trajectory
from ucna_lab.solvers.compiled import Floats


def trajectory_figure(path: Trajectory, rates: Mapping[str, Floats], theme: Theme) -> Figure:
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
    floor = 0.3 if rates else 0.0
    return theme.keyed_figure(
        traces,
        xaxis=theme.axis("time (s)", anchor="y3" if rates else "y2", range=[0, float(t[-1])]),
        yaxis=theme.axis("count n", domain=[floor + 0.2, 1], rangemode="tozero"),
        yaxis2=theme.axis(
            domain=[floor + 0.02, floor + 0.14],
            range=[-0.15, 1.15],
            tickvals=[0, 1],
            ticktext=["unbound", "bound"],
            fixedrange=True,
        ),
        yaxis3=theme.axis("rate", domain=[0, 0.26], visible=bool(rates), nticks=4),
    )
