"""Time-lapse traces, and their autocorrelation under both models."""

from ucna_lab.figures.theme import Figure, Theme, compact, lines
from ucna_lab.solvers.inference.time_lapse.memory import Memory


def autocorrelation_figure(result: Memory, theme: Theme) -> Figure:
    curves = result.autocorrelation
    whiskers = {"color": theme.colour("whiskers"), "thickness": 1, "width": 0}
    measured = lines(
        "Measured",
        curves.lags,
        curves.measured,
        {},
        mode="markers",
        marker={"color": theme.colour("ink"), "size": 2.4 * theme.line_width},
        error_y={"array": compact(curves.error), **whiskers},
    )
    return theme.keyed_figure(
        [
            lines("With memory", curves.lags, curves.with_memory, theme.line("accent")),
            lines("Without", curves.lags, curves.without_memory, theme.line("second", "10px,6px")),
            measured,
        ],
        xaxis=theme.axis("time between two frames"),
        yaxis=theme.axis("autocorrelation", rangemode="tozero", zeroline=True, nticks=7),
    )


def examples_figure(result: Memory, theme: Theme) -> Figure:
    colours = ("whiskers", "third", "condition3", "ink")
    return theme.figure(
        [
            lines("One cell", times, values, theme.line(colour, weight=0.6))
            for (times, values), colour in zip(result.examples, colours, strict=False)
        ],
        left=6.2,
        xaxis=theme.axis("time since the cell's first frame"),
        yaxis=theme.axis("signal", rangemode="tozero", nticks=6),
    )
