"""The Fit page's layout."""

from dash import html

from ucna_lab.components.framework.markup import Native, Node, attrs, link, prose
from ucna_lab.components.framework.page import RequestContext
from ucna_lab.components.widgets import controls
from ucna_lab.components.widgets.plot import plot
from ucna_lab.solvers.inference.stages import FITTABLE
from ucna_lab.solvers.model.parameters import PARAMETERS

_GUIDE = (
    (
        "Give one value for each cell. ",
        "Protein counts or fluorescence, as text, a workbook or FCS, up to 50 MB. The server "
        "reads the file and does not keep it. With no file at hand, use the example, which our "
        "own simulator made.",
    ),
    ("Tick the parameters to fit. ", "The others are held at the sliders' values."),
    (
        "Press Fit. ",
        "You get each value with its 95% interval, a ranking of the kinds of noise, and a list of "
        "what your data cannot tell.",
    ),
)


def _choice(name: str, label: str, options: dict[str, str] | None = None) -> Node:
    """assets/fit.js fills in the options that depend on the file, and shows the choice."""
    choices = [Native("option", text, value=value) for value, text in (options or {}).items()]
    select = Native("select", choices or None, id=f"data-{name}", data_reading=name)
    return html.Label([html.Span(label), select], className="field", hidden=True)


def _data_controls() -> list[Node]:
    buttons = [
        html.Button("Choose a file…", type="button", id="data-choose"),
        html.Button("Use the example", type="button", id="data-example"),
        Native("input", type="file", id="data-file", hidden=True),
    ]
    paste = Native("textarea", id="data-paste", rows=2, placeholder="…or paste values here",
                   aria_label="Paste one value for each cell")  # fmt: skip
    kinds = {
        "auto": "Tell from the values",
        "counts": "Protein counts",
        "fluorescence": "Fluorescence",
    }
    marks = {"": "Tell from the file", "point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}
    return [
        html.H2("1. Your cells"),
        html.Div(buttons, className="buttons"),
        paste,
        _choice("sheet", "Sheet"),
        _choice("sample", "Sample"),
        _choice("column", "Column"),
        _choice("weights", "Cells per row"),
        _choice("kind", "Values are", kinds),
        _choice("decimal", "Decimal mark", marks),
        html.Div(id="data-filters"),
        html.Button("Add a filter", type="button", id="data-add-filter", hidden=True),
        html.P(id="data-account", className="remark", role="status"),
    ]


def _preview() -> Node:
    """assets/fit.js fills the table."""
    table = html.Table([html.Thead(), html.Tbody()])
    region = html.Div(
        table, className="table", role="group", tabIndex=0, **attrs(aria_label="Rows")
    )
    title = html.H2("The first rows, as we read them")
    return html.Section([title, region], id="data-preview", className="details", hidden=True)


def _free_ticks() -> Node:
    ticks = [
        controls.tick(
            "free", prose(PARAMETERS[key].symbol), key, title=PARAMETERS[key].name,
            data_when=controls.shown_when(key),
        )
        for key in FITTABLE
    ]  # fmt: skip
    return html.Fieldset(
        [html.Legend("Parameters to fit"), html.Div(ticks, className="locks")],
        **attrs(data_clears="run"),
    )


def layout(state: object, context: RequestContext) -> Node:
    inputs = [
        *_data_controls(),
        html.H2("2. The model"),
        _free_ticks(),
        controls.preset_picker("feedback"),
        controls.noise_picker(),
        *controls.feedback_sliders(),
        controls.gene_sliders(),
    ]
    status = [
        controls.setter("Fit", "run=1", id="fit-button", className="primary", disabled=True),
        html.Progress(id="fit-progress", max=1, value="0", hidden=True, **attrs(aria_label="Fit")),
        html.Span(id="fit-status", role="status"),
        link("Open the fit in Explore", "", "button", id="to-explore", hidden=True),
    ]
    card = [
        html.Div(
            [html.P(id="fit-verdict", className="verdict"), html.P(id="fit-detail")],
            className="summary",
        ),
        html.Div(status, className="status"),
        html.Ol([html.Li([html.Strong(head), text]) for head, text in _GUIDE], id="fit-guide"),
        html.Div(
            plot("data", "The data, and the fit over it.", "main-plot"),
            className="pinned",
            id="fit-plot",
        ),
    ]
    results = html.Section(
        [
            html.Div(id="fit-tables", className="pair"),
            html.Figure(
                [
                    html.Figcaption("D and τ trade off: their joint 95% region"),
                    plot("region", "The joint 95% region of D and τ."),
                ],
                id="region-figure",
                hidden=True,
            ),
            html.Div(id="fit-caveats"),
        ],
        id="fit-results",
        className="details",
        hidden=True,
        **attrs(aria_label="Results"),
    )
    return html.Div(controls.workbench("Fit", inputs, card, results, _preview()), className="fit")
