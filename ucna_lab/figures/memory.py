"""How a gene remembers: the autocorrelation, the spectrum and the hysteresis loop."""

import math
from typing import Any

from ucna_lab.figures.film import WITH_NOISE, WITHOUT_NOISE
from ucna_lab.figures.theme import Figure, Theme, Trace, lines
from ucna_lab.solvers.exact.correlation import Correlation
from ucna_lab.solvers.exact.hysteresis import Hysteresis
from ucna_lab.solvers.model.parameters import PARAMETERS


def _curves(
    found: Correlation, quiet: Correlation | None, x: str, y: str, theme: Theme
) -> list[Trace]:
    named = [(WITH_NOISE, found, theme.line("accent"))]
    if quiet:
        named.append((WITHOUT_NOISE, quiet, theme.line("second", "6px,4px", 0.75)))
    return [lines(name, getattr(each, x), getattr(each, y), line) for name, each, line in named]


def _marks(places: dict[str, float], theme: Theme) -> dict[str, Any]:
    """Upright lines on a logarithmic axis. Labels face away from each other, so never overlap."""
    line = theme.line("whiskers", "2px,3px", 0.5)
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": line}
    label = {"yref": "paper", "y": 0, "yanchor": "bottom", "showarrow": False, "borderpad": 4}
    ordered = sorted(places.items(), key=lambda item: item[1])
    return {
        "shapes": [upright | {"x0": x, "x1": x} for x in places.values()],
        "annotations": [
            label | {"x": math.log10(x), "text": text, "xanchor": side}
            for (text, x), side in zip(ordered, ("right", "left"), strict=False)
        ],
    }


def autocorrelation_figure(found: Correlation, quiet: Correlation | None, theme: Theme) -> Figure:
    circuit = found.scenario.circuit()
    marks = {"1/d": 1 / circuit.d} | ({"τ": circuit.tau} if circuit.is_noisy else {})
    return theme.figure(
        _curves(found, quiet, "lags", "autocorrelation", theme),
        xaxis=theme.axis("lag (s)", type="log", dtick=1, hoverformat=".3~g"),
        yaxis=theme.axis("autocorrelation", rangemode="tozero", zeroline=True),
        hovermode="x unified",
        **_marks(marks, theme),
    )


def spectrum_figure(found: Correlation, quiet: Correlation | None, theme: Theme) -> Figure:
    circuit = found.scenario.circuit()
    marks = {"d": circuit.d} | ({"1/τ": 1 / circuit.tau} if circuit.is_noisy else {})
    return theme.figure(
        _curves(found, quiet, "frequencies", "spectrum", theme),
        xaxis=theme.axis("angular frequency (per second)", type="log", dtick=1, hoverformat=".3~g"),
        yaxis=theme.axis("power (proteins² s)", type="log"),
        hovermode="x unified",
        **_marks(marks, theme),
    )


def loop_figure(loop: Hysteresis, theme: Theme) -> Figure:
    def way(name: str, means: Any, colour: str, symbol: str) -> Trace:
        marker = {"symbol": symbol, "size": 0.9 * theme.font_size}
        return lines(
            name, loop.values, means, theme.line(colour), mode="lines+markers", marker=marker
        )

    swept = PARAMETERS[loop.key]
    return theme.keyed_figure(
        [
            way("Going up", loop.up, "accent", "triangle-right"),
            way("Coming down", loop.down, "second", "triangle-left"),
            lines("Endless wait", loop.values, loop.stationary, theme.line("ink", "2px,3px", 0.6)),
        ],
        xaxis=theme.axis(f"{swept.symbol} ({swept.unit})"),
        yaxis=theme.axis("mean protein count", rangemode="tozero"),
    )
