"""The joint region of a fit's D and τ."""

import numpy as np

from ucna_lab.figures.theme import Figure, Theme, lines
from ucna_lab.solvers.compiled import Floats


def region_figure(region: Floats, best: tuple[float, float], strength: str, theme: Theme) -> Figure:
    """`region` has rows of τ with the least and greatest strength. `best` is a τ and a strength."""
    tau, low, high = region.T
    outline = lines(
        "95% region",
        np.concatenate([tau, tau[::-1], tau[:1]]),
        np.concatenate([low, high[::-1], low[:1]]),
        theme.line("accent", weight=0.6),
        fill="toself",
    )
    marker = {"color": theme.colour("ink"), "size": 10}
    return theme.keyed_figure(
        [outline, lines("Best fit", [best[0]], [best[1]], {}, mode="markers", marker=marker)],
        xaxis=theme.axis("correlation time τ", type="log", minorloglabels="complete"),
        yaxis=theme.axis(f"noise strength {strength}", type="log", minorloglabels="complete"),
    )
