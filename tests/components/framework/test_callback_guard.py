"""Ordinary Dash callbacks are served, and malformed requests are refused without a stack trace."""

import dash
import pytest
from dash import ALL, MATCH, Input, Output, State

from ucna_lab.components.application import create_app
from ucna_lab.settings import read_settings

URL = "/_dash-update-component"


def prop(component, name, **value):
    return {"id": component, "property": name, **value}


SUM = {
    "output": "..sum.children...product.children..",
    "outputs": [prop("sum", "children"), prop("product", "children")],
    "inputs": [prop("a", "value", value=2)],
    "state": [prop("b", "value", value=5)],
    "changedPropIds": ["a.value"],
}
TOTAL = {
    "output": "total.children",
    "outputs": prop("total", "children"),
    "inputs": [[prop({"term": i}, "value", value=i) for i in (3, 4)]],
    "changedPropIds": ['{"term":3}.value'],
}
ECHO = {
    "output": '{"echo":["MATCH"]}.children',
    "outputs": prop({"echo": "x"}, "children"),
    "inputs": [prop({"echo": "x"}, "title", value="hello")],
}


@pytest.fixture
def app():
    dash.callback(
        Output("sum", "children"),
        Output("product", "children"),
        Input("a", "value"),
        State("b", "value"),
    )(lambda a, b: (a + b, a * b))
    app = create_app(read_settings())
    app.callback(Output("total", "children"), Input({"term": ALL}, "value"))(lambda x: sum(x))
    app.callback(Output({"echo": MATCH}, "children"), Input({"echo": MATCH}, "title"))(lambda x: x)
    app.clientside_callback("x => x", Output("copy", "children"), Input("a", "value"))
    yield app
    app.server.extensions["ucna_lab"].jobs.supervisor.close()


def test_state_several_outputs_and_patterns_are_served(app):
    def answer(body):
        return app.server.test_client().post(URL, json=body).json["response"]

    assert answer(SUM) == {"sum": {"children": 7}, "product": {"children": 10}}
    assert answer(TOTAL) == {"total": {"children": 7}}
    assert answer(TOTAL | {"inputs": [[]], "changedPropIds": []}) == {"total": {"children": 0}}
    assert answer(ECHO) == {'{"echo":"x"}': {"children": "hello"}}


def test_duplicate_outputs_and_no_output_are_served(app):
    seen = []
    again = Output("total", "children", allow_duplicate=True)
    app.callback(again, Input("a", "value"), prevent_initial_call=True)(lambda a: -a)
    app.callback(Input("a", "value"))(lambda a: seen.append(a))
    duplicate, no_output = list(app.callback_map)[-2:]
    client, inputs = app.server.test_client(), {"inputs": SUM["inputs"]}
    body = inputs | {"output": duplicate, "outputs": prop(*duplicate.split("."))}
    assert client.post(URL, json=body).json["response"] == {"total": {"children": -2}}
    client.post(URL, json=inputs | {"output": no_output})
    assert seen == [2]


def test_malformed_requests_get_400_and_no_stack_trace(app, caplog):
    junk = (None, 1, "x", {"id": 1}, [None], [[1]], [{}], [prop("other", "value")])
    bodies = [
        *(body | {key: value} for body in (SUM, TOTAL, ECHO) for key in body for value in junk),
        SUM | {"state": []},
        SUM | {"outputs": SUM["outputs"][:1]},
        SUM | {"inputs": [SUM["inputs"]]},
        SUM | {"changedPropIds": ["{.value"]},
        SUM | {"streamCancel": 1},
        TOTAL | {"inputs": TOTAL["inputs"][0][:1]},
        ECHO | {"outputs": prop({"echo": ["ALL"]}, "children")},
        {"output": "copy.children", "outputs": prop("copy", "children"), "inputs": SUM["inputs"]},
    ]
    client = app.server.test_client()
    for body in bodies:
        assert client.post(URL, json=body).status_code == 400, body
    assert not any(record.exc_info for record in caplog.records)
