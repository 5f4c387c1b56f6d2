"""The place on a page where a figure is drawn."""

from dash import dcc, html

from ucna_lab.components.framework.markup import Node, attrs
from ucna_lab.figures.theme import CONFIG


def plot(name: str, description: str, className: str = "") -> Node:
    """Where a figure goes. A frame may replace `description` by updating `aria-label`."""
    hidden = {"visible": False}
    clear = "rgba(0,0,0,0)"
    blank = {"xaxis": hidden, "yaxis": hidden, "paper_bgcolor": clear, "plot_bgcolor": clear}
    graph = dcc.Graph(
        id={"plot": name},
        figure={"data": [], "layout": blank},
        config=CONFIG,
        responsive=True,
        style={"height": "100%"},
    )
    return html.Div(
        graph, id=name, className=f"plot {className}", role="img", **attrs(aria_label=description)
    )
